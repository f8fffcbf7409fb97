/** Kinetics from differential equations. A steady state is found by repeating its doses, and its derivatives converge with it. */
import type { Tensor } from '@tensorflow/tfjs';
import { frozen, type Lanes } from '../../autodiff/solver.js';
import { uniformValue, variableAncestry } from '../../graph/node.js';
import { and, atMost, below, not } from '../../laplace/method/logic.js';
import { withCommas } from '../../model/spec/limits.js';
import type { Closure } from '../../trace/closure.js';
import { add, div, fill, map, select, sub } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import { Adaptive, numbered, partsOf } from '../equations/adaptive.js';
import { unknown } from '../equations/calls.js';
import { jacobianOf } from '../equations/rosenbrock.js';
import type { Kinetics } from './kinetics.js';

const MOST_CYCLES = 1000;

export const NO_STEADY_STATE =
  `a steady state was not reached in ${withCommas(MOST_CYCLES)} doses, ` +
  'as when they come faster than a saturable route clears them, or some compartment only fills';

/** Rounding and the steps' own changes can hide a rate of convergence that is slower than this. */
const LEAST_GAIN = 0.01;

/** `derivative` takes the time, the state and then the covariates. */
export function byEquations(derivative: Closure, size: number, tolerance: number, lanes: Lanes): Kinetics {
  const adaptive = new Adaptive(lanes, size, tolerance);
  const zero = fill(0, [lanes.count]);
  return {
    first: {
      ...adaptive.first,
      cycles: zero,
      change: zero,
      ...numbered('trough', Array<Tensor>(size).fill(zero)),
    },
    step({ time, state, rates, covariates, memory }, span) {
      const slopes = (t: Tensor, y: readonly Tensor[]): Tensor[] =>
        derivative.call([t, ...y, ...covariates], lanes.of).map((slope, i) => add(slope, rates[i]));
      return adaptive.step(slopes, time, state, span, memory);
    },
    settle({ state, memory }) {
      const before = partsOf(memory, 'trough', size);
      const change = adaptive.measure(
        state.map((part, i) => sub(part, before[i])),
        before,
        state,
        memory,
      );
      // Changes that shrink by ρ have 1 / (1 − ρ) times the last one still to come.
      const gain = sub(1, div(change, select(below(0, memory.change), memory.change, 1)));
      const isSettled = and(atMost(2, memory.cycles), atMost(change, map('max', gain, LEAST_GAIN)));
      const cycles = select(isSettled, 0, add(memory.cycles, 1));
      const hasFailed = not(below(cycles, MOST_CYCLES));
      return {
        state,
        isSettled,
        hasFailed,
        memory: { cycles, change, ...numbered('trough', state.map(frozen)) },
      };
    },
  };
}

/** Whether the slopes are a matrix times the state, so that doses superpose. */
export function isLinear(derivative: Closure, size: number, covariates: readonly Tensor[]): boolean {
  const { shape } = derivative.inputs[0];
  const slopes = (t: Tensor, y: readonly Tensor[]): Tensor[] =>
    derivative.call([t, ...y, ...covariates], (each) => each);
  const time = unknown(shape);
  const state = Array.from({ length: size }, () => unknown(shape));
  const entries = jacobianOf(slopes, time, state).flatMap(([, ...row]) => row.map(nodeOf));
  const read = variableAncestry(entries);
  const atZero = slopes(time, Array<Tensor>(size).fill(fill(0, shape)));
  return (
    !state.some((part) => read.includes(nodeOf(part))) &&
    atZero.every((slope) => uniformValue(nodeOf(slope)) === 0)
  );
}
