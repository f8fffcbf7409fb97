/** Looks for a direction in which a posterior has infinite mass. Draws show that only by chance. */
import { largest } from '../../../support/statistics.js';
import { answersTo, pointAt, together, valuesAt, type Point, type Search } from '../../target.js';
import { logDeterminant, moved, scaled } from '../../vectors.js';
import { coarseCurvature } from '../local/curvature.js';
import type { Frame } from '../../frame.js';
import { coordinatesWhere, indicatorOf, type Geometry } from '../geometry.js';
import { climbIn } from '../local/partial.js';

interface Ray {
  readonly origin: Float64Array;
  readonly direction: Float64Array;
  /** Whether it moves logs and logits. Otherwise the direction is about one standard error long. */
  readonly isLog: boolean;
}

/**
 * Distances along a ray, as logs. The tail is judged at the last two of `near` where the target does not fail, and may
 * be cleared by `far`. The prior takes no solves, and is judged beyond any scale that one would give it.
 */
const DISTANCES = {
  log: { near: [6, 9, 12], far: [20, 40], prior: [25, 30] },
  location: { near: [4.5, 7], far: [9, 12], prior: [40, 45] },
};

/** The log density of the log distance falls at least this steeply in a proper tail. A Cauchy's has a slope of −1. */
const LEAST_FALL = 0.05;

const distancesOn = ({ isLog }: Ray) => (isLog ? DISTANCES.log : DISTANCES.location);

const positionOn = ({ origin, direction, isLog }: Ray, t: number): Float64Array =>
  moved(origin, isLog ? t : Math.exp(t), direction);

/** The log density of the log distance t. */
interface Height {
  readonly t: number;
  readonly value: number;
}

const heightsOf = (ray: Ray, distances: readonly number[], points: readonly Point[]): Height[] =>
  distances.flatMap((t, k) => (points[k].failure ? [] : { t, value: points[k].value + (ray.isLog ? 0 : t) }));

function* heightsAt(ray: Ray, distances: readonly number[]): Search<Height[]> {
  return heightsOf(ray, distances, yield* valuesAt(distances.map((t) => positionOn(ray, t))));
}

/** Between the last two. NaN if there are not two. */
function slopeOf(heights: readonly Height[]): number {
  const [first, last] = heights.slice(-2);
  return last ? (last.value - first.value) / (last.t - first.t) : NaN;
}

function* isOpenInPrior(ray: Ray): Search<boolean> {
  const { prior } = distancesOn(ray);
  const points = yield* answersTo(
    prior.map((t) => ({ position: positionOn(ray, t), isValueEnough: true, isPriorEnough: true })),
  );
  return slopeOf(heightsOf(ray, prior, points)) > -LEAST_FALL;
}

/** For work on locations alone, whose steps must be free to be long. */
const withoutLogs = (geometry: Geometry): Geometry => ({
  ...geometry,
  isBounded: geometry.isBounded.map(() => false),
});

/** The log of the volume that some coordinates span at a position, by their curvature. NaN if that is not definite. */
function* logVolumeAt(position: Float64Array, only: readonly number[], geometry: Geometry): Search<number> {
  const point = yield* pointAt(position);
  if (point.failure) return NaN;
  const { curved } = yield* coarseCurvature(point, withoutLogs(geometry), { only });
  if (curved.length < only.length) return NaN;
  return logDeterminant(curved.map(({ vector }) => Float64Array.from(only, (i) => vector[i])));
}

/** `locations` have flat priors. As a scale grows each may spread in proportion, which can make up for a falling density. */
function* isEndless(ray: Ray, locations: readonly number[], geometry: Geometry): Search<boolean> {
  const { near, far } = distancesOn(ray);
  const heights = yield* heightsAt(ray, near);
  const slope = slopeOf(heights);
  let spreading = 0;
  if (ray.isLog && slope <= -LEAST_FALL && slope + locations.length > -LEAST_FALL) {
    // The nearest two, as further out the gradient is mostly rounding.
    const ends = heights.slice(0, 2);
    const volumes = yield* together(
      ends.map(({ t }) => logVolumeAt(positionOn(ray, t), locations, geometry)),
    );
    spreading = slopeOf(ends.map(({ t }, k) => ({ t, value: volumes[k] })));
  }
  if (!(slope + spreading > -LEAST_FALL)) return false;
  return slopeOf([...heights, ...(yield* heightsAt(ray, far))]) + spreading > -LEAST_FALL;
}

