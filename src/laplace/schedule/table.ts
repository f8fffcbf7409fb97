/** The schedule, for every algebra. A proposal begins at `start`, and goes from phase to phase until it reaches an outcome. */
import { conjugateSteps } from '../shortcuts/conjugate-steps.js';
import { float32Corrections } from '../shortcuts/float32.js';
import { longSums } from '../shortcuts/long-sums.js';
import { oneTriangle } from '../shortcuts/one-triangle.js';
import { sketch } from '../shortcuts/sketch.js';
import { warmStart } from '../shortcuts/warm-start.js';
import type { Phase, ScheduledAlgebra, Shortcut } from './phase.js';
import { GOAL } from './record.js';
import * as stages from './stages.js';

/** In the order that they are asked, before the solver, where a proposal should go in place of a phase. */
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

export const phasesFor = ({ faults, whenSpoilt }: ScheduledAlgebra): Record<string, Phase> => ({
  start: {
    run: stages.start,
    next: { ...faults, otherwise: 'evaluate' },
    queued: { opening: 1 },
    dead: ['factor', 'C'],
  },
  evaluate: {
    run: stages.evaluate,
    withNextSolver: { isStuck: 'start' },
    next: {
      isStuckOnRounding: whenSpoilt,
      isStuck: 'noProgress',
      moves: 'step',
      triesAgain: 'evaluate',
      otherwise: 'likelihoodNotFinite',
    },
    // Two trial points to a step. A proposal that needs more sits out the next step.
    queued: { iteration: 2 },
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
      isSpoilt: whenSpoilt,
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
    next: { isSpoilt: whenSpoilt, isTooLarge: 'sumRoundoff', isAtGoal: 'converged', otherwise: 'posterior' },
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
});
