/**
 * Steps between factorisations. The last factor preconditions conjugate gradients on the current K⁻¹ + W, at O(n²)
 * a step. They go on while they gain fast, and only ever lead to another exact step, which alone can end the search.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { select } from '../../trace/primitives.js';
import { allFinite, and, below, is } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import { curvatureAlong, scaled, type Direction, type Solver } from '../method/solver.js';
import { isSerialAndDense, type Phase, type Result, type Shortcut } from '../schedule/phase.js';
import { SEARCH_FROM_FULL_STEP, type State } from '../schedule/record.js';

/** The orders from which the factor of a warm start is reused, whose W is closer, and from which every factor is. */
const SMALLEST = { warm: 64, cold: 200 };

/** Where there may be several modes, a factor is reused only below this decrement; and an inexact one below that. */
const NEAR = 4;
const SETTLED = 1;

/** Each step must cut the decrement to this share of the last. */
const SLOWEST = 0.6;

function combination(directions: Direction[], lengths: (Tensor | number)[]): Direction {
  const [u, v] = directions.map((direction, i) => scaled(direction, lengths[i]));
  return { deltaA: u.deltaA.add(v.deltaA), deltaTheta: u.deltaTheta.add(v.deltaTheta) };
}

function conjugateStep(
  state: State<'reusesLeft'>,
  solve: (r: Tensor) => Direction,
  tolerance: number,
): Result {
  const r = state.g.sub(state.a);
  const inner = (u: Direction, v: Direction): Tensor => curvatureAlong(state.W, u, v);
  // Straight after a warm start the last direction is zero.
  const along = (d: Direction, x: Tensor): Tensor => select(is(inner(d, d), 0), 0, x.div(inner(d, d)));
  const plain = solve(r);
  const conjugate = combination([plain, state], [1, along(state, inner(plain, state)).neg()]);
  // The last direction is used again, as the density is not quadratic and that step was not exact.
  const directions = [conjugate, state];
  const lengths = directions.map((d) => along(d, r.mul(d.deltaTheta).sum()));
  const direction = combination(directions, lengths);
  const decrement = r.mul(direction.deltaTheta).sum();
  const [last, negligible] = [state.decrement, tolerance ** 2 / 100];
  const gains = and(allFinite(decrement), below(negligible, decrement), below(decrement, last.mul(SLOWEST)));
  // At the present rate, the next step would find nothing left to do.
  const isLast = and(below(decrement, tolerance), below(decrement.square(), last.mul(negligible)));
  const reusesLeft = select(isLast, 0, state.reusesLeft.sub(1));
  return {
    ...direction,
    ...SEARCH_FROM_FULL_STEP,
    decrement: select(gains, decrement, last),
    reusesLeft,
    gains,
  };
}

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
    run: (state, _, solver) =>
      conjugateStep(state, (r) => (own ?? solver).solve(state, r), settings.tolerance),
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
