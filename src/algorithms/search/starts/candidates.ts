/** Further starts: a batch of candidates around the first, and those of them most likely to lead to another maximum. */
import { normals, type Random } from '../../../support/random.js';
import { thinned } from '../../../support/statistics.js';
import { boundedLength } from '../../lbfgs.js';
import { valuesAt, type Point, type Search } from '../../target.js';
import { combined, dot, moved } from '../../vectors.js';
import { locationCurvature, type Curvature } from '../local/curvature.js';
import { noisesOf, type Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import { evenPoints } from './even-points.js';
import type { FirstStart } from './first.js';

/** Logs reach further down than up: other maxima mostly have a shorter length scale and less noise. */
const RANGES = { identity: [-1, 1], log: [-3, 1.5], logit: [-3, 3] };
const CANDIDATES_PER_START = 4;
const MOST_MIRRORED = 8;
/** A scale line takes some of the covariance's scales down by e to these powers, and the likelihood's by the one. */
const DEPTHS = [0, 1.2, 2.4, 3.6, 4.8, 6, 7.2];
const LESS_NOISE = 2;
const SCALE_LINES_PER_START = 2;
/** Rays take one unbounded direction out by these numbers of standard errors, each way. */
const STRIDES = [0, 4, 8, 16, 32, 64, 128, 256, 512];
const MOST_STRIDDEN = 6;
/** Some starts' unbounded coordinates are this many standard errors out, which no ranking by value would pick. */
const FAR = [10, 40, 160, 20, 80];
const isRemote = (start: number): boolean => start % 3 === 2 || start >= 6;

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

export interface Scattering extends Geometry {
  readonly random: Random;
  /** Given for a costly target. A candidate that is more than `farBelow` under the first maximum is not climbed. */
  readonly costly?: { readonly farBelow: number };
}

interface Candidates {
  readonly scattered: readonly Point[];
  /** Lines that lead down the scales, and out along the unbounded directions. */
  readonly scaleLines: readonly (readonly Point[])[];
  readonly rays: readonly (readonly Point[])[];
}

/** Which scales are length scales is not known, so each goes down alone, and then all but each. */
function scaleLinesFrom(position: Float64Array, count: number, geometry: Geometry): Float64Array[] {
  const { links, isInCovariance } = geometry;
  const noises = noisesOf(geometry);
  const scales = [...links.keys()].filter((i) => links[i] === 'log' && isInCovariance[i]);
  const few = scales.slice(0, count);
  const allBut = scales.length > 2 ? few.map((kept) => scales.filter((i) => i !== kept)) : [];
  const quieter = position.map((u, i) => (noises.includes(i) ? u - LESS_NOISE : u));
  return thinned([...allBut, ...few.map((i) => [i])], count).flatMap((lowered) =>
    DEPTHS.map((depth) => quieter.map((u, i) => (lowered.includes(i) ? u - depth : u))),
  );
}

/** One batch of values. `curvature` is that of the unbounded coordinates at the first start. */
function* candidatesAround(
  { position }: Point,
  curvature: Curvature,
  starts: number,
  settings: Scattering,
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
  const mirrored =
    signed.length > MOST_MIRRORED || !uses('mirror-signs')
      ? []
      : signed.map((i) => position.with(i, -position[i]));
  const lowered = uses('lower-scales')
    ? scaleLinesFrom(position, SCALE_LINES_PER_START * starts, settings)
    : [];
  const strides = thinned(
    curvature.curved,
    settings.costly || !uses('follow-rays') ? 0 : MOST_STRIDDEN,
  ).flatMap(({ vector }) =>
    [-1, 1].flatMap((side) => STRIDES.map((stride) => moved(position, side * stride, vector))),
  );
  const points = yield* valuesAt([...lowered, ...strides, ...scattered, ...mirrored]);
  const lines = (count: number, { length }: readonly number[]): Point[][] =>
    Array.from({ length: count / length }, () => points.splice(0, length));
  return {
    scaleLines: lines(lowered.length, DEPTHS),
    rays: lines(strides.length, STRIDES),
    scattered: points,
  };
}

/** On each line, the point to which the values rise most from an earlier one, largest rise first. */
function risesOn(lines: readonly (readonly Point[])[]): Point[] {
  const rising = lines.map((line) => {
    const valid = line.filter(({ failure }) => !failure);
    const rises = valid.map(
      ({ value }, k) => value - Math.min(...valid.slice(0, k + 1).map((earlier) => earlier.value)),
    );
    const rise = Math.max(0, ...rises);
    return { point: valid[rises.findIndex((each) => each > rise - 1)], rise };
  });
  return rising
    .filter(({ rise }) => rise > 1)
    .sort((a, b) => b.rise - a.rise)
    .map(({ point }) => point);
}

/** The part of a ray past its first fall. A rise before that is only the first start's own hill. */
const pastTheTop = (ray: readonly Point[]): Point[] =>
  ray.slice(ray.findIndex(({ value }, k) => value < ray[k - 1]?.value));

/**
 * First where a scale line or a ray rises, as one does where a kernel starts to follow the data's detail. Then by nearest-better clustering (Preuss 2010): a high candidate that is
 * far from every higher point is probably on another hill. `maximum` has been climbed to already.
 */
function mostPromising(
  { scattered, scaleLines, rays }: Candidates,
  maximum: Point,
  count: number,
  curvature: Curvature,
  settings: Scattering,
): Float64Array[] {
  // With no prior to go by, the candidates share the first maximum's scales, and may be far below their own.
  const mayPrune =
    settings.costly &&
    !maximum.failure &&
    !settings.initial.some(Number.isNaN) &&
    uses('skip-low-candidates');
  const lowest = mayPrune ? maximum.value - settings.costly.farBelow : -Infinity;
  const isHighEnough = ({ value }: Point): boolean => value > lowest;
  const ranked = [...scattered, ...scaleLines.flat()].filter(isHighEnough).sort((a, b) => b.value - a.value);
  const distance = (a: Point, b: Point): number => {
    const gap = moved(a.position, -1, b.position);
    const errors = Math.hypot(...curvature.curved.map(({ response }) => dot(response, gap)));
    return boundedLength(gap, settings) + Math.log1p(errors / FAR[0]);
  };
  const first = [scaleLines, rays.map(pastTheTop)].flatMap((lines) =>
    risesOn(lines)
      .filter(isHighEnough)
      .slice(0, Math.min(2, Math.ceil(count / 3))),
  );
  const isolated = ranked
    .slice(0, Math.max(count, ranked.length / 3))
    .map((point, rank) => {
      const others = [...(maximum.value >= point.value ? [maximum] : []), ...first, ...ranked.slice(0, rank)];
      return { point, isolation: Math.min(...others.map((other) => distance(point, other))) };
    })
    .sort((a, b) => b.isolation - a.isolation)
    .map(({ point }) => point);
  let remotes = 0;
  return [...first, ...(uses('prefer-isolated') ? isolated : ranked)]
    .slice(0, count)
    .map(({ position }, k) =>
      k >= first.length && isRemote(k) && uses('remote-starts')
        ? shifted(position, curvature, FAR[remotes++ % FAR.length], settings.random)
        : position,
    );
}

/** So many more, given the `maximum` that the first start led to. */
export function* furtherStarts(
  { point, alternatives }: FirstStart,
  maximum: Point,
  count: number,
  settings: Scattering,
): Search<Float64Array[]> {
  if (count === 0 || point.failure || point.position.length === 0) return [];
  const curvature = yield* locationCurvature(point, settings);
  const candidates = yield* candidatesAround(point, curvature, count + 1, settings);
  const chosen = mostPromising(candidates, maximum, count, curvature, settings);
  // A costly search may climb only one.
  return chosen.toSpliced(settings.costly ? 0 : 1, 0, ...alternatives).slice(0, count);
}
