/**
 * I + WK = PLU. It needs no root, and subtracts nothing, so it lasts longest as WK grows. A positive determinant
 * does not prove a maximum: `definite` comes in from the stages that do.
 */
import type * as tf from '@tensorflow/tfjs';
import { flip, matMul } from '../../trace/primitives.js';
import {
  blocksOfProduct,
  blocksTimes,
  diagonalOf,
  groupSums,
  identityLike,
  lu as factoriseLu,
  luSolve,
  timesBlocks,
} from '../algebra.js';
import { and } from '../logic.js';
import type { State } from '../state.js';
import type { Solver } from './solver.js';
import { signalToNoise } from './sqrt-k.js';

const inverseOf = ({ factor, rowOrder }: State): tf.Tensor => luSolve(factor, rowOrder, identityLike(factor));

export const lu: Solver = {
  factorise({ K, W, definite }) {
    const { factor, rowOrder, succeeded, logDet } = factoriseLu(blocksTimes(W, K));
    return { factor, rowOrder, logDet, definite: and(definite, succeeded) };
  },

  solve({ K, factor, rowOrder }, r) {
    const deltaA = luSolve(factor, rowOrder, r);
    return { deltaA, deltaTheta: matMul(K, deltaA) };
  },

  // R = (I + WK)⁻¹W and A = K(I + WK)⁻¹.
  posterior(state) {
    const { K, W } = state;
    const inverse = inverseOf(state);
    return { R: timesBlocks(inverse, W), blocksOfA: blocksOfProduct(K, flip(inverse), W.shape[1] as number) };
  },

  // The change in log|B| when each diagonal entry of B is rounded.
  amplification: (state) =>
    groupSums(
      signalToNoise(state)
        .add(1)
        .mul(diagonalOf(inverseOf(state)).abs()),
    ),
};
