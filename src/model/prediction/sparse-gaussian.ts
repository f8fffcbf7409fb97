/** θ's Gaussian at a mode, on the sparse path. H is factorised once, and all else is solves with that factor. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import type { Shape } from '../../../kernels/memory.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { listOf, rootAt, rootFrom, type Root } from '../../laplace/sparse/distributions.js';
import type { SparseProblem } from '../../laplace/sparse/problem.js';
import { pause } from '../../support/progress.js';
import { GraphFunction } from '../../trace/function.js';
import type { ModelOptions } from '../spec/types.js';

/** Numbers in the vectors that are solved for at once. */
const WORKING_SIZE = 2 ** 20;
const MOST_LANES = 64;

/** The root, with h and C's values. */
export type Factorised = Root & { readonly hyper: Tensor; readonly C: Tensor };

/** Works on the last mode that was given to `moveTo`. */
export type Solver = (...args: ArrayLike<number>[]) => Promise<Float64Array[]>;

export class SparseGaussian {
  private readonly compiled: BatchFunction[] = [];
  private readonly graph: GraphFunction;
  private factorise?: BatchFunction;
  private factors: Float64Array[] = [];

  constructor(
    readonly problem: SparseProblem,
    private readonly options: ModelOptions,
    private readonly signal?: AbortSignal,
  ) {
    const shapes = [[problem.hyperSize], problem.vector.with(2, problem.blockSize)];
    const define = (h: Tensor, W: Tensor): Tensor[] => [
      h,
      problem.loadingsAt(h),
      ...listOf(problem, rootAt(problem, h, W)),
    ];
    this.graph = trace(() => new GraphFunction(shapes, define));
  }

  async moveTo(hyper: Float64Array, curvature: Float64Array): Promise<void> {
    this.factorise ??= this.keep(
      this.graph.inputs.map(({ shape }) => shape),
      (h, W) => this.graph.call(h, W),
    );
    [this.factors] = await this.factorise.call([[hyper, curvature]]);
  }

  /** How many of `count` vectors to take at once, if each leads to one of `size` numbers. */
  lanesFor(count: number, size = 0): number {
    const longest = Math.max(
      size,
      this.problem.system.size,
      this.problem.loadings.pattern.entries.rows.length,
    );
    return Math.min(count, MOST_LANES, Math.ceil(WORKING_SIZE / longest));
  }

  /** Cv, for each row v. */
  toLatent(root: Factorised, v: Tensor): Tensor {
    return this.problem.loadings.times(root.C, this.problem.system.expand(root, v));
  }

  /** Cᵀx, for each row x. */
  fromLatent(root: Factorised, x: Tensor): Tensor {
    return this.problem.system.contract(root, this.problem.loadings.transposeTimes(root.C, x));
  }

  compile(shapes: readonly Shape[], define: (root: Factorised, ...args: Tensor[]) => Tensor[]): Solver {
    const own = this.graph.outputs.map(({ shape }) => shape);
    const compiled = this.keep([...own, ...shapes], (hyper, C, ...rest) =>
      define({ ...rootFrom(this.problem, rest), hyper, C }, ...rest.slice(own.length - 2)),
    );
    return async (...args) => {
      await pause();
      this.signal?.throwIfAborted();
      return (await compiled.call([[...this.factors, ...args]]))[0];
    };
  }

  dispose(): void {
    for (const compiled of this.compiled) compiled.dispose();
  }

  private keep(shapes: readonly Shape[], define: (...inputs: Tensor[]) => Tensor[]): BatchFunction {
    const compiled = trace(() => new BatchFunction(float64Device(this.options), shapes, define));
    this.compiled.push(compiled);
    return compiled;
  }
}

/** Rows `first` on of the identity, or of the rows that `at` picks from it. Those past the end are zero. */
export function axes(width: number, lanes: number, first: number, at?: Int32Array): Float64Array {
  const rows = new Float64Array(lanes * width);
  for (let lane = 0; lane < lanes && first + lane < (at?.length ?? width); lane++)
    rows[lane * width + (at?.[first + lane] ?? first + lane)] = 1;
  return rows;
}
