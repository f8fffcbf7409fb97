/** Section 2.2: K = CCᵀ and B = I + CᵀWC = LLᵀ. It takes any W, and L exists exactly when θ is at a maximum. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, reshape } from '../../trace/primitives.js';
import { cholesky, choleskySolve, diagonalOf, forwardSolve, groupSums, permuteRows } from './matrices.js';
import { blocksOf, blocksTimes, expandBlocks, timesBlocks } from './blocks.js';
import type { Tensors } from './problem.js';
import { signalToNoise, type Solver, type System } from './solver.js';

/** C, and the order of its rows that makes it triangular. With pivoting, a singular K needs no jitter. */
export function rootOfK({ K }: System): Tensors<'C' | 'pivots'> {
  const [C, pivots] = matrixOp('PivotedCholesky', [K]);
  return { C, pivots };
}

/** Below this order, reordering costs more than a triangular product saves. */
const SMALLEST_TO_REORDER = 48;

export const sqrtK: Solver<'K' | 'C' | 'pivots' | 'factor' | 'factoredW'> = {
  needsConcavity: false,
  isSymmetric: true,
  prepare: rootOfK,

  factorise(system) {
    const { factor, succeeded, logDet } = factoriseWithRootOfK(system);
    return { factor, logDet, definite: succeeded, factoredW: system.W };
  },

  // δθ = C B⁻¹ Cᵀr and δa = r − Wδθ, with the W that B was made of.
  solve({ C, factoredW, factor }, r) {
    const deltaTheta = matMul(C, choleskySolve(factor, matMul(flip(C), r)));
    return { deltaTheta, deltaA: r.sub(blocksTimes(factoredW, deltaTheta)) };
  },

  // A = C B⁻¹ Cᵀ and R = W − WAW.
  posterior({ C, W, factor }) {
    const V = forwardSolve(factor, flip(C));
    const [A] = matrixOp('MatMul', [flip(V), V], { symmetric: true });
    const blocksOfA = blocksOf(A, W.shape[1] as number);
    return { A, blocksOfA, R: expandBlocks(W, A).sub(timesBlocks(blocksTimes(W, A), W)) };
  },

  // R cancels down to about K⁻¹. A pivot near zero means a mode that is nearly flat.
  amplification: (system) =>
    groupSums(signalToNoise(system).add(1)).div(diagonalOf(system.factor).square().min([1, 2]).minimum(1)),
};

export function factoriseWithRootOfK({ C, pivots, W }: Tensors<'C' | 'pivots' | 'W'>) {
  const triangular = (C.shape[1] as number) >= SMALLEST_TO_REORDER;
  const reordered = (x: Tensor): Tensor => (triangular ? permuteRows(x, pivots) : x);
  const right = reordered(C);
  // A diagonal W is reordered by itself, which saves a matrix.
  const left =
    W.shape[1] === 1 ? reordered(reshape(W, C.shape.with(2, 1))).mul(right) : reordered(blocksTimes(W, C));
  return cholesky(matrixOp('MatMul', [flip(left), right], { symmetric: true, triangular })[0], 1);
}
