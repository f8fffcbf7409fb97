/** K = CCᵀ and B = I + CᵀWC = LLᵀ. It takes any W, and L exists exactly when θ is at a maximum. */
import type * as tf from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, reshape } from '../../trace/primitives.js';
import {
  blocksOf,
  blocksTimes,
  cholesky,
  choleskySolve,
  diagonalOf,
  expandBlocks,
  forwardSolve,
  groupSums,
  permuteRows,
  symmetricProduct,
  timesBlocks,
  type Factorisation,
} from '../algebra.js';
import type { State } from '../state.js';
import type { Solver } from './solver.js';

export function rootWithPivots(K: tf.Tensor): Pick<State, 'C' | 'pivots'> {
  const [C, pivots] = matrixOp('PivotedCholesky', [K]);
  return { C, pivots };
}

/** Below this order, reordering costs more than a triangular product saves. */
const SMALLEST_TO_REORDER = 48;

export function factoriseWithRootOfK({ C, pivots, W }: Pick<State, 'C' | 'pivots' | 'W'>): Factorisation {
  const triangular = (C.shape[1] as number) >= SMALLEST_TO_REORDER;
  const reordered = (x: tf.Tensor): tf.Tensor => (triangular ? permuteRows(x, pivots) : x);
  const right = reordered(C);
  // A diagonal W is reordered by itself, which saves a matrix.
  const left =
    W.shape[1] === 1 ? reordered(reshape(W, C.shape.with(2, 1))).mul(right) : reordered(blocksTimes(W, C));
  return cholesky(matrixOp('MatMul', [flip(left), right], { symmetric: true, triangular })[0], 1);
}

/** |Wᵢᵢ| Kᵢᵢ: how much more the data say about each latent value than the prior does. */
export function signalToNoise({ K, W }: Pick<State, 'K' | 'W'>): tf.Tensor {
  const variances = diagonalOf(K);
  return reshape(diagonalOf(W), variances.shape).abs().mul(variances);
}

export const sqrtK: Solver = {
  factorise(state) {
    const { factor, succeeded, logDet } = factoriseWithRootOfK(state);
    return { factor, logDet, definite: succeeded, factoredW: state.W };
  },

  solve({ C, factoredW: W, factor }, r) {
    const deltaTheta = matMul(C, choleskySolve(factor, matMul(flip(C), r)));
    return { deltaTheta, deltaA: r.sub(blocksTimes(W, deltaTheta)) };
  },

  posterior({ K, C, W, factor }, { polishes }) {
    const V = forwardSolve(factor, flip(C));
    const A = symmetricProduct(flip(V), V);
    const blocksOfA = blocksOf(A, W.shape[1] as number);
    const [fullW, WA] = [expandBlocks(W, A), blocksTimes(W, A)];
    const R = fullW.sub(timesBlocks(WA, W));
    if (!polishes) return { R, blocksOfA };
    // One refinement of (I + WK)R = W, whose inverse is I − WA, wins back the digits that the subtraction lost.
    const residual = fullW.sub(R).sub(blocksTimes(W, matMul(K, R)));
    return { R: R.add(residual.sub(matMul(WA, residual))), blocksOfA };
  },

  // R = W − WAW cancels down to about K⁻¹. A pivot near zero means a mode that is nearly flat.
  amplification: (state) =>
    groupSums(signalToNoise(state).add(1)).div(diagonalOf(state.factor).square().min([1, 2]).minimum(1)),
};
