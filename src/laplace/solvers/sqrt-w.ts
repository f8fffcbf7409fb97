/** W = SSᵀ and B = I + SᵀKS = LLᵀ. It needs a log-concave likelihood, and is the fastest. */
import type * as tf from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, reduce, reshape, select } from '../../trace/primitives.js';
import {
  blocksOf,
  blocksOfProduct,
  blocksTimes,
  cholesky,
  choleskySolve,
  diagonalOf,
  forwardSolve,
  fromRoot,
  groupSums,
  pivotedRoot,
  timesBlocks,
  type Factorisation,
} from '../algebra.js';
import { and, atMost, below, everywhere, inEachGroup } from '../logic.js';
import type { Settings } from '../settings.js';
import type { State } from '../state.js';
import type { Direction, Solver } from './solver.js';

type Tensor = tf.Tensor;

/** A root of W, and for each group whether it is one: that is, whether W is positive semi-definite. */
export function rootOfW({ K, W }: State, settings: Settings): { S: Tensor; isRoot: Tensor } {
  const [count, m] = W.shape;
  const variances = reshape(diagonalOf(K), [count, m, 1]);
  // The floor is far below rounding, and lets `posterior` divide by S.
  const S =
    m === 1
      ? W.maximum(
          variances
            .maximum(1)
            .reciprocal()
            .mul(settings.epsilon ** 2),
        ).sqrt()
      : pivotedRoot(W);
  const outer = (column: Tensor): Tensor => column.sqrt().mul(flip(column.sqrt()));
  // Entries that matter little to B still matter to R, so a small variance earns no more slack than W's own size.
  const diagonal = diagonalOf(W).abs();
  const allowed = outer(diagonal)
    .add(outer(variances.maximum(1)).reciprocal())
    .mul(settings.curvatureNoise);
  const missed = W.sub(fromRoot(S)).abs();
  return {
    S,
    isRoot: inEachGroup(reshape(atMost(missed, allowed), [K.shape[0], count / K.shape[0], m * m])),
  };
}

/** Whether W is positive semi-definite in every group. */
export const isConcave = (state: State, settings: Settings): Tensor =>
  everywhere(rootOfW(state, settings).isRoot);

export const factoriseWithRoot = (K: Tensor, S: Tensor): Factorisation =>
  cholesky(timesBlocks(blocksTimes(flip(S), K), S), 1);

/** δa = r − S B⁻¹ SᵀK r */
export function solveWithRoot({ K, S, factor }: Pick<State, 'K' | 'S' | 'factor'>, r: Tensor): Direction {
  const deltaA = r.sub(blocksTimes(S, choleskySolve(factor, blocksTimes(flip(S), matMul(K, r)))));
  return { deltaA, deltaTheta: matMul(K, deltaA) };
}

/** A's diagonal in O(n²). SᵀAS = I − B⁻¹ is accurate where the data dominate, and AS = KSB⁻¹ where the prior does. */
function diagonalOfA({ K, S }: State, inverse: Tensor): Tensor {
  const entries = (x: Tensor): Tensor => reshape(diagonalOf(x), S.shape);
  const w = S.square();
  const fromData = entries(inverse).neg().add(1).div(w);
  return select(below(1, w.mul(entries(K))), fromData, blocksOfProduct(timesBlocks(K, S), inverse, 1).div(S));
}

/** A = K − VᵀV with V = L⁻¹SᵀK, which holds when blocks of S are singular too. */
function blocksOfA({ K, S, factor }: State, m: number): Tensor {
  const Vt = flip(forwardSolve(factor, blocksTimes(flip(S), K)));
  return blocksOf(K, m).sub(blocksOfProduct(Vt, Vt, m));
}

export const sqrtW: Solver = {
  factorise(state, settings) {
    const { S, isRoot } = rootOfW(state, settings);
    const { factor, succeeded, logDet } = factoriseWithRoot(state.K, S);
    return { S, factor, logDet, definite: and(isRoot, succeeded) };
  },

  solve: solveWithRoot,

  posterior(state) {
    const { S, factor } = state;
    const m = S.shape[1] as number;
    const [inverse] = matrixOp('CholeskyInverse', [factor]);
    if (m === 1) return { R: inverse, scaleOfR: S, blocksOfA: diagonalOfA(state, inverse) };
    return { R: timesBlocks(blocksTimes(S, inverse), flip(S)), blocksOfA: blocksOfA(state, m) };
  },

  // A pivot loses the digits by which it is smaller than its entry of B, and δa those of B's largest entry.
  amplification({ factor }) {
    const entries = factor.square().sum(2, true);
    return groupSums(entries.div(diagonalOf(factor).square())).add(reduce('max', entries, [1, 2]));
  },
};
