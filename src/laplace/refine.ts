/**
 * Steps between factorisations. The last factor preconditions conjugate gradients on the current K⁻¹ + W, at O(n²)
 * a step. They go on while they gain fast, and only ever lead to another exact step, which alone can end the search.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { select } from '../trace/primitives.js';
import { blocksTimes } from './algebra.js';
import { allFinite, and, below } from './logic.js';
import { solverIndex } from './routing.js';
import type { Settings } from './settings.js';
import type { Direction, Solver } from './solvers/solver.js';
import { PHASE, VISIT, type SolverName, type Stage } from './state.js';

/** Each step must cut the decrement to this share of the last. */
const SLOWEST = 0.6;

function combination([u, v]: Direction[], [s, t]: (Tensor | number)[]): Direction {
  return {
    deltaA: u.deltaA.mul(s).add(v.deltaA.mul(t)),
    deltaTheta: u.deltaTheta.mul(s).add(v.deltaTheta.mul(t)),
  };
}

export const refine =
  (name: SolverName, solver: Solver, settings: Settings): Stage =>
  (state) => {
    const { W, refinements } = state;
    const r = state.g.sub(state.a);
    // uᵀ(K⁻¹ + W)v, in which K⁻¹ δθ = δa.
    const inner = (u: Direction, v: Direction): Tensor =>
      u.deltaTheta.mul(v.deltaA.add(blocksTimes(W, v.deltaTheta))).sum();
    const plain = solver.solve(state, r);
    const conjugate = combination([plain, state], [1, inner(plain, state).div(inner(state, state)).neg()]);
    // The last direction is used again, as the density is not quadratic and that step was not exact.
    const directions = [conjugate, state];
    const lengths = directions.map((d) => r.mul(d.deltaTheta).sum().div(inner(d, d)));
    const direction = combination(directions, lengths);
    const decrement = r.mul(direction.deltaTheta).sum();
    const gains = and(
      allFinite(decrement),
      below(settings.tolerance ** 2 / 100, decrement),
      below(decrement, state.decrement.mul(SLOWEST)),
    );
    return {
      ...direction,
      decrement: select(gains, decrement, state.decrement),
      refinements: refinements.sub(1),
      stepLength: 1,
      visit: VISIT.lineSearch,
      phase: select(gains, PHASE.evaluate, PHASE.step + solverIndex(name)),
    };
  };
