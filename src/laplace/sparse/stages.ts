/**
 * The work of the phases. The search for the mode is the dense one, with v for `theta`, Qv for `a` and Mᵀg for `g`.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { add, fill, flip, select } from '../../trace/primitives.js';
import { diagonalOf } from '../method/algebra.js';
import { blocksTimes, fromRoot, identityLike, positiveRoot } from '../method/blocks.js';
import { conjugateDirection } from '../method/conjugate.js';
import { faultsOf } from '../method/covariance.js';
import { SHORTEST_STEP, tryStep } from '../method/line-search.js';
import { allFinite, and, atMost, below, everywhere, is, not, or, wellDefined } from '../method/logic.js';
import { hasConverged, UNSET } from '../method/newton.js';
import type { Tensors } from '../method/problem.js';
import type { Direction } from '../method/solver.js';
import type { Context, Result } from '../schedule/phase.js';
import { GOAL, SEARCH_FROM_FULL_STEP } from '../schedule/record.js';
import * as gradient from './adjoint.js';
import { tensorsIn } from './prior.js';
import type { Matrices, SparseProblem } from './problem.js';
import type { Factors } from './system.js';

type State = Parameters<typeof gradient.pullback>[1] & Matrices;

export type Stage = (state: State, problem: SparseProblem, settings: Context['settings']) => Result;

/** The field that holds the factor of one of the prior's determinants. */
const priorFactor = (i: number): string => `priorFactor${i}`;

/** A factor is reused if it takes more operations than this for each entry that a step without it visits. */
const DEAR = 30;
/** For so many steps at most; and if ℓ is not concave, so that there may be several modes, only below this decrement. */
const REUSES = 40;
const NEAR = 4;

const MOST_DAMPING = 8 ** 5;

const anyOf = (conditions: readonly (Tensor | number)[]): Tensor | number => conditions.reduce(or, 0);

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

export const start: Stage = ({ hyper, hasGuess }, problem, settings) => {
  const { prior, factors, kept } = matricesAt(problem, hyper);
  const faults = prior.untested.map((K) => faultsOf(K, { needsCovarianceTest: K.shape[1] !== 1 }, settings));
  const isSingular = prior.determinants.map(({ precision }, i) => {
    const own = problem.determinants[i];
    const roundoff = own
      .amplification(factors[i], own.sparse.diagonalOf(precision.values))
      .mul(settings.epsilon);
    return not(and(factors[i].definite, atMost(roundoff, settings.roundoffToRefuse)));
  });

  return {
    ...kept,
    priorLogDet: factors.reduce(
      (total, { logDet }, i) => add(total, logDet.mul(prior.determinants[i].power)),
      fill(prior.logDet, []),
    ),
    ...{ theta: 0, a: 0, psi: 0, deltaTheta: 0, deltaA: 0, stepLength: 0, isSearching: 0 },
    ...{ decrement: UNSET, lastLogDet: UNSET, hasFactor: 0, reusesLeft: 0, damping: 0 },
    isNotFinite: anyOf(faults.map(({ isNotFinite }) => isNotFinite)),
    hasNegativeVariance: anyOf(faults.map(({ hasNegativeVariance }) => hasNegativeVariance)),
    isAsymmetric: anyOf(faults.map(({ isAsymmetric }) => isAsymmetric)),
    isIndefinite: anyOf(faults.map(({ isIndefinite }) => isIndefinite)),
    isUndefined: anyOf(tensorsIn(prior).map((x) => not(wellDefined(x, settings)))),
    isSingular: anyOf(isSingular),
    // One step from anywhere solves a quadratic.
    usesGuess: problem.isQuadratic ? 0 : hasGuess,
  };
};

