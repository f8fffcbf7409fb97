/** Steps whose lengths are chosen lane by lane, from the values alone. The choice is not differentiated. */
import type { Tensor } from '@tensorflow/tfjs';
import { frozen, type Lanes } from '../../autodiff/solver.js';
import { and, atMost, below, is, not, or } from '../../laplace/method/logic.js';
import { withCommas } from '../../model/spec/limits.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { add, div, fill, map, mul, select, type Operand } from '../../trace/primitives.js';
import { rosenbrockStep, type Slopes } from './rosenbrock.js';

export const USUAL_TOLERANCE = 1e-7;

/** Rounding in the method's own sums would swamp a smaller one. */
export const LEAST_TOLERANCE = { 32: 1e-4, 64: 1e-13 };

/** For one stretch between events. */
const MOST_STEPS = 10_000;
const MOST_REJECTIONS = 40;

export const MISSED_TOLERANCE =
  `a differential equation could not be solved to its tolerance, in ${withCommas(MOST_STEPS)} steps, ` +
  'as when its solution is not finite or swings very fast';

export const noteOnSteps = (tolerance: number): Note =>
  noteOf(
    'adaptive-steps',
    `Differential equations are solved by a Rosenbrock method, with steps chosen for a relative error of ${tolerance.toExponential(0)}, ` +
      `or of no less than ${LEAST_TOLERANCE[32].toExponential(0)} in single precision.`,
  );

/** An error is relative to its part of the state, but to no less than these shares of that part's peak, and of the largest peak. */
const FLOORS = { own: 1e-4, all: 1e-10 };

const GROWTH = { safety: 0.85, least: 0.1, most: 6 };

/** A state of zeros has no size for an error to be relative to. So it may leave by a step of this share of the stretch. */
const FIRST_SHARE = 1e-9;

/** Longer than any stretch, so that the first try is the whole of one. */
const ENDLESS = 1e30;

export type Named = Readonly<Record<string, Tensor>>;

export const numbered = (prefix: string, parts: readonly Tensor[]): Named =>
  Object.fromEntries(parts.map((part, i) => [prefix + i, part]));

export const partsOf = (named: Named, prefix: string, count: number): Tensor[] =>
  Array.from({ length: count }, (_, i) => named[prefix + i]);

const largestOf = (parts: readonly Operand[]): Tensor =>
  parts.reduce((most: Tensor, part) => map('max', most, part), fill(0, []));

export interface Step {
  readonly state: readonly Tensor[];
  /** How far the time has moved, and whether that is the whole way. */
  readonly taken: Tensor;
  readonly hasArrived: Tensor;
  readonly hasFailed: Tensor;
  readonly memory: Named;
}

export class Adaptive {
  readonly first: Named;
  private readonly tolerance: number;

  constructor(
    { count, precision }: Lanes,
    private readonly size: number,
    tolerance: number,
  ) {
    this.tolerance = Math.max(tolerance, LEAST_TOLERANCE[precision]);
    const zero = fill(0, [count]);
    const peaks = numbered('peak', Array<Tensor>(size).fill(zero));
    this.first = { length: fill(ENDLESS, [count]), steps: zero, rejections: zero, ...peaks };
  }

  /** The largest of some errors, in units of what is allowed for a state that has gone from one value to another. */
  measure(errors: readonly Tensor[], from: readonly Tensor[], to: readonly Tensor[], memory: Named): Tensor {
    const sizes = from.map((part, i) => largestOf([map('abs', part), map('abs', to[i])]));
    const peaks = partsOf(memory, 'peak', this.size);
    const least = mul(FLOORS.all, largestOf([...peaks, ...sizes]));
    const shares = errors.map((error, i) => {
      const scale = largestOf([sizes[i], mul(FLOORS.own, peaks[i]), least]);
      return div(map('abs', error), select(is(scale, 0), 1, scale));
    });
    return frozen(div(largestOf(shares), this.tolerance));
  }

  /** One try at a step towards the end of `span`. It is a fixed share of that, so the ends' derivatives pass through every step. */
  step(slopes: Slopes, time: Tensor, state: readonly Tensor[], span: Tensor, memory: Named): Step {
    const distance = frozen(map('abs', span));
    const isLast = atMost(distance, memory.length);
    const share = select(isLast, 1, div(memory.length, distance));
    const h = mul(share, span);
    const { next, error } = rosenbrockStep(slopes, time, state, h);
    const measured = this.measure(error, state, next, memory);
    const isFinite = next.reduce(
      (all: Tensor, part) => and(all, map('isFinite', part)),
      map('isFinite', measured),
    );
    const ratio = select(isFinite, measured, ENDLESS);
    const peaks = partsOf(memory, 'peak', this.size).map((peak, i) =>
      frozen(largestOf([peak, map('abs', state[i])])),
    );
    const isLeaving = and(isFinite, is(largestOf(peaks), 0), atMost(share, FIRST_SHARE));
    const isAccepted = or(atMost(ratio, 1), isLeaving);
    const hasArrived = and(isAccepted, isLast);

    const ideal = mul(GROWTH.safety, map('pow', map('max', ratio, 1 / ENDLESS), -1 / 5));
    const tried = mul(share, distance);
    const length = mul(tried, map('min', map('max', ideal, GROWTH.least), GROWTH.most));
    const steps = select(hasArrived, 0, add(memory.steps, 1));
    const rejections = select(isAccepted, 0, add(memory.rejections, 1));
    return {
      state: state.map((part, i) => select(isAccepted, next[i], part)),
      taken: select(isAccepted, h, 0),
      hasArrived,
      hasFailed: not(and(below(steps, MOST_STEPS), below(rejections, MOST_REJECTIONS))),
      memory: {
        // A step that was cut short by its end says little about the next.
        length: select(and(hasArrived, below(GROWTH.most, ideal)), map('max', length, memory.length), length),
        steps,
        rejections,
        ...numbered('peak', peaks),
      },
    };
  }
}
