/**
 * Steps between factorisations. The last factor preconditions conjugate gradients on the current K⁻¹ + W, at O(n²)
 * a step. They go on while they gain fast, and only ever lead to another exact step, which alone can end the search.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { conjugateDirection } from '../method/conjugate.js';
import { and, below } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import { curvatureAlong, type Direction, type Solver } from '../method/solver.js';
import { isSerialAndDense, type Phase, type Result, type Shortcut } from '../schedule/phase.js';
import { SEARCH_FROM_FULL_STEP } from '../schedule/record.js';

/** The orders from which the factor of a warm start is reused, whose W is closer, and from which every factor is. */
const SMALLEST = { warm: 64, cold: 200 };

/** Where there may be several modes, a factor is reused only below this decrement; and an inexact one below that. */
const NEAR = 4;
const SETTLED = 1;

export const conjugateSteps: Shortcut<'reusesLeft'> = (context, inexact) => {
  const [{ settings, solvers }, n] = [context, context.problem.groupSize];
  const most = Math.min(40, Math.ceil(n / 10));
  const afterStep = n >= SMALLEST.cold ? most : 0;
  const isReused = (solver: Solver): boolean =>
    solver.needsConcavity || (solver.isSymmetric && afterStep > 0);
  if (!isSerialAndDense(context) || n < SMALLEST.warm || !solvers.some(isReused)) return undefined;
  const reusedBelow = (limit: number, { takesStep, decrement }: Tensors): Result => ({
    reusesLeft: and(takesStep, below(decrement, limit)).mul(afterStep),
  });
  const phaseWith = (own: Pick<Solver, 'solve'> | undefined, otherwise: string): Phase<'reusesLeft'> => ({
    run(state, _, solver) {
      const plain = (own ?? solver).solve(state, state.g.sub(state.a));
      const inner = (u: Direction, v: Direction): Tensor => curvatureAlong(state.W, u, v);
      return { ...conjugateDirection(state, plain, inner, settings.tolerance), ...SEARCH_FROM_FULL_STEP };
    },
    next: { gains: 'evaluate', otherwise },
    perSolver: own ? undefined : isReused,
  });
  return {
    fields: { vectors: { reusesLeft: [] } },
    amends: {
      start: () => ({ reusesLeft: 0 }),
      step: (result, _, { needsConcavity, isSymmetric }) =>
        reusedBelow(needsConcavity ? Infinity : isSymmetric ? NEAR : 0, result),
      warmStart: ({ root, factorOfRoot, isSolversOwn }) => ({
        S: root,
        factor: factorOfRoot,
        reusesLeft: isSolversOwn.mul(most),
      }),
      ...(inexact && { [inexact.step]: (result: Tensors) => reusedBelow(SETTLED, result) }),
    },
    beforeStep: (state) => ({
      ...(inexact && { inexactConjugateStep: and(below(0, state.reusesLeft), inexact.isActive(state)) }),
      conjugateStep: below(0, state.reusesLeft),
    }),
    phases: {
      ...(inexact && { inexactConjugateStep: phaseWith(inexact, inexact.end) }),
      conjugateStep: phaseWith(undefined, 'step'),
    },
  };
};