const bothWays = (origin: Float64Array, direction: Float64Array, isLog: boolean): Ray[] =>
  [direction, scaled(direction, -1)].map((each) => ({ origin, direction: each, isLog }));

/** Only from far along a plateau does the curvature point down it exactly. */
const TO_THE_END = { maxIterations: 60, tolerance: 1e-12 };

/** Along the conjugate directions of some locations, from their best values. Those show separation, and aliases. */
function* raysAmong(only: readonly number[], start: Float64Array, geometry: Geometry): Search<Ray[]> {
  const point = yield* climbIn(only, start, TO_THE_END, withoutLogs(geometry));
  if (point.failure) return [];
  const { curved, flat, scales } = yield* coarseCurvature(point, withoutLogs(geometry), { only });
  // A flat direction is as long as rounding allows already.
  const toScale = (vector: Float64Array): Float64Array =>
    scaled(vector, 1 / largest(vector.map((x, i) => Math.abs(x) / scales[i])));
  const directions = [...curved.map(({ vector }) => vector), ...flat.map(toScale)];
  return directions.flatMap((direction) => bothWays(point.position, direction, false));
}

function* raysWhere(rays: readonly Ray[], holds: (ray: Ray) => Search<boolean>): Search<Ray[]> {
  const answers = yield* together(rays.map(holds));
  return rays.filter((_, k) => answers[k]);
}

/** The coordinates that move along an endless tail, each with the end of its line that it goes to, as −1 or 1. */
export type Tail = ReadonlyMap<number, number>;

/** A coordinate is named if it moves by this share of what the fastest does, in units of their scales. */
const NAMED_SHARE = 0.01;

function tailOf({ direction }: Ray, { scales }: Frame): Tail {
  const rates = Array.from(direction, (x, i) => x / scales[i]);
  const least = NAMED_SHARE * Math.max(...rates.map(Math.abs));
  return new Map(rates.flatMap((rate, i) => (Math.abs(rate) > least ? [[i, Math.sign(rate)] as const] : [])));
}

/**
 * The tails that do not fall, along each of the `suspects` whose prior does not. If there is none, it tries the scales
 * all together, and combinations of the locations.
 */
export function* endlessTails(frame: Frame, suspects: readonly number[], geometry: Geometry): Search<Tail[]> {
  const { origin, scales } = frame;
  const { isBounded } = geometry;
  const axis = (i: number): Float64Array => indicatorOf([i], geometry);
  const axes = yield* raysWhere(
    suspects.flatMap((i) => bothWays(origin, axis(i).with(i, isBounded[i] ? 1 : scales[i]), isBounded[i])),
    isOpenInPrior,
  );
  const isOpen = (i: number): boolean => axes.some(({ direction }) => direction[i] > 0);
  // The search takes a term of an exponent for a log, but it spreads as a location does.
  const isMean = (i: number): boolean => geometry.isInExponent[i] && !geometry.isInCovariance[i];
  const locations = coordinatesWhere(geometry, (i) => isOpen(i) && (!isBounded[i] || isMean(i)));
  const logs = coordinatesWhere(geometry, (i) => isOpen(i) && !locations.includes(i));
  const endlessAmong = (rays: readonly Ray[]): Search<Ray[]> =>
    raysWhere(rays, (ray) => isEndless(ray, locations, geometry));

  const single = yield* endlessAmong(axes);
  if (single.length > 0) return single.map((ray) => tailOf(ray, frame));
  const combinations = locations.length > 1 ? yield* raysAmong(locations, origin, geometry) : [];
  if (logs.length > 1) combinations.push({ origin, direction: indicatorOf(logs, geometry), isLog: true });
  const joint = yield* endlessAmong(yield* raysWhere(combinations, isOpenInPrior));
  return joint.slice(0, 1).map((ray) => tailOf(ray, frame));
}
