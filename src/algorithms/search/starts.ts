/** Further starts: a batch of candidates around the centre, and those of them most likely to lead to another maximum. */
import { normals, type Random } from '../../support/random.js';
import { thinned } from '../../support/statistics.js';
import { boundedLength } from '../lbfgs.js';
import { valuesAt, type Point, type Search } from '../target.js';
import { combined, dot, moved } from '../vectors.js';
import type { Curvature } from './curvature.js';
import { noisesOf, type Landscape } from './landscape.js';

/** Points that fill the unit cube evenly: multiples of the powers of the generalised golden ratio. */
export function evenPoints(count: number, dimensions: number, random: Random = () => 0.5): Float64Array[] {
  let ratio = 2;
  for (let i = 0; i < 40; i++) ratio = (1 + ratio) ** (1 / (dimensions + 1));
  const shifts = Float64Array.from({ length: dimensions }, random);
  return Array.from({ length: count }, (_, k) =>
    shifts.map((shift, i) => (shift + (k + 1) * ratio ** -(i + 1)) % 1),
  );
}

/** Logs reach further down than up: other maxima mostly have a shorter length scale and less noise. */
const RANGES = { identity: [-1, 1], log: [-3, 1.5], logit: [-3, 3] };
const CANDIDATES_PER_START = 4;
const MOST_MIRRORED = 8;
/** A ladder takes some of the covariance's scales down by e to these powers, and the likelihood's by the one. */
const RUNGS = [0, 1.2, 2.4, 3.6, 4.8, 6, 7.2];
const LESS_NOISE = 2;
const LADDERS_PER_START = 2;
/** Other ladders take one unbounded direction out by these numbers of standard errors, each way. */
const STRIDES = [0, 4, 8, 16, 32, 64, 128, 256, 512];
const MOST_STRIDDEN = 6;
/** Some starts' unbounded coordinates are this many standard errors out, which no ranking by value would pick. */
const FAR = [10, 40, 160, 20, 80];
const isExplorer = (start: number): boolean => start % 3 === 2 || start >= 6;

/** A move of the unbounded coordinates, whose length is `distance` standard errors. */
function shifted(
  position: Float64Array,
  curvature: Curvature,
  distance: number,
  random: Random,
): Float64Array {
  const z = normals(random, curvature.curved.length);
  const weights = z.map((x) => (x * distance) / Math.sqrt(dot(z, z)));
  return combined(
    position,
    curvature.curved.map(({ vector }) => vector),
    weights,
  );
}

export interface Spread extends Landscape {
  readonly random: Random;
  /** Given for a costly target. */
  readonly thrift?: {
    /** If this many starts all lead to one maximum, no more are climbed. */
    readonly enough: number;
    /** Nor is a candidate that is this far below the first maximum. */
    readonly hopeless: number;
  };
}

export interface Candidates {
  readonly scattered: readonly Point[];
  /** Lines that lead down the scales, and out along the unbounded directions. */
  readonly ladders: readonly (readonly Point[])[];
  readonly rays: readonly (readonly Point[])[];
}

/** Which scales are length scales is not known, so each goes down alone, and then all but each. */
function laddersFrom(position: Float64Array, count: number, landscape: Landscape): Float64Array[] {
  const { links, isInCovariance } = landscape;
  const noises = noisesOf(landscape);
  const scales = [...links.keys()].filter((i) => links[i] === 'log' && isInCovariance[i]);
  const few = scales.slice(0, count);
  const allBut = scales.length > 2 ? few.map((kept) => scales.filter((i) => i !== kept)) : [];
  const quieter = position.map((u, i) => (noises.includes(i) ? u - LESS_NOISE : u));
  return thinned([...allBut, ...few.map((i) => [i])], count).flatMap((lowered) =>
    RUNGS.map((depth) => quieter.map((u, i) => (lowered.includes(i) ? u - depth : u))),
  );
}

