/** Where a proposal goes next, given which solvers it may use. */
import { add, select, type Operand } from '../trace/primitives.js';
import { and, below, firstOf, is, not } from './logic.js';
import type { Settings } from './settings.js';
import { PHASE, SOLVERS, type SolverName, type State } from './state.js';

export const solverIndex = (name: SolverName): number => SOLVERS.indexOf(name);

/** The first phase of a step that factorises in full, once W is known. */
export function exactEntry({ solver, hasRoot }: State): Operand {
  return firstOf(
    [
      [is(solver, solverIndex('lu')), PHASE.screen],
      [and(is(solver, solverIndex('sqrt-k')), not(hasRoot)), PHASE.rootOfK],
    ],
    add(solver, PHASE.step),
  );
}

/** The first phase of the next step, of whatever kind. */
export function stepEntry(state: State, { tolerance }: Settings): Operand {
  const { solver, isRough, refinements, decrement } = state;
  const refines = and(below(0, refinements), not(is(solver, solverIndex('lu'))));
  return firstOf(
    [
      [and(isRough, refines), PHASE.roughRefine],
      [isRough, select(below(decrement, tolerance), PHASE.dropSketch, PHASE.roughStep)],
      [refines, add(solver, PHASE.refine)],
    ],
    exactEntry(state),
  );
}

const isLastSolver = ({ solver }: State, { solvers }: Settings): Operand =>
  is(solver, solverIndex(solvers[solvers.length - 1]));

/** A failure that may be the solver's doing: the next one starts afresh, and the last one reports it. */
export function unlessSolverFailed(
  state: State,
  settings: Settings,
  failed: Operand,
  failure: Operand,
  otherwise: Operand,
): Record<'phase' | 'solver', Operand> {
  const isLast = isLastSolver(state, settings);
  return {
    phase: select(failed, select(isLast, failure, PHASE.start), otherwise),
    solver: add(state.solver, select(isLast, 0, failed)),
  };
}
