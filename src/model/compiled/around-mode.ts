/** The likelihood in the neighbourhood of solved modes. It runs in float64, whichever backend found them. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import type { Shape } from '../../../kernels/memory.js';
import { runsUsed } from '../../autodiff/sparsity.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { cavities, remainders } from '../../laplace/exact/cavity.js';
import { posteriorRoot } from '../../laplace/method/latent.js';
import { logRatioParts, type Mode } from '../../laplace/exact/importance.js';
import { GraphFunction } from '../../trace/function.js';
import { reshape } from '../../trace/primitives.js';
import type { ModelParts, Result } from './parts.js';

/** Elements of the likelihood's largest tensor, times the points at which it is evaluated at once. */
const WORKING_SIZE = 2 ** 19;

export interface Compiled {
  call(mode: Result, ...rest: ArrayLike<number>[]): Promise<Float64Array[]>;
}

export class AroundMode {
  readonly termCount: number;
  /** The likelihood returns one number for everything. */
  readonly isOnlySum: boolean;
  /** How many points to evaluate in one call. */
  readonly lanes: number;
  private readonly terms: GraphFunction;
  private readonly vector: Shape;
  private readonly blocks: Shape;
  private readonly compiled: BatchFunction[] = [];

  constructor(private readonly parts: ModelParts) {
    const { groups, groupSize, blockSize, hyperSize, logLikelihood } = parts.problem;
    this.vector = [groups, groupSize, 1];
    this.blocks = [(groups * groupSize) / blockSize, blockSize, blockSize];
    this.terms = trace(
      () => new GraphFunction([this.vector, [hyperSize]], (theta, h) => [logLikelihood(theta, h)]),
    );
    const [{ size, shape }] = this.terms.outputs;
    this.termCount = size;
    this.isOnlySum = shape.length === 0;
    const largest = this.terms.body.reduce((most, node) => Math.max(most, node.size), groups * groupSize);
    this.lanes = Math.max(4, Math.min(256, 4 * Math.floor(WORKING_SIZE / largest / 4)));
  }

  /** For each term, the run of `length` latent values that it depends on, or −1. Undefined if a term spans two. */
  ownersOfTerms(length: number): number[] | undefined {
    return runsUsed(this.terms.outputs[0], this.terms.inputs[0], length);
  }

  /** Gives a root of A, and each term and each aᵢθᵢ at the mode. */
  compileRoot(): Compiled {
    const { covariance, logLikelihood } = this.parts.problem;
    return this.compile([], ({ hyper, theta, a, W }) => [
      posteriorRoot(covariance(hyper), W),
      logLikelihood(theta, hyper),
      a.mul(theta),
    ]);
  }

  /** Takes that root and `lanes` columns of normals. */
  compileRatios(lanes: number): Compiled {
    const shapes = [this.vector.with(2, this.vector[1]), this.vector.with(2, lanes)];
    return this.compile(shapes, (mode, root, normals) =>
      logRatioParts(this.parts.problem, mode, root, normals),
    );
  }

  compileCavities(): Compiled {
    return this.compile([], (mode) => cavities(this.parts.problem, mode));
  }

  /** Takes the cavities and `lanes` columns of nodes. */
  compileRemainders(lanes: number): Compiled {
    const [terms, m] = [this.termCount, this.blocks[1]];
    const shapes = [[m, lanes], [terms], [terms, m, 1], [terms, m, m], [terms], this.blocks];
    return this.compile(shapes, (mode, nodes, ...cavity) => [
      remainders(this.parts.problem, mode, cavity, nodes),
    ]);
  }

  dispose(): void {
    for (const compiled of this.compiled) compiled.dispose();
  }

  private compile(extra: readonly Shape[], define: (mode: Mode, ...rest: Tensor[]) => Tensor[]): Compiled {
    const { hyperSize, mean } = this.parts.problem;
    const device = float64Device(this.parts.options);
    const shapes = [[hyperSize], this.vector, this.vector, this.blocks, ...extra];
    const compiled = trace(
      () =>
        new BatchFunction(device, shapes, (hyper, mode, a, W, ...rest) =>
          define({ hyper, theta: mode.sub(reshape(mean(hyper), mode.shape)), a, W }, ...rest),
        ),
    );
    this.compiled.push(compiled);
    return {
      call: async ({ hyper, mode, weights, curvature }, ...rest) =>
        (await compiled.call([[hyper, mode, weights, curvature, ...rest]]))[0],
    };
  }
}
