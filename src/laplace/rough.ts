/**
 * The first Newton steps of a large dense problem, on a sketch of K. A step is taken only if it is close to the exact
 * one. Where K is smooth they reach the mode, and a single factorisation then confirms it.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { select } from '../trace/primitives.js';
import { fromRoot, positiveRoot } from './algebra.js';
import { and, atMost, below, firstOf, not } from './logic.js';
import { conjugateStep, curvatureAlong, scaled } from './refine.js';
import { exactEntry, solverIndex } from './routing.js';
import { MOST_ROUGH_STEPS, type Settings } from './settings.js';
import { factoriseSketch, solveWithSketch } from './solvers/sketch.js';
import { improved, type Direction } from './solvers/solver.js';
import { signalToNoise } from './solvers/sqrt-k.js';
import { isConcave } from './solvers/sqrt-w.js';
import { PHASE, SEARCH_FROM_FULL_STEP, type Problem, type Stage, type State } from './state.js';
import { warmStartWith } from './warm-start.js';

/** The best length along an exact step is 1. One that is off by more than this factor shows a poor sketch. */
const MOST_MISJUDGED = 1.5;

/** Below this decrement W has nearly settled, and the sketch is kept. */
const SETTLED = 1;

/** The decrement that may be left between a rough warm start and the exact one: half an sd. */
const WARM_START_ERROR = 0.25;

/** Past this |Wᵢᵢ| Kᵢᵢ, a sketch's steps round enough to part θ from Ka. */
const SHARPEST = 1e5;

const isMild = (state: State): Tensor => below(signalToNoise(state).max(), SHARPEST);

/** Like `step`; or, if `isClipped`, like `clippedStep`. */
export const roughStep =
  (isClipped: boolean, settings: Settings): Stage =>
  (state) => {
    const W = isClipped ? fromRoot(positiveRoot(state.W)) : state.W;
    const { sketch, succeeded } = factoriseSketch(state.K, W);
    const r = state.g.sub(state.a);
    const direction = solveWithSketch({ ...state, ...sketch }, r);
    const slope = r.mul(direction.deltaTheta).sum();
    const length = slope.div(curvatureAlong(W, direction, direction));
    const decrement = slope.mul(length);
    const takesStep = and(
      succeeded,
      isMild(state),
      below(1 / MOST_MISJUDGED, length),
      below(length, MOST_MISJUDGED),
      below(isClipped ? settings.tolerance : settings.tolerance ** 2, decrement),
      below(state.iterations, MOST_ROUGH_STEPS),
    );
    return {
      ...sketch,
      ...scaled(direction, length),
      decrement: select(takesStep, decrement, state.decrement),
      iterations: state.iterations.add(takesStep),
      refinements: isClipped ? 0 : below(decrement, SETTLED).mul(settings.refinements),
      ...SEARCH_FROM_FULL_STEP,
      phase: firstOf(
        [
          [takesStep, PHASE.evaluate],
          [isClipped ? 0 : not(succeeded), PHASE.roughClippedStep],
        ],
        PHASE.dropSketch,
      ),
    };
  };

export const roughRefine = (settings: Settings): Stage =>
  conjugateStep(solveWithSketch, PHASE.dropSketch, settings);

/** Like `warmStart`, to which it gives way unless two refinements bring it to the same point. */
export const roughWarmStart =
  (problem: Problem, settings: Settings): Stage =>
  (state) =>
    warmStartWith(problem, settings, state, (S, target) => {
      const P = fromRoot(S);
      const { sketch, succeeded } = factoriseSketch(state.K, P);
      const solve = (r: Tensor): Direction => solveWithSketch({ ...state, ...sketch }, r);
      const improve = (x: Direction) => improved(solve, P, target, x);
      const { remaining, ...point } = improve(improve(solve(target)));
      return {
        ...point,
        succeeded,
        givesWay: not(and(succeeded, isMild(state), atMost(remaining, WARM_START_ERROR))),
      };
    });

/** Goes on with exact steps, by the first solver that can take this W. */
export const dropSketch =
  (settings: Settings): Stage =>
  (state) => {
    const solver = select(isConcave(state, settings), solverIndex('sqrt-w'), solverIndex('sqrt-k'));
    return { isRough: 0, refinements: 0, solver, phase: exactEntry({ ...state, solver }) };
  };
