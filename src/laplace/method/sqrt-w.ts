/** Section 2.1 and Algorithm 2: W = SSᵀ and B = I + SᵀKS = LLᵀ. It needs a log-concave likelihood, and is the fastest. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, reduce, reshape, select } from '../../trace/primitives.js';
import { cholesky, choleskySolve, diagonalOf, forwardSolve, groupSums, pivotedRoot } from './matrices.js';
import { blocksOf, blocksOfProduct, blocksTimes, fromRoot, timesBlocks } from './blocks.js';
import { and, atMost, below, everywhere, inEachGroup } from './logic.js';
import type { Tensors } from './problem.js';
import type { Direction, Solver, System } from './solver.js';
import type { Thresholds } from './thresholds.js';

type Factorised = Tensors<'K' | 'S' | 'factor'>;

/** A root of W, and for each group whether it is one: that is, whether W is positive semi-definite. */
export function rootOfW({ K, W }: System, { epsilon, curvatureNoise }: Thresholds): Tensors<'S' | 'isRoot'> {
  const [count, m] = W.shape;
  const variances = reshape(diagonalOf(K), [count, m, 1]).maximum(1);
  // The floor is far below rounding, and lets `posterior` divide by S.
  const S = m === 1 ? W.maximum(variances.reciprocal().mul(epsilon ** 2)).sqrt() : pivotedRoot(W);
  const outer = (column: Tensor): Tensor => column.sqrt().mul(flip(column.sqrt()));
  // Entries that matter little to B still matter to R, so a small variance earns no more slack than W's own size.
  const allowed = outer(diagonalOf(W).abs()).add(outer(variances).reciprocal()).mul(curvatureNoise);
  const isClose = atMost(W.sub(fromRoot(S)).abs(), allowed);
  return { S, isRoot: inEachGroup(reshape(isClose, [K.shape[0], count / K.shape[0], m * m])) };
}

/** Whether W is positive semi-definite in every group. */
export const isConcave = (system: System, thresholds: Thresholds): Tensor =>
  everywhere(rootOfW(system, thresholds).isRoot);

export const factoriseWithRoot = (K: Tensor, S: Tensor) =>
  cholesky(timesBlocks(blocksTimes(flip(S), K), S), 1);

/** δa = r − S B⁻¹ SᵀK r */
export function solveWithRoot({ K, S, factor }: Factorised, r: Tensor): Direction {
  const deltaA = r.sub(blocksTimes(S, choleskySolve(factor, blocksTimes(flip(S), matMul(K, r)))));
  return { deltaA, deltaTheta: matMul(K, deltaA) };
}

/** A's diagonal in O(n²). SᵀAS = I − B⁻¹ is accurate where the data dominate, and AS = KSB⁻¹ where the prior does. */
function diagonalOfA({ K, S }: Factorised, inverse: Tensor): Tensor {
  const entries = (x: Tensor): Tensor => reshape(diagonalOf(x), S.shape);
  const w = S.square();
  const fromData = entries(inverse).neg().add(1).div(w);
  return select(below(1, w.mul(entries(K))), fromData, blocksOfProduct(timesBlocks(K, S), inverse, 1).div(S));
}

/** A = K − VᵀV with V = L⁻¹SᵀK, which holds when blocks of S are singular too. */
function blocksOfA({ K, S, factor }: Factorised, m: number): Tensor {
  const Vt = flip(forwardSolve(factor, blocksTimes(flip(S), K)));
  return blocksOf(K, m).sub(blocksOfProduct(Vt, Vt, m));
}

export const sqrtW: Solver<'K' | 'S' | 'factor'> = {
  needsConcavity: true,
  isSymmetric: true,
  readsPositiveFactors: true,

  factorise(system, thresholds) {
    const { S, isRoot } = rootOfW(system, thresholds);
    const { factor, succeeded, logDet } = factoriseWithRoot(system.K, S);
    return { S, factor, logDet, definite: and(isRoot, succeeded) };
  },

  solve: solveWithRoot,

  // R = S B⁻¹ Sᵀ
  posterior(system) {
    const { S, factor } = system;
    const m = S.shape[1] as number;
    const [inverse] = matrixOp('CholeskyInverse', [factor]);
    if (m === 1)
      return {
        R: inverse,
        scaleOfR: reshape(S, factor.shape.with(2, 1)),
        blocksOfA: diagonalOfA(system, inverse),
      };
    return { R: timesBlocks(blocksTimes(S, inverse), flip(S)), blocksOfA: blocksOfA(system, m) };
  },

  // A pivot loses the digits by which it is smaller than its entry of B, and δa those of B's largest entry.
  amplification({ factor }) {
    const entries = factor.square().sum(2, true);
    return groupSums(entries.div(diagonalOf(factor).square())).add(reduce('max', entries, [1, 2]));
  },
};
