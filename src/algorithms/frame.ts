/** Coordinates z in which a posterior is roughly standard normal, so that a sampler's work does not depend on units. */
import { normals, type Random } from '../support/random.js';
import { quantile } from '../support/statistics.js';
import type { Gaussian } from './gaussian.js';
import { answersTo, relayed, run, valuesAt, type Point, type Search, type Target } from './target.js';
import { combined, dot, logDeterminant, moved } from './vectors.js';
import { locationCurvature, type Curvature } from './search/local/curvature.js';
import { coordinatesWhere, type Geometry } from './search/geometry.js';
import { multistart, type SearchSettings } from './search/multistart.js';
import { shortened } from './search/local/preconditioner.js';

/** position = origin + Bz. Coordinates past those of the hyperparameters are left as they are. */
export interface Frame {
  readonly origin: Float64Array;
  /** B's columns. Without them, B is the diagonal of `scales`. */
  readonly columns?: readonly Float64Array[];
  readonly scales: Float64Array;
  /** Whether the origin is a mode, and B a root of the covariance there. */
  readonly isAtMode: boolean;
}

/** Bz */
export function spreadIn({ columns, scales }: Frame, z: Float64Array): Float64Array {
  if (!columns) return z.map((x, i) => x * (scales[i] ?? 1));
  const result = z.slice();
  result.set(combined(new Float64Array(columns.length), columns, z));
  return result;
}

export function positionIn(frame: Frame, z: Float64Array): Float64Array {
  const position = spreadIn(frame, z);
  frame.origin.forEach((u, i) => (position[i] += u));
  return position;
}

/** A point of the target, as one at z. */
function seenFrom({ columns, scales }: Frame, point: Point, z: Float64Array): Point {
  const { gradient } = point;
  const slopeOf = (slope: number, i: number): number =>
    columns?.[i] ? dot(columns[i], gradient) : slope * (scales[i] ?? 1);
  return { ...point, position: z, gradient: gradient.map(slopeOf) };
}

/** Runs a search that works in z. */
export const within = <Result>(frame: Frame, search: Search<Result>): Search<Result> =>
  relayed(
    search,
    (query) => ({ ...query, position: positionIn(frame, query.position) }),
    (point, query) => seenFrom(frame, point, query.position),
  );

/** The target as a function of z. */
export const targetIn = (frame: Frame, target: Target): Target => ({
  noise: target.noise,
  evaluate: (queries) => run(target, within(frame, answersTo(queries))),
});

/** log |det B| */
const logVolumeOf = ({ columns, scales }: Frame): number =>
  columns ? logDeterminant(columns) : scales.reduce((total, scale) => total + Math.log(scale), 0);

/** A Gaussian in z, as one in the target's coordinates. */
export const outOf = (frame: Frame, gaussian: Gaussian): Gaussian => ({
  mean: positionIn(frame, gaussian.mean),
  logDet: gaussian.logDet + logVolumeOf(frame),
  spread: (z) => spreadIn(frame, gaussian.spread(z)),
});

/** A start that is spread a little wider than the posterior, or as widely as the scales if there is no mode. */
export const scatteredIn = (frame: Frame, random: Random): Float64Array =>
  frame.origin.map(() => (frame.isAtMode ? 2 : 1) * (2 * random() - 1));

/** A log or logit seldom has a posterior sd above this, however flat its mode is. */
const WIDEST = 1;

function frameAt({ position }: Point, { curved, scales }: Curvature, geometry: Geometry): Frame {
  return {
    origin: position,
    columns: curved.map(({ vector }) => shortened(vector, WIDEST, geometry)),
    scales: scales.map((scale, i) => (geometry.isBounded[i] ? Math.min(scale, WIDEST) : scale)),
    isAtMode: true,
  };
}

/** With no mode to go by, logs and logits have a scale of 1, and the others what their curvature gives at the point. */
function* frameAround(point: Point, geometry: Geometry, isDense: boolean): Search<Frame> {
  const { position } = point;
  const curvature = point.failure ? undefined : yield* locationCurvature(point, geometry);
  const scales = curvature?.scales ?? position.map(() => 1);
  const bounded = coordinatesWhere(geometry, (i) => geometry.isBounded[i]);
  const isComplete = isDense && curvature?.curved.length === position.length - bounded.length;
  const columns = isComplete
    ? [
        ...curvature.curved.map(({ vector }) => vector),
        ...bounded.map((i) => scales.map((_, j) => Number(i === j))),
      ]
    : undefined;
  return { origin: position, columns, scales, isAtMode: false };
}

const TRIAL_DRAWS = 16;

/** The mode of a funnel lies in its neck, where the Gaussian says nothing about the bulk. */
function* describesBulk(frame: Frame, mode: Point, { curved }: Curvature, random: Random): Search<boolean> {
  const size = frame.origin.length;
  const points = yield* valuesAt(
    Array.from({ length: TRIAL_DRAWS }, () => positionIn(frame, normals(random, size))),
  );
  const misses = Float64Array.from(points, ({ position, value }) => {
    const gap = moved(position, -1, mode.position);
    const z = Float64Array.from(curved, ({ response }) => dot(response, gap));
    return Number.isNaN(value) ? Infinity : Math.abs(value - mode.value + dot(z, z) / 2);
  });
  return quantile(misses.sort(), 0.5) <= 1 + size / 8;
}

interface Mode {
  readonly frame: Frame;
  readonly point: Point;
  /** By the Gaussian that the frame stands for. */
  readonly logMass: number;
}

export interface Modes {
  /** The largest first. */
  readonly modes: readonly Mode[];
  /** A frame that does not lean on a mode. There is one if no mode was found, or the largest is no guide to the bulk. */
  readonly fallback?: Frame;
  /** The highest point that a climb reached, which may be no mode, as at the edge of where the target fails. */
  readonly top: Point;
}

/** Without `confirm` there is no search for modes. */
export function* modesOf(starts: number | readonly Float64Array[], settings: SearchSettings): Search<Modes> {
  const { confirm, random } = settings;
  const { ends, start } = yield* multistart(confirm ? starts : 1, {
    ...settings,
    maxIterations: confirm ? settings.maxIterations : 0,
  });
  const modes = ends
    .flatMap(({ point, ending, curvature }) => {
      if (ending !== 'converged' || curvature?.curved.length !== point.position.length) return [];
      const frame = frameAt(point, curvature, settings);
      return [{ frame, point, curvature, logMass: point.value + logVolumeOf(frame) }];
    })
    .sort((a, b) => b.logMass - a.logMass);
  const [best] = modes;
  const helps = best && (yield* describesBulk(best.frame, best.point, best.curvature, random));
  return {
    modes,
    fallback: helps ? undefined : yield* frameAround(start, settings, confirm),
    top: ends[0].point,
  };
}

/** A mode with less than e to minus this of the largest one's mass gets no chain. */
const NEGLIGIBLE = 7;

/** One frame for each mode that has mass, the largest first. */
export function* framesOf(
  starts: number | readonly Float64Array[],
  settings: SearchSettings,
): Search<Frame[]> {
  const { modes, fallback } = yield* modesOf(starts, settings);
  const frames = modes
    .filter(({ logMass }) => logMass > modes[0].logMass - NEGLIGIBLE)
    .map(({ frame }) => frame);
  return fallback ? [fallback, ...frames.slice(1)] : frames;
}
