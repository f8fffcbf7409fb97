/** The hyperparameters' log prior and its gradient, always in float64. */
import type * as tf from '@tensorflow/tfjs';
import { float64Device } from '../../kernels/float64/device.js';
import { gradient, trace } from '../autodiff/tape.js';
import { BatchFunction } from '../compile/batch-function.js';
import type { GraphFunction } from '../trace/function.js';
import { add, fill } from '../trace/primitives.js';
import type { Hyperparameters } from './hyperparameters.js';
import type { ModelSpec } from './types.js';
import { traceUserFunction } from './user-function.js';

export class LogPrior {
  private readonly parts: GraphFunction[];
  private compiled?: BatchFunction;

  /** Must be called within a trace. */
  constructor(
    spec: ModelSpec,
    private readonly hyper: Hyperparameters,
  ) {
    const traced = (name: string, define: (h: Record<string, tf.Tensor>) => unknown): GraphFunction =>
      traceUserFunction(name, [[hyper.size]], (flat) => define(hyper.tensors(flat)));
    this.parts = hyper.list.flatMap(({ name, prior, fixed }) =>
      prior && !fixed ? [traced(`the prior of ${name}`, (h) => prior.logDensity(h[name]))] : [],
    );
    if (spec.logPrior) this.parts.push(traced('logPrior', (h) => spec.logPrior?.(h)));
  }

  /** For each point, the value and then the gradient. */
  evaluate(points: readonly Float64Array[]): Promise<Float64Array[][]> {
    const total = (h: tf.Tensor): tf.Tensor =>
      this.parts.reduce((sum: tf.Tensor, part) => add(sum, part.call(h)[0].sum()), fill(0, []));
    const device = float64Device();
    this.compiled ??= trace(
      () => new BatchFunction(device, [[this.hyper.size]], (h) => [total(h), gradient(total, h)]),
    );
    return this.compiled.call(points.map((point) => [point]));
  }

  dispose(): void {
    this.compiled?.dispose();
  }
}
