/** Data sets drawn from a model. Each has a number, and is the same whichever others are drawn. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import type { ModelProblem } from '../../model/spec/problem.js';
import { normals, randomStream } from '../../support/random.js';
import { fromValues, gather, select, unpack } from '../../trace/primitives.js';
import { indicatorOf } from '../../trace/sparse.js';
import type { Mechanism, Simulated } from './mechanism.js';

/** What a data set is drawn from. θ is in the user's order. */
export interface State {
  readonly hyper: Float64Array;
  readonly theta: ArrayLike<number>;
}

/** The places in θ of the values that have no prior to be drawn from, as a regression's coefficients under REML and a smooth's. */
export function heldIn(problem: ModelProblem): Int32Array {
  if (problem.path === 'dense') return Int32Array.from(problem.penalised);
  const { flat, loadings } = problem.sparse.prior.pattern;
  const isFlat = new Set(flat);
  return Int32Array.from([
    ...loadings.rows.filter((_, e) => isFlat.has(loadings.columns[e])),
    ...problem.penalised,
  ]);
}

export class Simulator {
  private readonly compiled: BatchFunction;
  private readonly normalCount: number;

  /** θ is drawn from the prior of `problem`, but for those that `heldIn` lists. If it is `conditional`, all are the state's. */
  constructor(
    { options }: ModelParts,
    problem: ModelProblem,
    private readonly mechanism: Mechanism,
    conditional: boolean,
  ) {
    const { distributions, positions, latentSize, hyperSize } = problem;
    const kept = heldIn(problem);
    // A tensor cannot be empty.
    const shapes = [[conditional ? 1 : distributions.normalCount], [Math.max(1, mechanism.normals)]];
    this.normalCount = shapes[0][0] + shapes[1][0];
    function define(h: Tensor, held: Tensor, z: Tensor): Tensor[] {
      const [ofTheta, others] = unpack(z, shapes);
      if (conditional) return mechanism.parameters(held, h, others);
      const drawn = gather(distributions.fromPrior(h, ofTheta), fromValues(positions), 0);
      const theta = kept.length > 0 ? select(indicatorOf(kept, latentSize).flatten(), held, drawn) : drawn;
      return mechanism.parameters(theta, h, others);
    }
    const inputs = [[hyperSize], [latentSize], [this.normalCount]];
    this.compiled = trace(() => new BatchFunction(float64Device(options), inputs, define));
  }

  async draw(
    seed: number,
    numbers: readonly number[],
    stateOf: (number: number) => State,
  ): Promise<Simulated[][]> {
    const streams = numbers.map((number) => randomStream(seed, number + 1));
    const calls = numbers.map((number, i) => {
      const { hyper, theta } = stateOf(number);
      return [hyper, theta, normals(streams[i], this.normalCount)];
    });
    const outputs = await this.compiled.call(calls, { isRepeatable: true });
    return outputs.map((parameters, i) => this.mechanism.draw(parameters, streams[i]));
  }

  dispose(): void {
    this.compiled.dispose();
  }
}
