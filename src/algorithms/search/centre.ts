/** Brings coordinates that have no `init` or prior to the data's scale, whatever its units. */
import { highest, pointAt, valuesAt, type Point, type Search } from '../target.js';
import { moved } from '../vectors.js';
import { coarseCurvature, type Curvature } from './curvature.js';
import { coordinatesWhere, indicatorOf, unknownsOf, type Landscape } from './landscape.js';
import { climbIn } from './partial.js';
import { pooledFits } from './pooled.js';
import { approachTo, scan, shoulderOf } from './scan.js';
import { evenPoints } from './starts.js';

export interface Centre {
  readonly point: Point;
  /** Other starts that seem as good. */
  readonly rivals?: readonly Float64Array[];
  /** Of the unbounded coordinates alone. There is none if the point has failed. */
  readonly curvature?: Curvature;
}

const MOST_SWEEPS = 6;
/** A sweep that gains less than this per coordinate, and moves no scale far, is the last. */
const SETTLED = { gain: 2, move: 3 };
const MOST_SCANNED_APART = 50;
/** A few steps are enough for unbounded coordinates in which the model is nearly linear. */
const LOCATING = { maxIterations: 8, tolerance: 0.1 };
/** If the target fails, this many points are tried within each distance. Only unknown scales go past the first. */
const RESCUES = { count: 32, distances: [2, 12, 40] };

function* anyValid(home: Point, scales: readonly number[]): Search<Point> {
  let best = home;
  for (const distance of RESCUES.distances.slice(0, scales.length > 0 ? undefined : 1)) {
    if (!best.failure) break;
    const positions = evenPoints(RESCUES.count, home.position.length).map((shares) =>
      home.position.map(
        (u, i) => u + (2 * shares[i] - 1) * (scales.includes(i) ? distance : RESCUES.distances[0]),
      ),
    );
    best = highest([best, ...(yield* valuesAt(positions))]);
  }
  return best;
}

/** Towards the best point on the line; or from a plateau to its edge, for a climb could not leave it. */
function* along(from: Point, direction: Float64Array, landscape: Landscape): Search<Point> {
  const found = yield* scan(from, direction, landscape);
  const shoulder = shoulderOf(found);
  const [below, above] = found.edges;
  if (shoulder === undefined || below > 0 || above < 0) return approachTo(found, from);
  return (yield* valuesAt([moved(from.position, shoulder, direction)]))[0];
}

/** Along each line in turn. With `untilValid`, only until the target no longer fails. */
function* alongEach(
  from: Point,
  lines: readonly Float64Array[],
  landscape: Landscape,
  untilValid = false,
): Search<Point> {
  let point = from;
  for (const line of lines)
    if (Boolean(point.failure) === untilValid) point = yield* along(point, line, landscape);
  return point;
}

/** Takes turns at the scales, by scans, and at the unbounded coordinates, by steps, until neither moves far. */
export function* centreOf(landscape: Landscape): Search<Centre> {
  const { links, isBounded, isInCovariance, isInExponent, home } = landscape;
  const unknowns = unknownsOf(landscape);
  const { scales, locations, noises, factors } = unknowns;
  const apart = (some: readonly number[]): Float64Array[] =>
    some.length <= MOST_SCANNED_APART ? some.map((i) => indicatorOf([i], landscape)) : [];
  // The noise goes first: until it covers the data, no other scale means anything.
  const lines = [
    ...apart(scales.filter((i) => !isInCovariance[i])),
    ...apart(scales.filter((i) => isInCovariance[i])),
    ...(scales.length > 1 ? [indicatorOf(scales, landscape)] : []),
  ];

  let point = yield* pointAt(home.map((u) => u || 0));
  point = yield* anyValid(
    yield* alongEach(point, [...apart(noises), ...lines.slice(-1)], landscape, true),
    scales,
  );
  const isNonlinear = noises.length > 0 && factors.some((i) => isInExponent[i] && !noises.includes(i));
  const pooled = isNonlinear && !point.failure ? yield* pooledFits(point, unknowns, landscape) : [];
  point = yield* alongEach(pooled[0] ?? point, lines, landscape);
  const sweeps = scales.length + locations.length > 0 ? MOST_SWEEPS : 0;
  for (let sweep = 0; sweep < sweeps && !point.failure; sweep++) {
    const before = point;
    const located =
      locations.length > 0 ? yield* climbIn(locations, point.position, LOCATING, landscape) : point;
    point = yield* alongEach(located.failure ? point : located, lines, landscape);
    const hasMoved = scales.some((i) => Math.abs(point.position[i] - before.position[i]) > SETTLED.move);
    if (!hasMoved && point.value - before.value < SETTLED.gain * links.length) break;
  }
  if (!point.failure && point.gradient.some(Number.isNaN)) point = yield* pointAt(point.position);
  if (point.failure) return { point };
  const only = coordinatesWhere(landscape, (i) => !isBounded[i]);
  const rivals = pooled
    .slice(1)
    .map(({ position }) => point.position.map((u, i) => (isInExponent[i] ? position[i] : u)));
  return { point, rivals, curvature: yield* coarseCurvature(point, landscape, { only }) };
}
