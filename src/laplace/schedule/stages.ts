/** The work of the table's phases: a function of the method, and the conditions that decide what follows it. */
import { add, select } from '../../trace/primitives.js';
import * as gradient from '../method/adjoint.js';
import { SHORTEST_STEP, tryStep } from '../method/line-search.js';
import { allFinite, and, atMost, below, everywhere, is, not, or } from '../method/logic.js';
import * as newton from '../method/newton.js';
import type { Tensors } from '../method/problem.js';
import type { Phase } from './phase.js';
import { GOAL, SEARCH_FROM_FULL_STEP } from './record.js';

type Stage = Phase['run'];

/** Early iterates may be far sharper than the mode, so a solver is given this many steps. */
const PATIENCE = 25;

export const start: Stage = ({ hyper }, { algebra, settings }) => ({
  ...algebra.priorAt(hyper, settings),
  theta: 0,
  a: 0,
  psi: 0,
  deltaTheta: 0,
  deltaA: 0,
  stepLength: 0,
  isSearching: 0,
  decrement: newton.UNSET,
  logDet: newton.UNSET,
});

export const evaluate: Stage = (state, { algebra, settings }) => {
  const { isSearching } = state;
  const { g, W, shorter, ...trial } = tryStep(algebra, state, state.stepLength, settings);
  const moves = select(isSearching, trial.improves, trial.isValid);
  const isStuck = and(isSearching, not(moves), below(shorter, SHORTEST_STEP));
  const isTooSharp = below(
    settings.roundoffToRefuse,
    algebra.sharpness({ ...state, W }).mul(settings.epsilon),
  );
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

export const step: Stage = (state, { algebra, settings }, solver) => {
  const next = newton.newtonStep(solver, state, settings);
  const hasConverged = and(next.climbs, newton.hasConverged(state, next, settings));
  const takesStep = and(next.climbs, not(hasConverged), below(state.iterations, settings.maxIterations));
  // Once WK nears 1/ε these steps are noise, and would go on until `maxIterations`.
  const isTooSharp = below(0.05 / settings.epsilon, algebra.sharpness(state));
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

export const clippedStep: Stage = (state, { algebra, settings, solvers }) => {
  const { climbs, ...next } = newton.clippedStep(algebra, state);
  // A small decrement is not the end beside a saddle, from which these steps slowly escape. It is the end for a
  // solver that could not take that W.
  const needsConcavity = solvers.every((solver) => solver.needsConcavity);
  const isStationary = atMost(next.decrement, settings.tolerance ** (needsConcavity ? 1 : 2));
  const stops = or(isStationary, atMost(settings.maxIterations, state.iterations));
  // With a semi-definite W, only rounding can have brought a proposal here.
  const isSpoilt = or(algebra.isConcave(state, settings), not(climbs));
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

export const finish: Stage = (state, { algebra, settings, solvers }, solver) => {
  const drift = algebra.roundoff(solver, state, settings);
  const { roundoff } = drift;
  const logMarginal = newton.logMarginal(state);
  const limit = solver === solvers.at(-1) ? settings.roundoffToRefuse : settings.roundoffToMoveOn;
  const isSpoilt = not(and(allFinite(logMarginal), allFinite(roundoff), everywhere(atMost(roundoff, limit))));
  // The step that was not taken is negligible in θ, but where K is singular it need not be in a.
  const theta = state.theta.add(state.deltaTheta);
  return {
    logMarginal,
    theta,
    a: state.a.add(state.deltaA),
    mode: algebra.latentAt(state, theta),
    ...drift,
    isSpoilt,
    isTooLarge: 0,
    isAtGoal: is(state.goal, GOAL.value),
  };
};

export const posterior: Stage = (state, _, solver) => ({
  ...(solver.posterior(state) as Tensors),
  isAtGoal: is(state.goal, GOAL.posterior),
});

export const traceTerm: Stage = (state, { algebra }) => gradient.traceTerm(algebra, state);

export const adjoint: Stage = (state, { algebra }, solver) => algebra.adjoint(solver, state);

export const pullback: Stage = (state, { algebra }) => {
  const found = algebra.pullback(state);
  return { ...found, isFinite: allFinite(found.gradient) };
};
