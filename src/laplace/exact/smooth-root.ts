/**
 * A root S of the Laplace Gaussian's covariance that varies smoothly with h, as a pivoted one does not. The same normals
 * then give nearly the same draws at nearby h, and their noise cancels in a difference.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, reshape, select } from '../../trace/primitives.js';
import { cholesky, diagonalOf, forwardSolve } from '../method/matrices.js';
import { blocksTimes } from '../method/blocks.js';
import { below } from '../method/logic.js';

export interface SmoothRoot {
  /** From `[normalCount, lanes]` to `[groups, k, lanes]`, and back. */
  times(normals: Tensor): Tensor;
  transposeTimes(columns: Tensor): Tensor;
}

/** The share that is added to each variance, as K may be singular. */
const JITTER = 1e-9;

/** L with LLᵀ = K, for each matrix of a stack. A value with no variance has a row of zeros. */
export function unpivotedRoot(K: Tensor): Tensor {
  const variances = diagonalOf(K);
  const scale = select(below(0, variances), variances, 1).rsqrt();
  return cholesky(K.mul(scale).mul(flip(scale)), JITTER).factor.mul(variances.sqrt());
}

/** S = LU⁻ᵀ, where UUᵀ = I + LᵀWL. */
export function denseSmoothRoot(K: Tensor, W: Tensor): SmoothRoot {
  const L = unpivotedRoot(K);
  const U = cholesky(matrixOp('MatMul', [flip(L), blocksTimes(W, L)], { symmetric: true })[0], 1).factor;
  const [groups, k] = K.shape as number[];
  return {
    times(normals) {
      const columns = reshape(normals, [groups, k, normals.size / (groups * k)]);
      return matMul(L, matrixOp('TriangularSolve', [flip(U), columns], { upper: true })[0]);
    },
    transposeTimes: (columns) =>
      reshape(forwardSolve(U, matMul(flip(L), columns)), [groups * k, columns.shape[2] as number]),
  };
}
