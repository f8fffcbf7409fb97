/**
 * Steps between factorisations. The last factor preconditions conjugate gradients on the current K⁻¹ + W, at O(n²)
 * a step. They go on while they gain fast, and only ever lead to another exact step, which alone can end the search.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { select } from '../trace/primitives.js';
import { blocksTimes } from './algebra.js';
import { allFinite, and, below, is } from './logic.js';
import type { Settings } from './settings.js';
import type { Direction, Solver } from './solvers/solver.js';
import { PHASE, SEARCH_FROM_FULL_STEP, type Stage } from './state.js';

/** Each step must cut the decrement to this share of the last. */
const SLOWEST = 0.6;

export const scaled = ({ deltaA, deltaTheta }: Direction, length: Tensor | number): Direction => ({
  deltaA: deltaA.mul(length),
  deltaTheta: deltaTheta.mul(length),
});

function combination(directions: Direction[], lengths: (Tensor | number)[]): Direction {
  const [u, v] = directions.map((direction, i) => scaled(direction, lengths[i]));
  return { deltaA: u.deltaA.add(v.deltaA), deltaTheta: u.deltaTheta.add(v.deltaTheta) };
}

/** uᵀ(K⁻¹ + W)v, in which K⁻¹ δθ = δa. */
export const curvatureAlong = (W: Tensor, u: Direction, v: Direction): Tensor =>
  u.deltaTheta.mul(v.deltaA.add(blocksTimes(W, v.deltaTheta))).sum();

/** `otherwise` is the phase to go on to once the steps no longer gain. */
export const conjugateStep =
  (solve: Solver['solve'], otherwise: number, settings: Settings): Stage =>
  (state) => {
    const { W, refinements } = state;
    const r = state.g.sub(state.a);
    const inner = (u: Direction, v: Direction): Tensor => curvatureAlong(W, u, v);
    // Straight after a warm start the last direction is zero.
    const along = (d: Direction, x: Tensor): Tensor => select(is(inner(d, d), 0), 0, x.div(inner(d, d)));
    const plain = solve(state, r);
    const conjugate = combination([plain, state], [1, along(state, inner(plain, state)).neg()]);
    // The last direction is used again, as the density is not quadratic and that step was not exact.
    const directions = [conjugate, state];
    const lengths = directions.map((d) => along(d, r.mul(d.deltaTheta).sum()));
    const direction = combination(directions, lengths);
    const decrement = r.mul(direction.deltaTheta).sum();
    const negligible = settings.tolerance ** 2 / 100;
    const gains = and(
      allFinite(decrement),
      below(negligible, decrement),
      below(decrement, state.decrement.mul(SLOWEST)),
    );
    // At the present rate, the next step would find nothing left to do.
    const isLast = and(
      below(decrement, settings.tolerance),
      below(decrement.square(), state.decrement.mul(negligible)),
    );
    return {
      ...direction,
      decrement: select(gains, decrement, state.decrement),
      refinements: select(isLast, 0, refinements.sub(1)),
      ...SEARCH_FROM_FULL_STEP,
      phase: select(gains, PHASE.evaluate, otherwise),
    };
  };