/** One batch of values. `curvature` is that of the unbounded coordinates at the centre. */
export function* candidatesAround(
  { position }: Point,
  curvature: Curvature,
  starts: number,
  settings: Spread,
): Search<Candidates> {
  const { links, isBounded, random } = settings;
  const spread = [...links.keys()].filter((i) => isBounded[i] || curvature.idle.includes(i));
  const scattered = evenPoints(CANDIDATES_PER_START * starts, spread.length, random).map((shares) => {
    const candidate = shifted(position, curvature, 1, random);
    spread.forEach((i, k) => {
      const [low, high] = RANGES[links[i]];
      candidate[i] += (low + shares[k] * (high - low)) * curvature.scales[i];
    });
    return candidate;
  });
  // A sign that the model cannot see gives a second maximum, however many standard errors away.
  const signed = [...links.keys()].filter((i) => !isBounded[i] && position[i] !== 0);
  const mirrored = signed.length > MOST_MIRRORED ? [] : signed.map((i) => position.with(i, -position[i]));
  const rungs = laddersFrom(position, LADDERS_PER_START * starts, settings);
  const strides = thinned(curvature.curved, settings.thrift ? 0 : MOST_STRIDDEN).flatMap(({ vector }) =>
    [-1, 1].flatMap((side) => STRIDES.map((stride) => moved(position, side * stride, vector))),
  );
  const points = yield* valuesAt([...rungs, ...strides, ...scattered, ...mirrored]);
  const lines = (count: number, { length }: readonly number[]): Point[][] =>
    Array.from({ length: count / length }, () => points.splice(0, length));
  return { ladders: lines(rungs.length, RUNGS), rays: lines(strides.length, STRIDES), scattered: points };
}

/** On each line, the point to which the values rise most from an earlier one, largest rise first. */
function landingsOf(lines: readonly (readonly Point[])[]): Point[] {
  const landings = lines.map((line) => {
    const valid = line.filter(({ failure }) => !failure);
    const rises = valid.map(
      ({ value }, k) => value - Math.min(...valid.slice(0, k + 1).map((earlier) => earlier.value)),
    );
    const rise = Math.max(0, ...rises);
    return { point: valid[rises.findIndex((each) => each > rise - 1)], rise };
  });
  return landings
    .filter(({ rise }) => rise > 1)
    .sort((a, b) => b.rise - a.rise)
    .map(({ point }) => point);
}

/** The part of a ray past its first fall. A rise before that is only the centre's own hill. */
const pastTheTop = (ray: readonly Point[]): Point[] =>
  ray.slice(ray.findIndex(({ value }, k) => value < ray[k - 1]?.value));

/**
 * First where a ladder or a ray rises, as one does where a kernel starts to follow the data's detail. Then by nearest-better clustering (Preuss 2010): a high candidate that is
 * far from every higher point is probably on another hill. `summit` has been climbed to already.
 */
export function mostPromising(
  { scattered, ladders, rays }: Candidates,
  summit: Point,
  count: number,
  curvature: Curvature,
  settings: Spread,
): Float64Array[] {
  // With no prior to go by, the candidates share the first maximum's scales, and may be far below their own.
  const mayPrune = settings.thrift && !summit.failure && !settings.home.some(Number.isNaN);
  const lowest = mayPrune ? summit.value - settings.thrift.hopeless : -Infinity;
  const hasHope = ({ value }: Point): boolean => value > lowest;
  const ranked = [...scattered, ...ladders.flat()].filter(hasHope).sort((a, b) => b.value - a.value);
  const distance = (a: Point, b: Point): number => {
    const gap = moved(a.position, -1, b.position);
    const errors = Math.hypot(...curvature.curved.map(({ response }) => dot(response, gap)));
    return boundedLength(gap, settings) + Math.log1p(errors / FAR[0]);
  };
  const first = [ladders, rays.map(pastTheTop)].flatMap((lines) =>
    landingsOf(lines)
      .filter(hasHope)
      .slice(0, Math.min(2, Math.ceil(count / 3))),
  );
  const isolated = ranked
    .slice(0, Math.max(count, ranked.length / 3))
    .map((point, rank) => {
      const others = [...(summit.value >= point.value ? [summit] : []), ...first, ...ranked.slice(0, rank)];
      return { point, isolation: Math.min(...others.map((other) => distance(point, other))) };
    })
    .sort((a, b) => b.isolation - a.isolation)
    .map(({ point }) => point);
  let explorers = 0;
  return [...first, ...isolated]
    .slice(0, count)
    .map(({ position }, k) =>
      k >= first.length && isExplorer(k)
        ? shifted(position, curvature, FAR[explorers++ % FAR.length], settings.random)
        : position,
    );
}
