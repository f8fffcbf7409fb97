/** The directions in which a stationary point is flat, and what lies further along them. */
import { boundedLength } from '../lbfgs.js';
import { highest, together, valuesAt, type Point, type Search } from '../target.js';
import { combined, moved, scaled } from '../vectors.js';
import type { Curvature } from './curvature.js';
import { coordinatesWhere, type Landscape } from './landscape.js';
import { scan, shoulderOf, type Scan } from './scan.js';

export interface Plateau extends Scan {
  /** The unit of the scan. */
  readonly direction: Float64Array;
  /** The coordinates that move along it by more than their standard errors. */
  readonly coordinates: readonly number[];
}

/** An edge is about one difference's step away, and the scan should take several to reach it. */
const UNITS_PER_STEP = 8;
/** A plateau may rise a little before it falls, as it does for a small variance that is not zero. */
const BEFORE_THE_EDGE = [1, 2, 3, 4, 6, 8];
/** A ridge that bends is flat only for a short way, so its coordinates are those that would move over this many times that. */
const SHORT_RIDGE = 30;

export function movedBy(vector: Float64Array, { curved }: Curvature, landscape: Landscape): number[] {
  const errorOf = (i: number): number => Math.hypot(...curved.map((direction) => direction.vector[i]));
  return coordinatesWhere(landscape, (i) => vector[i] !== 0 && Math.abs(vector[i]) > errorOf(i));
}

const beforeTheEdges = (
  from: Float64Array,
  { edges, direction }: Pick<Plateau, 'edges' | 'direction'>,
): Float64Array[] =>
  edges.flatMap((edge, side) =>
    Number.isFinite(edge)
      ? BEFORE_THE_EDGE.map((by) => moved(from, edge + (side === 0 ? by : -by), direction))
      : [],
  );

function* plateauAlong(
  point: Point,
  vector: Float64Array,
  curvature: Curvature,
  landscape: Landscape,
): Search<Plateau> {
  const inLogs = boundedLength(vector, landscape);
  const direction = scaled(vector, inLogs > 0.5 ? 1 / inLogs : landscape.step / UNITS_PER_STEP);
  const found = yield* scan(point, direction, landscape);
  const others = yield* valuesAt(beforeTheEdges(point.position, { ...found, direction }));
  const moving = movedBy(vector, curvature, landscape);
  const isShort = moving.length === 1 && found.edges.every(Number.isFinite);
  const coordinates = isShort ? movedBy(scaled(vector, SHORT_RIDGE), curvature, landscape) : moving;
  return { ...found, best: highest([found.best, ...others]), direction, coordinates };
}

export function plateausAt(point: Point, curvature: Curvature, landscape: Landscape): Search<Plateau[]> {
  const { idle, flat, scales } = curvature;
  const axes = idle.map((i) => new Float64Array(scales.length).with(i, scales[i]));
  return together([...axes, ...flat].map((vector) => plateauAlong(point, vector, curvature, landscape)));
}

/** The logit of a correlation of 0.96, and the most plateaus for which pairs are tried. */
const STRONG = 4;
const MOST_PAIRED = 8;

/** A correlation changes nothing while its scale is zero, but its sign decides whether that scale should leave zero. */
export function withOtherSigns(
  { position }: Point,
  plateaus: readonly Plateau[],
  { links, reflections }: Landscape,
): Float64Array[] {
  if (plateaus.length > MOST_PAIRED) return [];
  const level = plateaus.flatMap(({ edges, coordinates }) =>
    edges.some(Number.isFinite) ? [] : coordinates,
  );
  const signed = level.filter((i) => links[i] === 'logit');
  const neutral = position.map((u, i) => (signed.includes(i) ? 0 : u));
  return [
    ...signed.flatMap((i) => [neutral.with(i, STRONG), neutral.with(i, -STRONG)]),
    ...reflections.map((set) => position.map((u, i) => (set.includes(i) ? -u : u))),
  ].flatMap((from) => plateaus.flatMap((plateau) => beforeTheEdges(from, plateau)));
}

/** A logit whose plateau ends this far from its middle is a scale with a distant bound, and no correlation or share. */
const OFF_CENTRE = 8;

/** Where to climb again from, with the coordinate to hold at first, if there is one. */
export interface Restart {
  readonly position: Float64Array;
  readonly held?: number;
}

/**
 * The first has each collapsed scale back at the data's own, each collapsed correlation or share in its middle, and
 * whatever changes nothing at home. Scales that collapse together do so faster than their ratio and correlations can
 * turn to where they would gain. So each also gets a restart in which it is held at its edge while the rest settle,
 * which shows up a ridge too.
 */
export function offThePlateaus(
  { position }: Point,
  plateaus: readonly Plateau[],
  { links, reflections, home }: Landscape,
): Restart[] {
  const atEdges = combined(
    position,
    plateaus.map(({ direction }) => direction),
    plateaus.map((plateau) => shoulderOf(plateau) ?? 0),
  );
  const single = plateaus.filter(({ coordinates }) => coordinates.length === 1);
  const shares = single.flatMap((plateau) => {
    const [i] = plateau.coordinates;
    return links[i] === 'logit' && (shoulderOf(plateau) === undefined || Math.abs(atEdges[i]) < OFF_CENTRE)
      ? [i]
      : [];
  });
  const centred = new Set([...shares, ...(plateaus.length > 0 ? reflections.flat() : [])]);
  const level = single.flatMap(({ edges, coordinates }) => (edges.some(Number.isFinite) ? [] : coordinates));
  const middle = atEdges.map((u, i) => (centred.has(i) ? 0 : level.includes(i) ? home[i] || 0 : u));
  if (middle.every((u, i) => u === position[i])) return [];
  const holdable = plateaus.length <= MOST_PAIRED ? single : [];
  const held = holdable.flatMap((plateau) => (shoulderOf(plateau) === undefined ? [] : plateau.coordinates));
  const restarts = held.map((i) => ({ position: middle.with(i, atEdges[i]), held: i }));
  return held.length === 1 && centred.size === 0 ? restarts : [{ position: middle }, ...restarts];
}
