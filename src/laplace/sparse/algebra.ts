/** The sparse algebra and its one solver. The loop's `theta` is v, its `a` is Qv, and its `g` is Mᵀg. */
import type { Tensor } from '@tensorflow/tfjs';
import { add, fill, flip, reshape, type Operand } from '../../trace/primitives.js';
import type { Algebra } from '../method/algebra.js';
import { fromRoot } from '../method/blocks.js';
import { faultsOf } from '../method/covariance.js';
import { and, atMost, everywhere, not, or, wellDefined } from '../method/logic.js';
import { diagonalOf, pivotedRoot } from '../method/matrices.js';
import type { Tensors } from '../method/problem.js';
import type { Direction, Solver } from '../method/solver.js';
import type { Thresholds } from '../method/thresholds.js';
import { posterior, pullback } from './adjoint.js';
import { tensorsIn } from './prior.js';
import type { Matrices, SparseProblem } from './problem.js';
import type { Factors } from './linear-system.js';

/** The register that holds the factor of one of the prior's determinants. */
const priorFactor = (i: number): string => `priorFactor${i}`;

const anyOf = (conditions: readonly Operand[]): Operand => conditions.reduce(or, 0);

/** Q's values, M's, K's root, and the factors of the prior's determinants. */
export function matricesAt(problem: SparseProblem, hyper: Tensor) {
  const prior = problem.prior.at(hyper);
  const factors = prior.determinants.map(({ precision }, i) =>
    problem.determinants[i].factorise({}, precision.values),
  );
  const kept = {
    ...problem.matricesOf(prior),
    ...Object.fromEntries(factors.map(({ factor }, i) => [priorFactor(i), factor])),
  };
  return { prior, factors, kept };
}

function priorAt(problem: SparseProblem, hyper: Tensor, thresholds: Thresholds) {
  const { prior, factors, kept } = matricesAt(problem, hyper);
  const faults = prior.untested.map((K) =>
    faultsOf(K, { needsCovarianceTest: K.shape[1] !== 1 }, thresholds),
  );
  const isSingular = prior.determinants.map(({ precision }, i) => {
    const own = problem.determinants[i];
    const amplification = own.amplification(factors[i], own.sparse.diagonalOf(precision.values));
    const isAccurate = atMost(amplification.mul(thresholds.epsilon), thresholds.roundoffToRefuse);
    return not(and(factors[i].definite, isAccurate));
  });
  return {
    ...kept,
    priorLogDet: factors.reduce(
      (total, { logDet }, i) => add(total, logDet.mul(prior.determinants[i].power)),
      fill(prior.logDet, []),
    ),
    isNotFinite: anyOf(faults.map(({ isNotFinite }) => isNotFinite)),
    hasNegativeVariance: anyOf(faults.map(({ hasNegativeVariance }) => hasNegativeVariance)),
    isAsymmetric: anyOf(faults.map(({ isAsymmetric }) => isAsymmetric)),
    isIndefinite: anyOf(faults.map(({ isIndefinite }) => isIndefinite)),
    isUndefined: anyOf(tensorsIn(prior).map((x) => not(wellDefined(x, thresholds)))),
    hasClosePoints: anyOf(
      prior.amplifications.map((each) => not(atMost(each, thresholds.roundoffToRefuse / thresholds.epsilon))),
    ),
    isSingular: anyOf(isSingular),
  };
}

/** What a record keeps of H's factors, with log|H| and whether H is definite. */
export function factorsOf(problem: SparseProblem, state: Matrices, W: Tensor, failed?: Tensor) {
  const { logDet, definite, ...all } = problem.factorise(state, W, failed);
  const factors = Object.fromEntries(Object.entries(all).filter(([name]) => name !== 'V')) as Factors;
  return { factors, logDet, definite };
}

function directionFor({ system }: SparseProblem, Q: Tensor, factors: Factors, r: Tensor): Direction {
  const deltaTheta = system.stepFor(factors, r);
  return { deltaTheta, deltaA: system.timesPrecision(Q, deltaTheta) };
}

function isConcave({ W }: Tensors<'W'>, { curvatureNoise }: Thresholds): Tensor {
  if (W.shape[1] === 1) return atMost(0, W.min());
  const sizes = diagonalOf(W).abs().sqrt();
  const allowed = sizes.mul(flip(sizes)).mul(curvatureNoise);
  return everywhere(atMost(W.sub(fromRoot(pivotedRoot(W))).abs(), allowed));
}

type Own = keyof Factors | 'Q' | 'M' | 'slopesInM' | 'slopesInQ' | 'R' | 'score' | 's2';

export const sparseAlgebra = (problem: SparseProblem): Algebra<Own> => ({
  logLikelihood: problem.logLikelihood,
  derivatives: problem.derivatives,
  hasFlatPrior: problem.prior.pattern.flat.length > 0,

  priorAt: (hyper, thresholds) => priorAt(problem, hyper, thresholds),
  predictors: (state, v) => problem.predictorsAt(state, v),
  pulledBack: (state, y) => problem.pulledBack(state, y),
  latentAt: (state, v) => problem.latentAt(state, state.hyper, v),
  predictorsOfLatent: (latent, hyper) => problem.predictorsOf(latent, hyper),

  withPositive(state, S) {
    const { factors, definite } = factorsOf(problem, state, fromRoot(S));
    return { factors, succeeded: definite, solve: (r) => directionFor(problem, state.Q, factors, r) };
  },
  isConcave,
  // H is a sum, in which nothing cancels as W grows.
  sharpness: () => fill(0, []),
  roundoff(solver, mode, { epsilon }) {
    // The errors in vᵀQv have either sign.
    const terms = problem.system.sparse.diagonalOf(mode.Q).mul(mode.theta.square());
    return { roundoff: solver.amplification(mode).add(terms.square().sum().sqrt()).mul(epsilon) };
  },

  adjoint: (_, mode) => ({ u: problem.system.solve(mode, mode.force) }),
  pullback(mode) {
    const factors = problem.determinants.map((_, i) => ({ factor: (mode as Tensors)[priorFactor(i)] }));
    return { gradient: pullback(problem, mode, factors as Factors[]) };
  },
});

/** H is factorised by phases of their own, which leave `definite` and `logDetOfH` for this to read. */
export const sparseSolver = (
  problem: SparseProblem,
): Solver<keyof Factors | 'Q' | 'M' | 'definite' | 'logDetOfH' | 'priorLogDet'> => ({
  needsConcavity: false,
  isSymmetric: true,
  readsPositiveFactors: true,
  // |B| = |H| / |Q|
  factorise: ({ definite, logDetOfH, priorLogDet }) => ({
    definite,
    logDet: reshape(logDetOfH.sub(priorLogDet), [1]),
  }),
  solve: (state, r) => directionFor(problem, state.Q, state, r),
  posterior: (mode) => posterior(problem, mode),
  amplification: (mode) => problem.system.amplification(mode, problem.sizesOfDiagonal(mode, mode.W)),
});
