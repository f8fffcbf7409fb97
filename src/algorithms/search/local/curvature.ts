/**
 * The negative Hessian H, as directions b that are conjugate (bᵢᵀHbⱼ = 0) and one standard error long. H itself is
 * never formed: a covariate of 2e7 + z would leave no digit of its small eigenvalue. Each Hb is a difference of
 * gradients along b, taken again whenever conjugation has changed b too much for the old one to be accurate.
 */
import { boundedLength } from '../../lbfgs.js';
import { together, type Point, type Query, type Search } from '../../target.js';
import { dot, moved, scaled } from '../../vectors.js';
import { coordinatesWhere, type Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';

export interface Direction {
  readonly vector: Float64Array;
  /** H × vector */
  readonly response: Float64Array;
  /** The step that measured it, as a multiple of the vector. */
  readonly reach: number;
  /** From a central difference: how much more it curves on one side than on the other, as a share of the mean. */
  readonly skew?: number;
  /** The rate at which the latent values change along the vector, if the target gave them. */
  readonly latentRate?: Float64Array;
}

/** One end of a central difference. A target that gives its latent values here gets `latentRate` for nothing. */
interface CentralQuery extends Query {
  readonly isCentral: boolean;
}

export const isCentral = (query: Query): boolean => (query as Partial<CentralQuery>).isCentral === true;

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
const MOST_PASSES = 6;

export const bendOf = ({ vector, response }: Direction): number => dot(vector, response);

export const isSaddle = ({ curved, isTwisted }: Curvature): boolean =>
  isTwisted || curved.some((direction) => bendOf(direction) < 0);

/** What rounding can do to a value, or a slope, in which terms of this many standard errors cancel. */
export const roundingOf = (x: Float64Array, { scales }: Curvature, { epsilon }: Geometry): number =>
  100 * epsilon * x.reduce((sum, value, i) => sum + Math.abs(value) / scales[i], 0);

export const stretched = ({ vector, response, reach, latentRate }: Direction, factor: number): Direction => ({
  vector: scaled(vector, factor),
  response: scaled(response, factor),
  reach: reach / factor,
  latentRate: latentRate && scaled(latentRate, factor),
});

/** Gram–Schmidt in H's inner product, against directions with bᵀHb = ±1. */
export function conjugated(direction: Direction, pivots: readonly Direction[]): Direction {
  const rest = direction.vector.slice();
  const restResponse = direction.response.slice();
  let { latentRate } = direction;
  for (const pivot of pivots) {
    const share = dot(rest, pivot.response) * Math.sign(bendOf(pivot));
    for (let i = 0; i < rest.length; i++) {
      rest[i] -= share * pivot.vector[i];
      restResponse[i] -= share * pivot.response[i];
    }
    latentRate &&= pivot.latentRate && moved(latentRate, -share, pivot.latentRate);
  }
  return { vector: rest, response: restResponse, reach: direction.reach, latentRate };
}

/** The value of bᵀHb below which a direction counts as flat. Without `scales`, only logs and logits have one. */
export function floorOf(
  vector: Float64Array,
  { isBounded, resolution }: Geometry,
  scales?: Float64Array,
): number {
  let bounded = 0;
  let unbounded = 0;
  for (let i = 0; i < vector.length; i++) {
    const x = isBounded[i] ? vector[i] : scales ? vector[i] / scales[i] : 0;
    if (isBounded[i]) bounded += x * x;
    else unbounded += x * x;
  }
  return FLAT_IF_BOUNDED * bounded + unbounded / resolution ** 2;
}

/** Far from the maximum the gradient is large, and the step must be long enough to change it. */
export const reachFor = (vector: Float64Array, { gradient }: Point, geometry: Geometry): number =>
  Math.min(
    geometry.step + 100 * Math.sqrt(geometry.epsilon) * Math.abs(dot(gradient, vector)),
    LONGEST_BOUNDED_STEP / boundedLength(vector, geometry),
  );

/** A one-sided difference looks downhill, where a plateau's edge is. The response is NaN if the target fails. */
export function* difference(
  point: Point,
  vector: Float64Array,
  reach: number,
  sides: 1 | 2,
): Search<Direction> {
  const step = dot(point.gradient, vector) > 0 ? -reach : reach;
  const [far, near = point] = yield [step, -step].slice(0, sides).map((length): CentralQuery => ({
    position: moved(point.position, length, vector),
    guess: point.latent,
    isCentral: sides === 2,
  }));
  const response = scaled(moved(near.gradient, -1, far.gradient), 1 / (sides * step));
  const [first, middle, last] = [near, point, far].map(({ gradient }) => dot(gradient, vector));
  const skew = Math.abs((first - 2 * middle + last) / (first - last));
  const change = sides === 2 && far.latent && near.latent ? moved(far.latent, -1, near.latent) : undefined;
  return { vector, reach, response, skew, latentRate: change && scaled(change, 1 / (2 * step)) };
}

/**
 * The right step depends on the curvature that it measures, so it is measured again until the two agree. If they
 * never do, the result has a reach of 0, and is as long as the direction was found to be flat for. Its
 * response is NaN if only a failure of the target ended that.
 */
function* measured(
  point: Point,
  guess: Float64Array,
  geometry: Geometry,
  scales?: Float64Array,
): Search<Direction> {
  let length = 1;
  let tooShort = 0;
  let tooLong = Infinity;
  let hasEdge = true;
  let flat = { vector: guess, response: scaled(guess, 0), reach: 0 };
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const vector = scaled(guess, length);
    const direction = yield* difference(point, vector, reachFor(vector, point, geometry), 1);
    const stretch = Math.max(Math.abs(bendOf(direction)), floorOf(vector, geometry, scales)) ** -0.5 || 0;
    const unit = stretched(direction, stretch);
    const miss = Math.abs(Math.log(unit.reach / reachFor(unit.vector, point, geometry)));
    if (miss <= Math.log(geometry.slack)) return unit;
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
function firstScale({ position, gradient }: Point, i: number, { isBounded }: Geometry): number {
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
export function* coarseCurvature(point: Point, geometry: Geometry, hints: Hints = {}): Search<Curvature> {
  const { only = coordinatesWhere(geometry, () => true) } = hints;
  const zeros = new Float64Array(point.position.length);
  const axes = yield* together(
    only.map((i) =>
      measured(point, zeros.with(i, hints.scales?.[i] ?? firstScale(point, i, geometry)), geometry),
    ),
  );
  const scales = zeros.map(() => 1);
  only.forEach((i, k) => (scales[i] = axes[k].vector[i]));
  const isCurved = (direction: Direction): boolean =>
    direction.reach > 0 && Math.abs(bendOf(direction)) > floorOf(direction.vector, geometry, scales);
  const sizeOf = (direction: Direction): number =>
    Math.max(Math.abs(bendOf(direction)), floorOf(direction.vector, geometry, scales));
  // What is left of a measurement after most of it has cancelled is mostly error.
  const isAccurate = (direction: Direction): boolean =>
    direction.reach === 0 || sizeOf(direction) * geometry.slack ** 2 >= 1;

  const curved: Direction[] = [];
  let pending = axes.filter(isCurved);
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const deferred: Direction[] = [];
    // A weakly determined log or logit comes last, or it would make every direction after it long.
    for (const each of pending.sort(
      (a, b) => boundedLength(a.vector, geometry) - boundedLength(b.vector, geometry),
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
        measured(point, scaled(each.vector, Math.min(sizeOf(each) ** -0.5, LARGEST_JUMP)), geometry, scales),
      ),
    );
    pending = [...pending.filter(isAccurate), ...fresh];
  }
  // Two coordinates that matter only through their product, both at zero, make a saddle that neither shows alone.
  const inert = [...only.keys()].filter((k) => bendOf(axes[k]) === 0 && !geometry.isBounded[only[k]]);
  const areCoupled = inert.some((k) => inert.some((other) => axes[k].response[only[other]] !== 0));
  return {
    scales,
    curved,
    idle: only.filter((_, k) => !isCurved(axes[k])),
    flat: pending.map(({ vector }) => vector),
    isTwisted: areCoupled && uses('twisted-saddles'),
    isObscured: [...axes, ...pending].some((direction) => Number.isNaN(bendOf(direction))),
  };
}

/** That of the unbounded coordinates alone. */
export const locationCurvature = (point: Point, geometry: Geometry): Search<Curvature> =>
  coarseCurvature(point, geometry, { only: coordinatesWhere(geometry, (i) => !geometry.isBounded[i]) });
