/** The likelihood in the neighbourhood of solved modes. It runs in float64, whichever backend found them. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { sizeOf, type Shape } from '../../../kernels/memory.js';
import { runsUsed } from '../../autodiff/sparsity.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { cavities, remainders } from '../../laplace/exact/cavity.js';
import { logRatioParts, type Mode } from '../../laplace/exact/importance.js';
import { GraphFunction } from '../../trace/function.js';
import { assertUsable, type ModelParts, type Result } from './parts.js';

/** Elements of the likelihood's largest tensor, times the points at which it is evaluated at once. */
const WORKING_SIZE = 2 ** 19;

export interface Compiled {
  call(mode: Result, ...rest: ArrayLike<number>[]): Promise<Float64Array[]>;
}

/** The outputs at each mode. The further arguments are the same for all. */
export type CompiledBatch = (
  modes: readonly Result[],
  rest?: readonly ArrayLike<number>[],
) => Promise<Float64Array[][]>;

export type Point = Pick<Mode, 'hyper' | 'theta'>;

export class AroundMode {
  readonly termCount: number;
  /** The likelihood returns one number for everything. */
  readonly isOnlySum: boolean;
  /** How many points to evaluate in one call. */
  readonly lanes: number;
  /** The elements of all the tensors that one evaluation of the likelihood makes. */
  readonly work: number;
  private readonly terms: GraphFunction;
  private readonly vector: Shape;
  private readonly blocks: Shape;
  private readonly compiled: BatchFunction[] = [];

  constructor(
    private readonly parts: ModelParts,
    private readonly signal?: AbortSignal,
  ) {
    const { vector, blockSize, logLikelihood } = parts.problem.distributions;
    const { hyperSize, latentSize } = parts.problem;
    this.vector = vector;
    this.blocks = [sizeOf(vector) / blockSize, blockSize, blockSize];
    this.terms = trace(
      () => new GraphFunction([this.vector, [hyperSize]], (theta, h) => [logLikelihood(theta, h)]),
    );
    const [{ size, shape }] = this.terms.outputs;
    this.termCount = size;
    this.isOnlySum = shape.length === 0;
    const largest = this.terms.body.reduce(
      (most, node) => Math.max(most, node.size),
      Math.max(sizeOf(vector), latentSize),
    );
    this.work = this.terms.body.reduce((total, node) => total + node.size, sizeOf(vector));
    this.lanes = Math.max(4, Math.min(256, 4 * Math.floor(WORKING_SIZE / largest / 4)));
  }

  /** For each term, the run of `length` latent values that it depends on, or −1. Undefined if a term spans two. */
  ownersOfTerms(length: number): number[] | undefined {
    return runsUsed(this.terms.outputs[0], this.terms.inputs[0], length);
  }

  compileRoot(): Compiled {
    return this.compile([], ({ hyper, W }) => this.parts.problem.distributions.root(hyper, W));
  }

  /** Gives each term and each aᵢθᵢ at the mode. */
  compileDensity(): Compiled {
    return this.compile([], ({ hyper, theta, a }) => [this.terms.call(theta, hyper)[0], a.mul(theta)]);
  }

  /** Takes `lanes` columns of normals, and the root. */
  compileRatios(lanes: number): Compiled {
    const { distributions, hyperSize } = this.parts.problem;
    const { outputs } = trace(() => new GraphFunction([[hyperSize], this.blocks], distributions.root));
    const shapes = [[distributions.normalCount, lanes], ...outputs.map(({ shape }) => shape)];
    return this.compile(shapes, (mode, normals, ...root) =>
      logRatioParts(distributions, mode, root, normals),
    );
  }

  compileCavities(): Compiled {
    return this.compile([], (mode) => cavities(this.parts.problem.distributions, mode));
  }

  /** Takes the cavities and `lanes` columns of nodes. */
  compileRemainders(lanes: number): Compiled {
    const terms = this.termCount;
    const m = this.blocks[1];
    const shapes = [[m, lanes], [terms], [terms, m, 1], [terms, m, m], [terms], this.blocks];
    return this.compile(shapes, (mode, nodes, ...cavity) => [
      remainders(this.parts.problem.distributions, mode, cavity, nodes),
    ]);
  }

  dispose(): void {
    for (const compiled of this.compiled) compiled.dispose();
  }

  /** A function of a mode, and of further arguments with the `extra` shapes. */
  compile(extra: readonly Shape[], define: (mode: Mode, ...rest: Tensor[]) => Tensor[]): Compiled {
    const compiled = this.compileBatch([this.vector, this.blocks, ...extra], (point, a, W, ...rest) =>
      define({ ...point, a, W }, ...rest),
    );
    return {
      call: async (mode, ...rest) => (await compiled([mode], [mode.weights, mode.curvature, ...rest]))[0],
    };
  }

  /** The same for many modes at once, which threads share. It is given no a or W. */
  compileBatch(
    extra: readonly Shape[],
    define: (point: Point, ...rest: Tensor[]) => Tensor[],
  ): CompiledBatch {
    const { hyperSize, order, distributions } = this.parts.problem;
    const device = float64Device(this.parts.options);
    const compiled = trace(
      () =>
        new BatchFunction(device, [[hyperSize], [order.length], ...extra], (hyper, mode, ...rest) =>
          define({ hyper, theta: distributions.centred(hyper, mode) }, ...rest),
        ),
    );
    this.compiled.push(compiled);
    return async (modes, rest = []) => {
      const calls = modes.map(({ hyper, mode }) => [hyper, mode, ...rest]);
      const varying = modes.map((each) => each.varying);
      const outputs = await compiled.call(calls, { isRepeatable: true, signal: this.signal, varying });
      // This function is not the model's own, so it would outlive the model's disposal.
      assertUsable(this.parts);
      return outputs;
    };
  }
}
