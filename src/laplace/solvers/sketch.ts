/**
 * A rough solver from a few rows U of K, at a fifteenth of the cost of a factor. With V the same columns of U,
 *
 *     A ≈ K − Uᵀ(V⁻¹ − (V + UWUᵀ)⁻¹)U,
 *
 * which is the posterior covariance of a process with those inducing points. It is close where K is smooth.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, scatter, select, sequence, slice } from '../../trace/primitives.js';
import {
  cholesky,
  choleskySolve,
  diagonalOf,
  identityLike,
  symmetricProduct,
  timesBlocks,
} from '../algebra.js';
import { and, below, everywhere } from '../logic.js';
import type { State } from '../state.js';
import type { Direction } from './solver.js';

/** A prime, so that the rows reach every one of several interleaved processes, and every column of most grids. */
const STRIDE = 7;

/** Added to V alone. Steps are measured against K itself, so it changes no result. */
const JITTER = 1e-7;

export type Sketch = Pick<State, 'sketchOfPrior' | 'sketchOfPosterior'>;

export const sketchOrder = (n: number): number => Math.ceil(n / STRIDE);

const thinned = (x: Tensor, axis: number): Tensor => slice(x, axis, 0, sketchOrder(x.shape[axis]), STRIDE);

export function factoriseSketch(K: Tensor, W: Tensor): { sketch: Sketch; succeeded: Tensor } {
  const U = thinned(K, 1);
  const core = thinned(U, 2);
  const variances = diagonalOf(core);
  const V = core.add(identityLike(core).mul(select(below(0, variances), variances.mul(JITTER), 1)));
  const prior = cholesky(V, 0);
  const posterior = cholesky(V.add(symmetricProduct(timesBlocks(U, W), flip(U))), 0);
  return {
    sketch: { sketchOfPrior: prior.factor, sketchOfPosterior: posterior.factor },
    succeeded: everywhere(and(prior.succeeded, posterior.succeeded)),
  };
}

/** δa ≈ (I + WK)⁻¹r, and δθ = Kδa exactly. */
export function solveWithSketch(
  { K, sketchOfPrior, sketchOfPosterior }: Sketch & Pick<State, 'K'>,
  r: Tensor,
): Direction {
  const seen = matMul(thinned(K, 1), r);
  const correction = choleskySolve(sketchOfPosterior, seen).sub(choleskySolve(sketchOfPrior, seen));
  const deltaA = r.add(scatter(correction, sequence(correction.size, 0, STRIDE), 1, r.size));
  return { deltaA, deltaTheta: matMul(K, deltaA) };
}
