/** The hyperparameters' log prior and its gradient, always in float64. */
import type * as tf from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { gradient, trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import type { GraphFunction } from '../../trace/function.js';
import { add, fill, fromValues, select } from '../../trace/primitives.js';
import type { Hyperparameters } from '../spec/hyperparameters.js';
import type { ModelOptions, Spec } from '../spec/types.js';
import { traceUserFunction } from '../spec/user-function.js';

/** A fixed element may lie where its own term is not finite, as a scale of 0 does. */
function ofFreeElements(terms: tf.Tensor, fixed: Float64Array): tf.Tensor {
  if (fixed.every(Number.isNaN) || terms.size !== fixed.length) return terms;
  return select(
    fromValues(
      fixed.map((value) => Number(Number.isNaN(value))),
      terms.shape,
    ),
    terms,
    0,
  );
}

export class LogPrior {
  private readonly parts: GraphFunction[];
  private readonly zeros: Float64Array[];
  private compiled?: BatchFunction;

  /** With `use` of 'maximum', the priors that are only for sampling are left out. Must be called within a trace. */
  constructor(
    spec: Spec,
    private readonly hyper: Hyperparameters,
    private readonly options: ModelOptions,
    use: 'posterior' | 'maximum',
  ) {
    const traced = (name: string, define: (h: Record<string, tf.Tensor>) => unknown): GraphFunction =>
      traceUserFunction(name, [[hyper.size]], (flat) => define(hyper.tensors(flat)));
    this.parts = hyper.list.flatMap(({ name, prior, fixed, isFixed, isPriorForSampling }) =>
      prior && !isFixed && !(isPriorForSampling && use === 'maximum')
        ? [traced(`the prior of ${name}`, (h) => ofFreeElements(prior.logDensity(h[name]), fixed))]
        : [],
    );
    this.zeros = [new Float64Array(1), new Float64Array(hyper.size)];
    if (spec.logPrior) this.parts.push(traced('logPrior', (h) => spec.logPrior?.(h)));
  }

  get isFlat(): boolean {
    return this.parts.length === 0;
  }

  /** For each point, the value and then the gradient. */
  evaluate(points: readonly Float64Array[]): Promise<Float64Array[][]> {
    if (this.isFlat) return Promise.resolve(points.map(() => this.zeros));
    const total = (h: tf.Tensor): tf.Tensor =>
      this.parts.reduce((sum: tf.Tensor, part) => add(sum, part.call(h)[0].sum()), fill(0, []));
    this.compiled ??= trace(
      () =>
        new BatchFunction(float64Device(this.options), [[this.hyper.size]], (h) => [
          total(h),
          gradient(total, h),
        ]),
    );
    return this.compiled.call(
      points.map((point) => [point]),
      { isRepeatable: true },
    );
  }

  dispose(): void {
    this.compiled?.dispose();
  }
}
