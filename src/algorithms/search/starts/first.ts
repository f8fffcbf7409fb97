/** Brings coordinates that have no `init` or prior to the data's scale, whatever its units. */
import { highest, pointAt, valuesAt, type Point, type Search } from '../../target.js';
import { moved } from '../../vectors.js';
import { indicatorOf, unknownsOf, type Geometry, type Unknowns } from '../geometry.js';
import { uses } from '../heuristics.js';
import { climbIn } from '../local/partial.js';
import { pooledFits } from './pooled.js';
import { approachTo, scan, onsetOf } from '../scan.js';
import { evenPoints } from './even-points.js';

export interface FirstStart {
  readonly point: Point;
  /** Other starts that seem as good. */
  readonly alternatives: readonly Float64Array[];
}

const MOST_SWEEPS = 6;
/** A sweep that gains less than this per coordinate, and moves no scale far, is the last. */
const SETTLED = { gain: 2, move: 3 };
const MOST_SCANNED_APART = 50;
/** A few steps are enough for unbounded coordinates in which the model is nearly linear. */
const LOCATING = { maxIterations: 8, tolerance: 0.1 };
/** If the target fails, this many points are tried within each distance. Only unknown scales go past the first. */
const RESCUES = { count: 32, distances: [2, 12, 40] };

function* anyValid(from: Point, scales: readonly number[]): Search<Point> {
  let best = from;
  for (const distance of RESCUES.distances.slice(0, scales.length > 0 ? undefined : 1)) {
    if (!best.failure || !uses('scatter-until-valid')) break;
    const positions = evenPoints(RESCUES.count, from.position.length).map((shares) =>
      from.position.map(
        (u, i) => u + (2 * shares[i] - 1) * (scales.includes(i) ? distance : RESCUES.distances[0]),
      ),
    );
    best = highest([best, ...(yield* valuesAt(positions))]);
  }
  return best;
}

/** Towards the best point on the line; or from a plateau to its edge, for a climb could not leave it. */
function* along(from: Point, direction: Float64Array, geometry: Geometry): Search<Point> {
  const found = yield* scan(from, direction, geometry);
  const onset = onsetOf(found);
  const [below, above] = found.edges;
  if (onset === undefined || below > 0 || above < 0 || !uses('go-to-onset')) return approachTo(found, from);
  return (yield* valuesAt([moved(from.position, onset, direction)]))[0];
}

/** Along each line in turn. With `untilValid`, only until the target no longer fails. */
function* alongEach(
  from: Point,
  lines: readonly Float64Array[],
  geometry: Geometry,
  untilValid = false,
): Search<Point> {
  let point = from;
  for (const line of lines)
    if (Boolean(point.failure) === untilValid) point = yield* along(point, line, geometry);
  return point;
}

/** A line for each of these coordinates, unless they are too many. */
const axesOf = (some: readonly number[], geometry: Geometry): Float64Array[] =>
  some.length <= MOST_SCANNED_APART ? some.map((i) => indicatorOf([i], geometry)) : [];

function* validStart({ scales, noises }: Unknowns, geometry: Geometry): Search<Point> {
  const initial = yield* pointAt(geometry.initial.map((u) => u || 0));
  geometry.log?.({ code: 'initial', point: initial });
  if (!initial.failure) return initial;
  const lines = [...axesOf(noises, geometry), ...(scales.length > 0 ? [indicatorOf(scales, geometry)] : [])];
  const scanned = uses('scan-until-valid') ? yield* alongEach(initial, lines, geometry, true) : initial;
  const point = yield* anyValid(scanned, scales);
  geometry.log?.({ code: 'rescued', point });
  return point;
}

/** Takes turns at the scales, by scans, and at the unbounded coordinates, by steps, until neither moves far. */
function* atDataScale(from: Point, { scales, locations }: Unknowns, geometry: Geometry): Search<Point> {
  const { links, isInCovariance } = geometry;
  // The noise goes first: until it covers the data, no other scale means anything.
  const apart = [
    ...axesOf(
      scales.filter((i) => !isInCovariance[i]),
      geometry,
    ),
    ...axesOf(
      scales.filter((i) => isInCovariance[i]),
      geometry,
    ),
  ];
  const lines = [
    ...(apart.length > 0 && uses('scan-each-scale') ? apart : []),
    ...(scales.length > 1 && uses('scan-all-scales') ? [indicatorOf(scales, geometry)] : []),
  ];
  let point = yield* alongEach(from, lines, geometry);
  for (let sweep = 0; sweep < MOST_SWEEPS && !point.failure; sweep++) {
    const before = point;
    const steps = locations.length > 0 && uses('step-locations');
    const located = steps ? yield* climbIn(locations, point.position, LOCATING, geometry) : point;
    point = yield* alongEach(located.failure ? point : located, lines, geometry);
    const hasMoved = scales.some((i) => Math.abs(point.position[i] - before.position[i]) > SETTLED.move);
    if (!hasMoved && point.value - before.value < SETTLED.gain * links.length) break;
  }
  const coordinates = [...locations, ...scales];
  if (coordinates.length > 0) geometry.log?.({ code: 'scaled', point, coordinates });
  return point;
}

export function* firstStart(geometry: Geometry): Search<FirstStart> {
  const { isInExponent } = geometry;
  const unknowns = unknownsOf(geometry);
  const { noises, factors } = unknowns;
  const valid = yield* validStart(unknowns, geometry);
  if (valid.failure) return { point: valid, alternatives: [] };
  const isNonlinear = noises.length > 0 && factors.some((i) => isInExponent[i] && !noises.includes(i));
  const pooled = isNonlinear && uses('pooled-fit') ? yield* pooledFits(valid, unknowns, geometry) : [];
  if (pooled.length > 0) geometry.log?.({ code: 'pooled', point: pooled[0] });
  const found = yield* atDataScale(pooled[0] ?? valid, unknowns, geometry);
  const point = found.gradient.some(Number.isNaN) ? yield* pointAt(found.position) : found;
  const alternatives = pooled
    .slice(1)
    .map(({ position }) => point.position.map((u, i) => (isInExponent[i] ? position[i] : u)));
  return { point, alternatives };
}
