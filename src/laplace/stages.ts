/** The method as a state machine: every stage, and the order in which a device should try them. */
import type { Lifetimes } from '../compile/machine.js';
import { adjoint, posterior, pullback, traceTerm } from './adjoint.js';
import { evaluate } from './line-search.js';
import { clippedStep, finish, prove, rootOfK, screen, step } from './newton.js';
import { conjugateStep } from './refine.js';
import { dropSketch, roughRefine, roughStep, roughWarmStart } from './rough.js';
import { solverIndex } from './routing.js';
import type { Settings } from './settings.js';
import { lu } from './solvers/lu.js';
import { sqrtK } from './solvers/sqrt-k.js';
import { sqrtW } from './solvers/sqrt-w.js';
import { start } from './start.js';
import { PHASE, type Layout, type Problem, type SolverName, type Stage } from './state.js';
import { warmStart } from './warm-start.js';

const IMPLEMENTATIONS = { 'sqrt-w': sqrtW, 'sqrt-k': sqrtK, lu };

export function stagesOf(problem: Problem, settings: Settings): Map<number, Stage> {
  const stages = new Map<number, Stage>([
    [PHASE.start, start(problem, settings)],
    [PHASE.evaluate, evaluate(problem, settings)],
    [PHASE.warmStart, warmStart(problem, settings)],
    [PHASE.clippedStep, clippedStep(settings)],
    [PHASE.traceTerm, traceTerm(problem)],
    [PHASE.pullback, pullback(problem)],
  ]);
  for (const name of settings.solvers) {
    const [solver, index] = [IMPLEMENTATIONS[name], solverIndex(name)];
    stages.set(PHASE.step + index, step(name, solver, settings));
    const reuses = { 'sqrt-w': settings.warmRefinements, 'sqrt-k': settings.refinements, lu: 0 }[name];
    if (reuses > 0)
      stages.set(PHASE.refine + index, conjugateStep(solver.solve, PHASE.step + index, settings));
    stages.set(PHASE.finish + index, finish(name, solver, problem.mean, settings));
    stages.set(PHASE.posterior + index, posterior(solver, settings));
    stages.set(PHASE.adjoint + index, adjoint(solver));
  }
  if (settings.solvers.includes('sqrt-k')) stages.set(PHASE.rootOfK, rootOfK);
  if (settings.solvers.includes('lu')) stages.set(PHASE.screen, screen(settings)).set(PHASE.prove, prove);
  if (settings.sketchOrder > 0) {
    stages.set(PHASE.roughWarmStart, roughWarmStart(problem, settings));
    stages.set(PHASE.roughStep, roughStep(false, settings));
    stages.set(PHASE.roughClippedStep, roughStep(true, settings));
    stages.set(PHASE.roughRefine, roughRefine(settings));
    stages.set(PHASE.dropSketch, dropSketch(settings));
  }
  return stages;
}

/** The phases that a proposal goes through with this solver when nothing is amiss. */
export function usualPhases(name: SolverName): number[] {
  const own = [PHASE.step, PHASE.finish, PHASE.posterior, PHASE.adjoint].map(
    (first) => first + solverIndex(name),
  );
  const preparation = { 'sqrt-w': [], 'sqrt-k': [PHASE.rootOfK], lu: [PHASE.screen] }[name];
  return [PHASE.start, PHASE.evaluate, ...preparation, ...own, PHASE.traceTerm, PHASE.pullback];
}

const forEachSolver = (first: number): number[] => [first, first + 1, first + 2];

/** Below this order scratch space is small, and loops of many kinds fuse until a shader runs out of buffers. */
const SMALLEST_TO_LEND = 32;

/** A stage borrows at most two matrices: with the banks that it needs anyway, a shader can bind no more. */
function matricesSpentAt(phase: number): ('C' | 'factor' | 'R')[] {
  if (phase === PHASE.start || phase === PHASE.pullback) return ['factor', 'C'];
  if ([PHASE.traceTerm, ...forEachSolver(PHASE.adjoint)].includes(phase)) return [];
  const needsNoOldFactor = [PHASE.warmStart, PHASE.prove, PHASE.clippedStep, ...forEachSolver(PHASE.step)];
  return needsNoOldFactor.includes(phase) ? ['factor', 'R'] : ['R'];
}

export const lifetimesOf = ({ groups, groupSize }: Problem): Lifetimes<Layout> => ({
  steady: { field: 'hyper', phase: PHASE.start, bank: 'vectors' },
  spentAt: groups === 1 && groupSize >= SMALLEST_TO_LEND ? matricesSpentAt : undefined,
});

/** Two trial points to a step. A proposal that needs more sits out the next step. */
const ITERATION = [
  ...[PHASE.evaluate, PHASE.evaluate, PHASE.refine, PHASE.refine + 1],
  ...[PHASE.roughStep, PHASE.roughClippedStep, PHASE.roughRefine, PHASE.dropSketch],
  ...[PHASE.step, PHASE.rootOfK, PHASE.step + 1],
  ...[PHASE.screen, PHASE.prove, PHASE.step + 2, PHASE.clippedStep],
];

const ENDING = [
  ...[PHASE.finish, PHASE.posterior].flatMap(forEachSolver),
  ...[PHASE.traceTerm, ...forEachSolver(PHASE.adjoint), PHASE.pullback],
];

/** An order of phases that takes any proposal through `iterations` Newton steps, and on to its end if it converges. */
export const scheduleOf = (iterations: number): number[] => [
  ...[PHASE.start, PHASE.evaluate, PHASE.roughWarmStart, PHASE.warmStart, PHASE.warmStart],
  ...Array.from({ length: iterations }, () => ITERATION).flat(),
  ...ENDING,
];
