/**
 * The first Newton steps of a large dense problem, on a sketch of K. A step is taken only if it is close to the exact
 * one. Where K is smooth they reach the mode, and a single factorisation then confirms it.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, select } from '../trace/primitives.js';
import { blocksTimes, positiveRoot } from './algebra.js';
import { and, atMost, below, everywhere, firstOf, not } from './logic.js';
import { conjugateStep, curvatureAlong, scaled } from './refine.js';
import { exactEntry, solverIndex } from './routing.js';
import { MOST_ROUGH_STEPS, type Settings } from './settings.js';
import { factoriseSketch, solveWithSketch } from './solvers/sketch.js';
import type { Direction } from './solvers/solver.js';
import { signalToNoise } from './solvers/sqrt-k.js';
import { rootOfW } from './solvers/sqrt-w.js';
import { PHASE, VISIT, type Problem, type Stage, type State } from './state.js';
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

const positivePart = (S: Tensor): Tensor => (S.shape[1] === 1 ? S.square() : matMul(S, flip(S)));

/** Like `step`; or, if `isClipped`, like `clippedStep`. */
export const roughStep =
  (isClipped: boolean, settings: Settings): Stage =>
  (state) => {
    const W = isClipped ? positivePart(positiveRoot(state.W)) : state.W;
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
      stepLength: 1,
      visit: VISIT.lineSearch,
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
      const P = positivePart(S);
      const { sketch, succeeded } = factoriseSketch(state.K, P);
      const improve = (x: Direction): Direction & { remaining: Tensor } => {
        const residual = target.sub(x.deltaA).sub(blocksTimes(P, x.deltaTheta));
        const { deltaA, deltaTheta } = solveWithSketch({ ...state, ...sketch }, residual);
        return {
          deltaA: x.deltaA.add(deltaA),
          deltaTheta: x.deltaTheta.add(deltaTheta),
          remaining: residual.mul(deltaTheta).sum().abs(),
        };
      };
      const { remaining, ...point } = improve(improve(solveWithSketch({ ...state, ...sketch }, target)));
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
    const isConcave = everywhere(rootOfW(state, settings).isRoot);
    const solver = select(isConcave, solverIndex('sqrt-w'), solverIndex('sqrt-k'));
    return { isRough: 0, refinements: 0, solver, phase: exactEntry({ ...state, solver }) };
  };
