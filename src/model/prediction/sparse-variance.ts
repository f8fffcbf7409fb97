/** The diagonal of JAJᵀ for a function of θ, on the sparse path. */
import type { Tensor } from '@tensorflow/tfjs';
import { TooLarge } from '../../../kernels/sparse/matrix.js';
import { predictorsIn, type Predictors } from '../../autodiff/predictors.js';
import { runsUsed } from '../../autodiff/sparsity.js';
import { along, gradients, trace } from '../../autodiff/tape.js';
import { methodOf } from '../../laplace/iterative/method.js';
import { pivotedRoot } from '../../laplace/method/matrices.js';
import type { SparseProblem } from '../../laplace/sparse/problem.js';
import { turns } from '../../support/turns.js';
import { GraphFunction, mapLanes } from '../../trace/function.js';
import { reshape, transpose } from '../../trace/primitives.js';
import type { Result } from '../compiled/parts.js';
import type { ModelOptions } from '../spec/types.js';
import { axes, SparseGaussian } from './sparse-gaussian.js';

/** An output with no more elements than this takes a solve for each. */
const FEW = 128;

/** Compiling the problem again costs about this many operations for each entry of its Z. */
const REMAKING = 30;

const repaysWidening = ({ system, predictors }: SparseProblem, size: number): boolean =>
  size > FEW && size * (size + system.sparse.entries) > REMAKING * predictors.Z.rows.length;

/** The most predictors that an element may read, if the selected inverse is to serve. */
const LARGEST_BLOCK = 12;

type Output = (theta: Tensor, h: Tensor) => Tensor;

/** At a mode that the Gaussian has been moved to. */
type Variances = (mode: Float64Array) => Promise<Float64Array>;

function bySolves(gaussian: SparseGaussian, f: Output, size: number): Variances {
  const { system, latentSize } = gaussian.problem;
  const lanes = gaussian.lanesFor(size, size);
  const solver = gaussian.compile([[latentSize], [lanes, size]], (root, theta, seeds) => {
    const [J] = mapLanes([seeds], (seed) => gradients((x) => f(x, root.hyper), [theta], seed));
    return [system.varianceAlong(root, gaussian.fromLatent(root, J))];
  });
  return async (mode) => {
    const variances = new Float64Array(size);
    for (let first = 0; first < size; first += lanes)
      variances.set((await solver(mode, axes(size, lanes, first)))[0].subarray(0, size - first), first);
    return variances;
  };
}

/** The problem with A's entries widened to all that the output's own predictors need, if each element reads only a few. */
function widenedFor(problem: SparseProblem, f: Output) {
  const { latentSize, hyperSize } = problem;
  try {
    const own = predictorsIn(new GraphFunction([[latentSize], [hyperSize]], (theta, h) => [f(theta, h)]));
    const { blockSize, graph, Z } = own;
    if (blockSize > LARGEST_BLOCK || !runsUsed(graph.outputs[0], graph.inputs[0], blockSize))
      return undefined;
    return {
      own,
      problem: problem.widenedFor({ ...own, curvedBlocks: Z.height / blockSize }, methodOf(problem)),
    };
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    throw error;
  }
}

function bySelectedInverse(gaussian: SparseGaussian, { graph, blockSize }: Predictors): Variances {
  const { otherRows, system, prior, latentSize } = gaussian.problem;
  const [rows] = otherRows;
  const solver = gaussian.compile([[latentSize]], (root, theta) => {
    const M = rows.valuesFrom(prior.at(root.hyper).loadings.values);
    const eta = reshape(rows.predictorsOf(theta), graph.inputs[0].shape);
    const roots = pivotedRoot(rows.blocksOfCovariance(M, system.inverse(root)));
    const columns = reshape(transpose(roots, [2, 0, 1]), [blockSize, ...eta.shape]);
    const [slopes] = mapLanes([columns], (column) => [
      along((x) => graph.call(x, root.hyper)[0], column)(eta),
    ]);
    return [slopes.square().sum(0)];
  });
  return async (mode) => (await solver(mode))[0];
}

export class SparseVariance {
  private readonly gaussian: SparseGaussian;
  private readonly variances: Variances;
  private readonly inTurn = turns();

  constructor(problem: SparseProblem, f: Output, size: number, options: ModelOptions, signal?: AbortSignal) {
    const widened = repaysWidening(problem, size) ? trace(() => widenedFor(problem, f)) : undefined;
    this.gaussian = new SparseGaussian(widened?.problem ?? problem, options, signal);
    this.variances = widened
      ? bySelectedInverse(this.gaussian, widened.own)
      : bySolves(this.gaussian, f, size);
  }

  /** Calls take turns, as the Gaussian holds one factor. */
  at({ hyper, curvature, mode }: Result): Promise<Float64Array> {
    return this.inTurn(async () => {
      await this.gaussian.moveTo(hyper, curvature);
      return this.variances(mode);
    });
  }

  dispose(): void {
    this.gaussian.dispose();
  }
}