/** As in ../shortcuts/warm-start.ts: one step from the guess's η, with W made positive, and stiffer until ℓ keeps to it. */
export const warmStart: Stage = (state, problem, settings) => {
  const { hyper, damping, keepsGuess } = state;
  const eta = problem.predictorsOf(state.guess, hyper);
  const [g, W] = [problem.derivatives.score(eta, hyper), problem.derivatives.curvature(eta, hyper)];
  const S = positiveRoot(W.add(identityLike(W).mul(diagonalOf(W).abs().add(g.square())).mul(damping)));
  const { definite, ...factors } = factorsOf(problem, state, fromRoot(S));
  const v = problem.system.stepFor(factors, problem.pulledBack(state, blocksTimes(fromRoot(S), eta).add(g)));
  const a = problem.system.timesPrecision(state.Q, v);
  const moved = problem.predictorsAt(state, v);
  const [atGuess, there, atZero] = [eta, moved, eta.zerosLike()].map((x): Tensor =>
    problem.logLikelihood(x, hyper).sum(),
  );
  const lowest = atGuess
    .add(g.mul(moved.sub(eta)).sum())
    .sub(blocksTimes(flip(S), moved.sub(eta)).square().sum());
  const isValid = and(definite, wellDefined(there, settings));
  const hasRisen = and(isValid, atMost(lowest.sub(atGuess.abs().add(1).mul(settings.psiNoise)), there));
  const stays = and(not(hasRisen), below(damping, MOST_DAMPING), wellDefined(atGuess, settings));
  const beatsZero = atMost(atZero, there.sub(a.mul(v).sum().mul(0.5)));
  const isTaken = and(isValid, anyOf([keepsGuess, not(wellDefined(atZero, settings)), beatsZero]));
  return {
    ...factors,
    theta: select(isTaken, v, 0),
    a: select(isTaken, a, 0),
    damping: damping.mul(8).maximum(1),
    reusesLeft: and(isTaken, is(damping, 0)).mul(reusesOf(problem)),
    stays,
  };
};

export const evaluate: Stage = (state, problem, settings) => {
  const at = (v: Tensor): Tensor => problem.predictorsAt(state, v);
  const inV = {
    logLikelihood: (v: Tensor, h: Tensor) => problem.logLikelihood(at(v), h),
    derivatives: {
      score: (v: Tensor, h: Tensor) => problem.pulledBack(state, problem.derivatives.score(at(v), h)),
      curvature: (v: Tensor, h: Tensor) => problem.derivatives.curvature(at(v), h),
    },
  };
  const { g, W, shorter, ...trial } = tryStep(
    inV,
    state as State & Direction & Tensors<'psi' | 'decrement'>,
    state.stepLength,
    settings,
  );
  const moves = select(state.isSearching, trial.improves, trial.isValid);
  return {
    ...{ g, W, stepLength: shorter, moves, triesAgain: state.isSearching },
    theta: select(moves, trial.theta, state.theta),
    a: select(moves, trial.a, state.a),
    psi: select(moves, trial.psi, state.psi),
    isStuck: and(state.isSearching, not(moves), below(shorter, SHORTEST_STEP)),
    keepsFactor: problem.isQuadratic ? and(moves, state.hasFactor) : 0,
    reusesFactor: and(moves, below(0, state.reusesLeft)),
  };
};

/** What a record keeps of H's factors. */
export function factorsOf(problem: SparseProblem, state: Matrices, W: Tensor, failed?: Tensor) {
  const all = problem.factorise(state, W, failed);
  return Object.fromEntries(Object.entries(all).filter(([name]) => name !== 'V')) as typeof all;
}

export const factorise: Stage = (state, problem) => {
  const [factors, { sparse, sparePins }] = [factorsOf(problem, state, state.W), problem.system];
  const needsPins = sparePins > 0 ? not(everywhere(below(0, sparse.pivotsOf(factors.factor)))) : 0;
  return { ...factors, hasFactor: factors.definite, needsPins };
};

export const pin: Stage = (state, problem) =>
  problem.system.sparePins > 0 ? factorsOf(problem, state, state.W, state.factor) : { definite: 0 };

function reusesOf({ isQuadratic, system: { sparse } }: SparseProblem): number {
  return !isQuadratic && sparse.work > DEAR * sparse.entries ? REUSES : 0;
}

function directionOf({ system }: SparseProblem, state: State, factors: Factors) {
  const r = state.g.sub(state.a);
  const deltaTheta = system.stepFor(factors, r);
  return {
    deltaTheta,
    deltaA: system.timesPrecision(state.Q, deltaTheta),
    decrement: r.mul(deltaTheta).sum().abs(),
  };
}

