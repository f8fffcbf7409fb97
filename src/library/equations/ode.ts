/** Differential equations, by steps that are chosen to meet a tolerance. */
import type { Tensor } from '@tensorflow/tfjs';
import { solved, type Lanes } from '../../autodiff/solver.js';
import { below, everywhere, or } from '../../laplace/method/logic.js';
import * as check from '../../support/checks.js';
import { guarded } from '../../trace/guards.js';
import { iterate } from '../../trace/iterate.js';
import { add, broadcastShape, fill, reshape, select, sub } from '../../trace/primitives.js';
import { toTensor, type TensorLike } from '../define.js';
import { Adaptive, MISSED_TOLERANCE, noteOnSteps, numbered, partsOf, type Named } from './adaptive.js';
import { closureOver, solveAnywhere, tensorsIn, toleranceOf } from './calls.js';
import type { Slopes } from './rosenbrock.js';

export interface OdeOptions {
  /** 0 if left out. */
  readonly from?: TensorLike;
  /** A time for each element of the state, or one for all. */
  readonly to: TensorLike;
  /** The relative error that a step may have. 1e-7 if left out. */
  readonly tolerance?: number;
}

/** The last state, and then whether each lane has failed. */
function integrated(
  lanes: Lanes,
  slopes: Slopes,
  [from, to, ...initial]: Tensor[],
  tolerance: number,
): Tensor[] {
  const adaptive = new Adaptive(lanes, initial.length, tolerance);
  const zero = fill(0, [lanes.count]);
  const first: Named = {
    time: from,
    isOver: zero,
    hasFailed: zero,
    ...numbered('y', initial),
    ...adaptive.first,
  };
  const last = iterate(first, (now) => {
    const state = partsOf(now, 'y', initial.length);
    const span = select(now.isOver, 0, sub(to, now.time));
    const step = adaptive.step(slopes, now.time, state, span, now);
    const hasFailed = select(now.isOver, now.hasFailed, step.hasFailed);
    const isOver = or(now.isOver, or(step.hasArrived, hasFailed));
    const next = {
      time: add(now.time, step.taken),
      isOver,
      hasFailed,
      ...numbered('y', step.state),
      ...step.memory,
    };
    return { next, isDone: everywhere(isOver) };
  });
  return [...partsOf(last, 'y', initial.length), last.hasFailed];
}

/**
 * Solves d state / dt = derivative(t, state), stiff or not, and returns the state at `to`. The state is a list of tensors.
 * Their elements are separate systems, each with steps of its own, so `derivative` must work element by element.
 */
export function ode(
  derivative: (time: Tensor, state: Tensor[]) => readonly TensorLike[],
  initial: readonly TensorLike[],
  options: OdeOptions,
): Tensor[] {
  check.callable('ode: derivative', derivative);
  check.checkKeys('ode: options', options, ['from', 'to', 'tolerance']);
  const tolerance = toleranceOf('ode: options.tolerance', options.tolerance);
  return solveAnywhere('ode', () => {
    const start = tensorsIn('ode: initial', initial);
    const given = [
      toTensor('ode: options.from', options.from ?? 0),
      toTensor('ode: options.to', options.to),
      ...start,
    ];
    const least = broadcastShape(given.map((each) => each.shape));
    const { shape, closure } = closureOver('ode: derivative', 1 + start.length, least, ([time, ...state]) =>
      tensorsIn('ode: the result of derivative', derivative(time, state), start.length),
    );
    const results = solved({
      shape,
      reads: [...given, ...closure.captured],
      lengths: Array<number>(start.length + 1).fill(1),
      notes: [noteOnSteps(tolerance)],
      define(lanes) {
        const slopes: Slopes = (time, state) => closure.call([time, ...state], lanes.of);
        return integrated(lanes, slopes, given.map(lanes.of), tolerance);
      },
    }).map((result) => reshape(result, shape));
    return guarded(results.slice(0, -1), below(0, results[start.length]), MISSED_TOLERANCE);
  });
}
