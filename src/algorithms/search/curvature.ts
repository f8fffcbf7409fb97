/**
 * The negative Hessian H, as directions b that are conjugate (bᵢᵀHbⱼ = 0) and one standard error long. H itself is
 * never formed: a covariate of 2e7 + z would leave no digit of its small eigenvalue. Each Hb is a difference of
 * gradients along b, taken again whenever conjugation has changed b too much for the old one to be accurate.
 */
import { boundedLength } from '../lbfgs.js';
import { together, type Point, type Search } from '../target.js';
import { dot, moved, scaled } from '../vectors.js';
import { coordinatesWhere, type Landscape } from './landscape.js';

export interface Direction {
  readonly vector: Float64Array;
  /** H × vector */
  readonly response: Float64Array;
  /** The step that measured it, as a multiple of the vector. */
  readonly reach: number;
  /** From a central difference: how much more it curves on one side than on the other, as a share of the mean. */
  readonly skew?: number;
}

export interface Curvature {
  /** Each coordinate's standard error given the others. */
  readonly scales: Float64Array;
  /** Along these, bᵀHb is 1 or −1. */
  readonly curved: readonly Direction[];
  /** Coordinates that are flat by themselves. */
  readonly idle: readonly number[];
  /** The other directions with no curvature, each as long as it is known to be flat for. */
  readonly flat: readonly Float64Array[];
  /** Some of the idle coordinates curve upwards together. */
  readonly isTwisted: boolean;
  /** The target failed too near the point to tell whether one of those is flat. */
  readonly isObscured: boolean;
}

/** On a log scale this is a standard error of 30: the estimate is at a bound, or the data say nothing. */
const FLAT_IF_BOUNDED = 1e-3;
const LONGEST_BOUNDED_STEP = 0.05;
/** The most by which a trial changes the step, and the most trials. */
const LARGEST_JUMP = 1e4;
const MOST_TRIALS = 14;
const MOST_ROUNDS = 6;

export const bendOf = ({ vector, response }: Direction): number => dot(vector, response);

export const isSaddle = ({ curved, isTwisted }: Curvature): boolean =>
  isTwisted || curved.some((direction) => bendOf(direction) < 0);

/** What rounding can do to a value, or a slope, in which terms of this many standard errors cancel. */
export const roundingOf = (x: Float64Array, { scales }: Curvature, { epsilon }: Landscape): number =>
  100 * epsilon * x.reduce((sum, value, i) => sum + Math.abs(value) / scales[i], 0);

const stretched = ({ vector, response, reach }: Direction, factor: number): Direction => ({
  vector: scaled(vector, factor),
  response: scaled(response, factor),
  reach: reach / factor,
});

/** Gram–Schmidt in H's inner product, against directions with bᵀHb = ±1. */
function conjugated({ vector, response, reach }: Direction, pivots: readonly Direction[]): Direction {
  const [rest, restResponse] = [vector.slice(), response.slice()];
  for (const pivot of pivots) {
    const share = dot(rest, pivot.response) * Math.sign(bendOf(pivot));
    for (let i = 0; i < rest.length; i++) {
      rest[i] -= share * pivot.vector[i];
      restResponse[i] -= share * pivot.response[i];
    }
  }
  return { vector: rest, response: restResponse, reach };
}

/** The value of bᵀHb below which a direction counts as flat. Without `scales`, only logs and logits have one. */
function floorOf(vector: Float64Array, { isBounded, resolution }: Landscape, scales?: Float64Array): number {
  let [bounded, unbounded] = [0, 0];
  for (let i = 0; i < vector.length; i++) {
    const x = isBounded[i] ? vector[i] : scales ? vector[i] / scales[i] : 0;
    if (isBounded[i]) bounded += x * x;
    else unbounded += x * x;
  }
  return FLAT_IF_BOUNDED * bounded + unbounded / resolution ** 2;
}

/** Far from the maximum the gradient is large, and the step must be long enough to change it. */
const reachFor = (vector: Float64Array, { gradient }: Point, landscape: Landscape): number =>
  Math.min(
    landscape.step + 100 * Math.sqrt(landscape.epsilon) * Math.abs(dot(gradient, vector)),
    LONGEST_BOUNDED_STEP / boundedLength(vector, landscape),
  );

