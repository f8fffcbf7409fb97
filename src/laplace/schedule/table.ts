/** The schedule. A proposal begins at `start`, and goes from phase to phase until it reaches an outcome. */
import { conjugateSteps } from '../shortcuts/conjugate-steps.js';
import { float32Corrections } from '../shortcuts/float32.js';
import { longSums } from '../shortcuts/long-sums.js';
import { oneTriangle } from '../shortcuts/one-triangle.js';
import { sketch } from '../shortcuts/sketch.js';
import { warmStart } from '../shortcuts/warm-start.js';
import { COVARIANCE_FAULTS } from './outcomes.js';
import type { Phase, ScheduledSolver, Shortcut } from './phase.js';
import { GOAL } from './record.js';
import { lu } from './solvers/lu.js';
import { sqrtK } from './solvers/sqrt-k.js';
import { sqrtW } from './solvers/sqrt-w.js';
import * as stages from './stages.js';

/** In the order that solver `'auto'` tries them. */
export const SOLVERS = { 'sqrt-w': sqrtW, 'sqrt-k': sqrtK, lu } satisfies Record<string, ScheduledSolver>;

export type SolverName = keyof typeof SOLVERS;

export const SOLVER_NAMES = Object.keys(SOLVERS) as SolverName[];

/** In the order that they are asked, before the solver, where a proposal should go in place of a step. */
export const SHORTCUTS: Shortcut[] = [
  warmStart,
  conjugateSteps,
  sketch,
  oneTriangle,
  longSums,
  float32Corrections,
];

const perSolver = (): boolean => true;
const queued = { ending: 1 };

export const PHASES: Record<string, Phase> = {
  start: {
    run: stages.start,
    next: {
      ...COVARIANCE_FAULTS,
      otherwise: 'evaluate',
    },
    queued: { opening: 1 },
    dead: ['factor', 'C'],
  },
  evaluate: {
    run: stages.evaluate,
    withNextSolver: { isStuck: 'start' },
    next: {
      isStuckOnRounding: 'roundoff',
      isStuck: 'noProgress',
      moves: 'step',
      triesAgain: 'evaluate',
      otherwise: 'likelihoodNotFinite',
    },
    // Two trial points to a step. A proposal that needs more sits out the next step.
    queued: { opening: 1, iteration: 2 },
  },
  step: {
    run: stages.step,
    withNextSolver: { isNoise: 'start', lacksConcavity: 'step' },
    next: {
      takesStep: 'evaluate',
      hasConverged: 'finish',
      climbs: 'outOfIterations',
      otherwise: 'clippedStep',
    },
    perSolver,
    dead: ['factor', 'R'],
  },
  clippedStep: {
    run: stages.clippedStep,
    withNextSolver: { isSpoilt: 'start' },
    next: {
      isSpoilt: 'roundoff',
      lacksConcavity: 'indefinite',
      isStationary: 'saddle',
      stops: 'outOfIterations',
      otherwise: 'evaluate',
    },
    dead: ['factor', 'R'],
    isRare: true,
  },
  finish: {
    run: stages.finish,
    withNextSolver: { isSpoilt: 'start' },
    next: { isSpoilt: 'roundoff', isTooLarge: 'sumRoundoff', isAtGoal: 'converged', otherwise: 'posterior' },
    perSolver,
    queued,
  },
  posterior: {
    run: stages.posterior,
    next: { isAtGoal: 'converged', otherwise: 'traceTerm' },
    goal: GOAL.posterior,
    perSolver,
    queued,
  },
  traceTerm: { run: stages.traceTerm, next: { otherwise: 'adjoint' }, queued, goal: GOAL.gradient, dead: [] },
  adjoint: {
    run: stages.adjoint,
    next: { otherwise: 'pullback' },
    perSolver,
    queued,
    goal: GOAL.gradient,
    dead: [],
  },
  pullback: {
    run: stages.pullback,
    next: { isFinite: 'converged', otherwise: 'gradientNotFinite' },
    goal: GOAL.gradient,
    queued,
    dead: ['factor', 'C'],
  },
};