export const step: Stage = (state, problem, settings) => {
  const next = directionOf(problem, state, state);
  const climbs = allFinite(next.decrement);
  const before = { theta: state.theta, decrement: state.decrement, logDet: state.lastLogDet };
  const isDone = and(climbs, hasConverged(before, { ...next, logDet: state.logDet }, settings));
  const takesStep = and(climbs, not(isDone), below(state.iterations, settings.maxIterations));
  const mayReuse = or(atMost(0, diagonalOf(state.W).min()), below(next.decrement, NEAR));
  return {
    ...{ ...next, ...SEARCH_FROM_FULL_STEP, climbs, takesStep, hasConverged: isDone },
    lastLogDet: state.logDet,
    iterations: state.iterations.add(takesStep),
    reusesLeft: mayReuse.mul(reusesOf(problem)),
  };
};

/** A step of conjugate gradients, which the last factor preconditions. Only an exact step can end the search. */
export const conjugateStep: Stage = (state, problem, { tolerance }) => {
  const inner = (x: Direction, y: Direction): Tensor => {
    const [left, right] = [x, y].map(({ deltaTheta }) => problem.predictorsAt(state, deltaTheta));
    return x.deltaTheta
      .mul(y.deltaA)
      .sum()
      .add(left.mul(blocksTimes(state.W, right)).sum());
  };
  const last = state as State & Parameters<typeof conjugateDirection>[0];
  return {
    ...conjugateDirection(last, directionOf(problem, state, state), inner, tolerance),
    ...SEARCH_FROM_FULL_STEP,
  };
};

/** Where H is not definite, W's negative eigenvalues are dropped; or turned over, as a flat field needs some curvature. */
export const clippedStep: Stage = (state, problem, settings) => {
  const positive = fromRoot(positiveRoot(state.W));
  const W = problem.prior.pattern.flat.length > 0 ? positive.mul(2).sub(state.W) : positive;
  const { definite, ...factors } = factorsOf(problem, state, W);
  const next = directionOf(problem, state, factors);
  const isStationary = atMost(next.decrement, settings.tolerance ** 2);
  const isSingular = not(and(definite, allFinite(next.decrement)));
  const stops = atMost(settings.maxIterations, state.iterations);
  return {
    ...{ ...factors, ...next, ...SEARCH_FROM_FULL_STEP, isSingular, isStationary, stops, reusesLeft: 0 },
    iterations: add(state.iterations, not(anyOf([isSingular, isStationary, stops]))),
  };
};

export const finish: Stage = (state, problem, settings) => {
  const { system } = problem;
  const theta = state.theta.add(state.deltaTheta);
  const logMarginal = state.psi.add(state.priorLogDet.sub(state.logDet).mul(0.5));
  const ofQ = system.sparse.diagonalOf(state.Q);
  const inLogDet = system.amplification(state, problem.sizesOfDiagonal(state, state.W));
  // The errors in vᵀQv have either sign.
  const roundoff = inLogDet.add(ofQ.mul(theta.square()).square().sum().sqrt()).mul(settings.epsilon);
  return {
    ...{
      logMarginal,
      theta,
      a: state.a.add(state.deltaA),
      mode: problem.latentAt(state, state.hyper, theta),
    },
    isSpoilt: not(and(allFinite(logMarginal), atMost(roundoff, settings.roundoffToRefuse))),
    isAtGoal: is(state.goal, GOAL.value),
    wantsVariance: is(state.goal, GOAL.posterior),
  };
};

export const variance: Stage = (state, problem) => {
  const [{ loadings, system, derivatives }, C] = [problem, problem.loadingsAt(state.hyper)];
  return {
    variance: loadings.blocksOfProduct(loadings.timesInverse(C, system.inverse(state)), C).maximum(0),
    score: derivatives.score(problem.predictorsAt(state, state.theta), state.hyper),
  };
};

export const posterior: Stage = (state, problem) => gradient.posterior(problem, state);

export const adjoint: Stage = (state, problem) => gradient.adjoint(problem, state);

export const pullback: Stage = (state, problem) => {
  const factors = problem.determinants.map((_, i) => ({ factor: state[priorFactor(i)] }) as Factors);
  const values = gradient.pullback(problem, state, factors);
  return { gradient: values, isFinite: allFinite(values) };
};