/** A one-sided difference looks downhill, where a plateau's edge is. The response is NaN if the target fails. */
function* difference(point: Point, vector: Float64Array, reach: number, sides: 1 | 2): Search<Direction> {
  const step = dot(point.gradient, vector) > 0 ? -reach : reach;
  const [far, near = point] = yield [step, -step]
    .slice(0, sides)
    .map((length) => ({ position: moved(point.position, length, vector) }));
  const response = scaled(moved(near.gradient, -1, far.gradient), 1 / (sides * step));
  const [first, middle, last] = [near, point, far].map(({ gradient }) => dot(gradient, vector));
  return { vector, reach, response, skew: Math.abs((first - 2 * middle + last) / (first - last)) };
}

/**
 * The right step depends on the curvature that it measures, so it is measured again until the two agree. If they
 * never do, the result has a reach of 0, and is as long as the direction was found to be flat for. Its
 * response is NaN if only a failure of the target ended that.
 */
function* measured(
  point: Point,
  guess: Float64Array,
  landscape: Landscape,
  scales?: Float64Array,
): Search<Direction> {
  let [length, tooShort, tooLong] = [1, 0, Infinity];
  let hasEdge = true;
  let flat = { vector: guess, response: scaled(guess, 0), reach: 0 };
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const vector = scaled(guess, length);
    const direction = yield* difference(point, vector, reachFor(vector, point, landscape), 1);
    const stretch = Math.max(Math.abs(bendOf(direction)), floorOf(vector, landscape, scales)) ** -0.5 || 0;
    const unit = stretched(direction, stretch);
    const miss = Math.abs(Math.log(unit.reach / reachFor(unit.vector, point, landscape)));
    if (miss <= Math.log(landscape.slack)) return unit;
    if (stretch > 1 && (trial === 0 || tooLong < Infinity)) flat = { ...direction, reach: 0 };
    if (stretch <= 1) hasEdge = stretch > 0 || (hasEdge && tooLong < Infinity);
    [tooShort, tooLong] = stretch > 1 ? [length, tooLong] : [tooShort, length];
    length *= Math.max(1 / LARGEST_JUMP, Math.min(stretch, LARGEST_JUMP));
    const isBracketed = tooShort > 0 && tooLong < Infinity;
    if (isBracketed && (length <= 2 * tooShort || length >= tooLong / 2))
      length = Math.sqrt(tooShort * tooLong);
  }
  return hasEdge ? flat : { ...flat, response: scaled(guess, NaN) };
}

/** A length with the coordinate's units, which is its standard error if the point is one from the maximum. */
function firstScale({ position, gradient }: Point, i: number, { isBounded }: Landscape): number {
  const scale = isBounded[i] ? 0.3 : Math.min(Math.abs(position[i]) || Infinity, 1 / Math.abs(gradient[i]));
  return scale < Infinity ? scale : 1;
}

export interface Hints {
  /** From a point nearby. */
  readonly scales?: Float64Array;
  /** The coordinates to measure. The others are held, and given a scale of 1. All by default. */
  readonly only?: readonly number[];
}

