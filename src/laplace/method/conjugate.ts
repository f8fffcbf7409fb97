/** Steps between factorisations: conjugate gradients on the present curvature, preconditioned by the last factor. */
import type { Tensor } from '@tensorflow/tfjs';
import { select } from '../../trace/primitives.js';
import { allFinite, and, below, is } from './logic.js';
import type { Tensors } from './problem.js';
import { scaled, type Direction } from './solver.js';

/** Each step must cut the decrement to this share of the last. */
const SLOWEST = 0.6;

function combination(directions: Direction[], lengths: (Tensor | number)[]): Direction {
  const [u, v] = directions.map((direction, i) => scaled(direction, lengths[i]));
  return { deltaA: u.deltaA.add(v.deltaA), deltaTheta: u.deltaTheta.add(v.deltaTheta) };
}

/** `state` has the last direction, `plain` is the old factor's, and `inner` is the product that the curvature defines. */
export function conjugateDirection(
  state: Direction & Tensors<'g' | 'a' | 'decrement' | 'reusesLeft'>,
  plain: Direction,
  inner: (u: Direction, v: Direction) => Tensor,
  tolerance: number,
): Direction & Tensors<'decrement' | 'reusesLeft' | 'gains'> {
  const r = state.g.sub(state.a);
  // Straight after a warm start the last direction is zero.
  const along = (d: Direction, x: Tensor): Tensor => select(is(inner(d, d), 0), 0, x.div(inner(d, d)));
  const conjugate = combination([plain, state], [1, along(state, inner(plain, state)).neg()]);
  // The last direction is used again, as the density is not quadratic and that step was not exact.
  const directions = [conjugate, state];
  const lengths = directions.map((d) => along(d, r.mul(d.deltaTheta).sum()));
  const direction = combination(directions, lengths);
  const decrement = r.mul(direction.deltaTheta).sum();
  const last = state.decrement;
  const negligible = tolerance ** 2 / 100;
  const gains = and(allFinite(decrement), below(negligible, decrement), below(decrement, last.mul(SLOWEST)));
  // At the present rate, the next step would find nothing left to do.
  const isLast = and(below(decrement, tolerance), below(decrement.square(), last.mul(negligible)));
  const reusesLeft = select(isLast, 0, state.reusesLeft.sub(1));
  return { ...direction, decrement: select(gains, decrement, last), reusesLeft, gains };
}
