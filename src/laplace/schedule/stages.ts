/** The work of the table's phases: a function of the method, and the conditions that decide what follows it. */
import { add, select } from '../../trace/primitives.js';
import * as gradient from '../method/adjoint.js';
import { diagonalOf } from '../method/algebra.js';
import { faultsOf } from '../method/covariance.js';
import { SHORTEST_STEP, tryStep } from '../method/line-search.js';
import { allFinite, and, atMost, below, everywhere, is, not, or } from '../method/logic.js';
import * as newton from '../method/newton.js';
import { signalToNoise } from '../method/solver.js';
import { isConcave } from '../method/sqrt-w.js';
import type { Phase } from './phase.js';
import { GOAL, SEARCH_FROM_FULL_STEP } from './record.js';

type Stage = Phase['run'];

/** Early iterates may be far sharper than the mode, so a solver is given this many steps. */
const PATIENCE = 25;

export const start: Stage = ({ hyper }, { problem, settings }) => {
  const K = problem.covariance(hyper);
  const origin = { theta: 0, a: 0, psi: 0, deltaTheta: 0, deltaA: 0, stepLength: 0, isSearching: 0 };
  return { K, ...origin, decrement: newton.UNSET, logDet: newton.UNSET, ...faultsOf(K, problem, settings) };
};

export const evaluate: Stage = (state, { problem, settings }) => {
  const { K, isSearching } = state;
  const { g, W, shorter, ...trial } = tryStep(problem, state, state.stepLength, settings);
  const moves = select(isSearching, trial.improves, trial.isValid);
  const isStuck = and(isSearching, not(moves), below(shorter, SHORTEST_STEP));
  const isTooSharp = below(settings.roundoffToRefuse, signalToNoise({ K, W }).max().mul(settings.epsilon));
  return {
    // Only an accepted point's g and W are ever read.
    g,
    W,
    stepLength: shorter,
    theta: select(moves, trial.theta, state.theta),
    a: select(moves, trial.a, state.a),
    psi: select(moves, trial.psi, state.psi),
    moves,
    isStuck,
    isStuckOnRounding: and(isStuck, isTooSharp),
    triesAgain: isSearching,
  };
};

export const step: Stage = (state, { settings }, solver) => {
  const next = newton.newtonStep(solver, state, settings);
  const hasConverged = and(next.climbs, newton.hasConverged(state, next, settings));
  const takesStep = and(next.climbs, not(hasConverged), below(state.iterations, settings.maxIterations));
  // Once WK nears 1/ε these steps are noise, and would go on until `maxIterations`.
  const isTooSharp = below(0.05 / settings.epsilon, signalToNoise(state).max());
  return {
    ...next,
    ...SEARCH_FROM_FULL_STEP,
    hasConverged,
    takesStep,
    decrement: select(next.climbs, next.decrement, state.decrement),
    iterations: state.iterations.add(takesStep),
    isNoise: and(takesStep, below(PATIENCE, state.iterations), isTooSharp),
    lacksConcavity: solver.needsConcavity ? not(next.climbs) : 0,
  };
};

export const clippedStep: Stage = (state, { settings, solvers }) => {
  const { climbs, ...next } = newton.clippedStep(state);
  // A small decrement is not the end beside a saddle, from which these steps slowly escape. It is the end for a
  // solver that could not take that W.
  const needsConcavity = solvers.every((solver) => solver.needsConcavity);
  const isStationary = atMost(next.decrement, settings.tolerance ** (needsConcavity ? 1 : 2));
  const stops = or(isStationary, atMost(settings.maxIterations, state.iterations));
  // With a semi-definite W, only rounding can have brought a proposal here.
  const isSpoilt = or(isConcave(state, settings), not(climbs));
  return {
    ...next,
    ...SEARCH_FROM_FULL_STEP,
    isSpoilt,
    isStationary,
    stops,
    iterations: add(state.iterations, not(or(isSpoilt, stops))),
    lacksConcavity: needsConcavity ? stops : 0,
  };
};

export const finish: Stage = (state, { problem, settings, solvers }, solver) => {
  const drift = newton.roundoffOf(solver, state, settings);
  const { roundoff } = drift;
  const logMarginal = newton.logMarginal(state);
  const limit = solver === solvers.at(-1) ? settings.roundoffToRefuse : settings.roundoffToMoveOn;
  const isSpoilt = not(and(allFinite(logMarginal), allFinite(roundoff), everywhere(atMost(roundoff, limit))));
  // The step that was not taken is negligible in θ, but where K is singular it need not be in a.
  const [theta, a] = [state.theta.add(state.deltaTheta), state.a.add(state.deltaA)];
  const mode = theta.add(problem.mean(state.hyper));
  return {
    logMarginal,
    theta,
    a,
    mode,
    ...drift,
    isSpoilt,
    isTooLarge: 0,
    isAtGoal: is(state.goal, GOAL.value),
  };
};

export const posterior: Stage = (state, _, solver) => {
  const found = solver.posterior(state);
  const variance = diagonalOf(found.blocksOfA);
  return { scaleOfR: 1, ...found, variance, isAtGoal: is(state.goal, GOAL.posterior) };
};

export const traceTerm: Stage = (state, { problem }) => gradient.traceTerm(problem, state);

export const adjoint: Stage = (state, _, solver) => gradient.adjoint(solver, state);

export const pullback: Stage = (state, { problem }) => {
  const apartFromK = gradient.apartFromCovariance(problem, state);
  const values = gradient.pullback(problem, state, apartFromK);
  return { apartFromK, gradient: values, isFinite: allFinite(values) };
};