/** Good to a few per cent, from about one gradient per coordinate. It may take a ridge for curved. */
export function* coarseCurvature(point: Point, landscape: Landscape, hints: Hints = {}): Search<Curvature> {
  const { only = coordinatesWhere(landscape, () => true) } = hints;
  const zeros = new Float64Array(point.position.length);
  const axes = yield* together(
    only.map((i) =>
      measured(point, zeros.with(i, hints.scales?.[i] ?? firstScale(point, i, landscape)), landscape),
    ),
  );
  const scales = zeros.map(() => 1);
  only.forEach((i, k) => (scales[i] = axes[k].vector[i]));
  const isCurved = (direction: Direction): boolean =>
    direction.reach > 0 && Math.abs(bendOf(direction)) > floorOf(direction.vector, landscape, scales);
  const sizeOf = (direction: Direction): number =>
    Math.max(Math.abs(bendOf(direction)), floorOf(direction.vector, landscape, scales));
  // What is left of a measurement after most of it has cancelled is mostly error.
  const isAccurate = (direction: Direction): boolean =>
    direction.reach === 0 || sizeOf(direction) * landscape.slack ** 2 >= 1;

  const curved: Direction[] = [];
  let pending = axes.filter(isCurved);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const deferred: Direction[] = [];
    // A weakly determined log or logit comes last, or it would make every direction after it long.
    for (const each of pending.sort(
      (a, b) => boundedLength(a.vector, landscape) - boundedLength(b.vector, landscape),
    )) {
      const direction = conjugated(each, curved);
      if (isCurved(direction) && isAccurate(direction))
        curved.push(stretched(direction, sizeOf(direction) ** -0.5));
      else deferred.push(direction);
    }
    pending = deferred.map((each) => conjugated(each, curved));
    const stale = pending.filter((each) => !isAccurate(each));
    if (stale.length === 0) break;
    const fresh = yield* together(
      stale.map((each) =>
        measured(point, scaled(each.vector, Math.min(sizeOf(each) ** -0.5, LARGEST_JUMP)), landscape, scales),
      ),
    );
    pending = [...pending.filter(isAccurate), ...fresh];
  }
  // Two coordinates that matter only through their product, both at zero, make a saddle that neither shows alone.
  const inert = [...only.keys()].filter((k) => bendOf(axes[k]) === 0 && !landscape.isBounded[only[k]]);
  const isTwisted = inert.some((k) => inert.some((other) => axes[k].response[only[other]] !== 0));
  return {
    scales,
    curved,
    idle: only.filter((_, k) => !isCurved(axes[k])),
    flat: pending.map(({ vector }) => vector),
    isTwisted,
    isObscured: [...axes, ...pending].some((direction) => Number.isNaN(bendOf(direction))),
  };
}

/** Two steps must agree this well on a curvature. Along a ridge that bends, each shorter step finds less. */
const AGREEMENT = 0.25;
const MOST_REFINEMENTS = 2;
const LEAST_SHARE = 0.02;

/** By central differences along the coarse directions, with another step. Undefined if the target fails or is noisy there. */
export function* curvatureAt(
  point: Point,
  landscape: Landscape,
  scales?: Float64Array,
): Search<Curvature | undefined> {
  const coarse = yield* coarseCurvature(point, landscape, { scales });
  if (coarse.isObscured) return undefined;
  const curved: Direction[] = [];
  let unsure = coarse.curved.map((first) => ({ first, last: first, most: 1 }));
  for (let refinement = 0; refinement <= MOST_REFINEMENTS && unsure.length > 0; refinement++) {
    const again = yield* together(
      unsure.map(({ last: { vector, reach } }) => {
        const usual = reachFor(vector, point, landscape);
        // Where large terms cancel, the cube root of their rounding balances it against the truncation.
        const rounding =
          roundingOf(point.position, coarse, landscape) + roundingOf(vector, coarse, landscape);
        const fine = Math.max(usual / landscape.slack, Math.min(Math.cbrt(rounding), 3 * usual));
        const isAnother = refinement === 0 && Math.abs(Math.log(fine / reach)) > Math.LN2;
        return difference(point, vector, isAnother ? fine : reach / 3, 2);
      }),
    );
    unsure = unsure.flatMap(({ first, last, most }, k) => {
      const direction = conjugated(again[k], curved);
      const bend = bendOf(direction);
      const least = Math.max(LEAST_SHARE, floorOf(direction.vector, landscape, coarse.scales));
      const disagreement = Math.max(Math.abs(bend / bendOf(last) - 1), again[k].skew ?? 0);
      if (!(disagreement <= AGREEMENT && Math.abs(bend) > least))
        return [
          { first, last: direction, most: refinement === 0 ? Math.max(most, Math.abs(bend) || 0) : most },
        ];
      curved.push(stretched(direction, Math.abs(bend) ** -0.5));
      return [];
    });
  }
  // A false curvature fades with the step. One that does not is rounding, which would hide a true one.
  if (!unsure.every(({ last, most }) => Math.abs(bendOf(last)) < AGREEMENT * most)) return undefined;
  // It is flat for as far as the step that first found it, which reached whatever caused it.
  const faded = unsure.map(({ first, last }) =>
    scaled(last.vector, Math.max(1, first.reach / landscape.step)),
  );
  const flat = [...coarse.flat, ...faded].map(
    (vector) => conjugated({ vector, response: vector, reach: 0 }, curved).vector,
  );
  return { ...coarse, curved, flat };
}
