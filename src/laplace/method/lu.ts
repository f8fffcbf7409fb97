/** Section 2.3, transposed: B = I + WK = PLU. It needs no root and subtracts nothing, so it lasts longest as WK grows. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul } from '../../trace/primitives.js';
import { diagonalOf, groupSums, luOfIdentityPlus, luSolve } from './matrices.js';
import { blocksOfProduct, blocksTimes, identityLike, timesBlocks } from './blocks.js';
import { and } from './logic.js';
import type { Tensors } from './problem.js';
import { signalToNoise, type Solver, type System } from './solver.js';
import { factoriseWithRootOfK, rootOfK } from './sqrt-k.js';

/** A positive determinant does not prove that K⁻¹ + W is positive definite. A Cholesky factor of I + CᵀWC does. */
export const isDefinite = (system: System): Tensor =>
  factoriseWithRootOfK({ ...rootOfK(system), W: system.W }).succeeded;

const inverseOf = (system: Tensors<'factor' | 'rowOrder'>) => luSolve(system, identityLike(system.factor));

export const lu: Solver<'K' | 'factor' | 'rowOrder' | 'definite'> = {
  needsConcavity: false,
  isSymmetric: false,
  prepare: (system) => ({ definite: isDefinite(system) }),

  factorise({ K, W, definite }) {
    const { succeeded, ...factors } = luOfIdentityPlus(blocksTimes(W, K));
    return { ...factors, definite: and(definite, succeeded) };
  },

  solve(system, r) {
    const deltaA = luSolve(system, r);
    return { deltaA, deltaTheta: matMul(system.K, deltaA) };
  },

  // R = B⁻¹W and A = KB⁻¹.
  posterior(system) {
    const { K, W } = system;
    const inverse = inverseOf(system);
    return { R: timesBlocks(inverse, W), blocksOfA: blocksOfProduct(K, flip(inverse), W.shape[1] as number) };
  },

  // The change in log|B| when each diagonal entry of B is rounded.
  amplification(system) {
    const entries = signalToNoise(system).add(1);
    return groupSums(entries.mul(diagonalOf(inverseOf(system)).abs()));
  },
};
