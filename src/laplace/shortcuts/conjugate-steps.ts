/**
 * Steps between factorisations. The last factor preconditions conjugate gradients on the current K⁻¹ + W, at the cost of
 * a solve. They go on while they gain fast, and only ever lead to another exact step, which alone can end the search.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { curvatureAlong } from '../method/algebra.js';
import { conjugateDirection } from '../method/conjugate.js';
import { and, below, or } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import type { Direction, Solver } from '../method/solver.js';
import type { Phase, Shortcut } from '../schedule/phase.js';
import { SEARCH_FROM_FULL_STEP } from '../schedule/record.js';

/** Where there may be several modes, a factor is reused only below this decrement; and an inexact one below that. */
const NEAR = 4;
const SETTLED = 1;

export const conjugateSteps: Shortcut<'reusesLeft'> = ({ algebra, settings, solvers, reuses }, inexact) => {
  const { afterWarmStart, afterStep } = reuses;
  const isReused = (solver: Solver): boolean =>
    solver.isSymmetric && (afterStep > 0 || (afterWarmStart > 0 && solver.readsPositiveFactors === true));
  if (!solvers.some(isReused)) return undefined;
  const phaseWith = (own: Pick<Solver, 'solve'> | undefined, otherwise: string): Phase<'reusesLeft'> => ({
    run(state, _, solver) {
      const plain = (own ?? solver).solve(state, state.g.sub(state.a));
      const inner = (u: Direction, v: Direction): Tensor => curvatureAlong(algebra, state, u, v);
      return { ...conjugateDirection(state, plain, inner, settings.tolerance), ...SEARCH_FROM_FULL_STEP };
    },
    next: { gains: 'evaluate', otherwise },
    perSolver: own ? undefined : isReused,
  });
  return {
    registers: { vectors: { reusesLeft: [] } },
    amends: {
      start: () => ({ reusesLeft: 0 }),
      step({ takesStep, decrement }, state, solver) {
        if (!solver.isSymmetric || afterStep === 0) return { reusesLeft: 0 };
        const hasOneMode = solver.needsConcavity ? 1 : algebra.isConcave(state, settings);
        return { reusesLeft: and(takesStep, or(hasOneMode, below(decrement, NEAR))).mul(afterStep) };
      },
      warmStart: ({ isSolversOwn }) => ({ reusesLeft: isSolversOwn.mul(afterWarmStart) }),
      ...(inexact && {
        [inexact.step]: ({ takesStep, decrement }: Tensors) => ({
          reusesLeft: and(takesStep, below(decrement, SETTLED)).mul(afterStep),
        }),
      }),
    },
    before: {
      step: (state) => ({
        ...(inexact && { inexactConjugateStep: and(below(0, state.reusesLeft), inexact.isActive(state)) }),
        conjugateStep: below(0, state.reusesLeft),
      }),
    },
    phases: {
      ...(inexact && { inexactConjugateStep: phaseWith(inexact, inexact.end) }),
      conjugateStep: phaseWith(undefined, 'step'),
    },
  };
};
