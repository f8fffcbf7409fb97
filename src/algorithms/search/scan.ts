/** Looks along a line by values alone. In a log, it covers any number of orders of magnitude. */
import { highest, valuesAt, type Point, type Search } from '../target.js';
import { dot, moved, scaled } from '../vectors.js';
import type { Geometry } from './geometry.js';
import { uses } from './heuristics.js';

export interface Scan {
  /** The nearest of those that are highest but for rounding. */
  readonly best: Point;
  /** All that were tried, nearest first. */
  readonly points: readonly Point[];
  /** On each side, how far along the line the values stay near the best. Infinite where they never fall. */
  readonly edges: readonly [below: number, above: number];
  /** On each side, whether the target fails past the edge, and so is not seen to fall. */
  readonly isCutShort: readonly boolean[];
}

interface Sample {
  /** How far along the line. */
  readonly t: number;
  readonly point: Point;
}

const DISTANCES = [1.5, 4, 10, 25, 60, 120];
/** Values within the first of the best count as near it. If all are, the second still shows which way the line slopes. */
const DROPS = [1, 0.01];
/** An edge is found to within the first. It is pursued as far as the second while it still lies on the plateau. */
const WIDTHS = [1.5, 1e-6];
/** A plateau this long counts as endless even if the target fails beyond it, as it must once a scale overflows. */
const LONG = 10;

interface Reach {
  readonly distances: readonly number[];
  readonly widths: readonly number[];
}

/** Where far points are slow, it goes past `LONG` only on the way back towards the initial values. */
function reachOf({ position }: Point, way: Float64Array, { isSlowFarOut, initial }: Geometry): Reach {
  if (!isSlowFarOut) return { distances: DISTANCES, widths: WIDTHS };
  const back =
    dot(
      way,
      position.map((u, i) => (initial[i] || 0) - u),
    ) / dot(way, way);
  return {
    distances: DISTANCES.filter((_, k) => k === 0 || DISTANCES[k - 1] < Math.max(LONG, back)),
    widths: [WIDTHS[0], 0.1],
  };
}

/** The edge on one side so far, and where to look next. `samples` run towards that side, and start with those far from it. */
function edgeOf(
  samples: readonly Sample[],
  side: number,
  lowest: number,
  level: number,
  { distances, widths }: Reach,
): { edge: number; next: number[]; isCutShort?: boolean } {
  const last = samples.findLastIndex(({ point }) => point.value >= lowest);
  const beyond = samples.slice(last + 1);
  // A failure says nothing of what lies past it.
  const isOpen = beyond.every(({ point }) => point.failure);
  const outermost = side * samples[samples.length - 1].t;
  const next = isOpen
    ? distances
        .filter((distance) => distance > outermost)
        .slice(0, 1)
        .map((t) => side * t)
    : [];
  if (last < 0 || beyond.length === 0) return { edge: side * Infinity, next };
  const { t, point } = samples[last];
  const isOnPlateau = t !== 0 && Math.abs(point.value - level) < DROPS[1] / 10;
  if (isOpen && isOnPlateau && side * t >= LONG) return { edge: side * Infinity, next };
  if (Math.abs(beyond[0].t - t) > widths[Number(isOnPlateau)]) next.push((t + beyond[0].t) / 2);
  return { edge: t, next, isCutShort: isOpen };
}

export function* scan(from: Point, direction: Float64Array, geometry: Geometry): Search<Scan> {
  const { noise } = geometry;
  const samples: Sample[] = [{ t: 0, point: from }];
  let edges: number[] = [];
  let isCutShort: boolean[] = [];
  for (const drop of DROPS) {
    for (;;) {
      const lowest = highest(samples.map(({ point }) => point)).value - drop;
      const sides = [-1, 1].map((side) =>
        edgeOf(
          samples.sort((a, b) => side * (a.t - b.t)),
          side,
          lowest,
          from.value,
          reachOf(from, scaled(direction, side), geometry),
        ),
      );
      const wanted = sides.flatMap(({ next }) => next);
      edges = sides.map(({ edge }) => edge);
      isCutShort = sides.map((side) => side.isCutShort ?? false);
      if (wanted.length === 0) break;
      const points = yield* valuesAt(
        wanted.map((t) => moved(from.position, t, direction)),
        from.latent,
      );
      samples.push(...wanted.map((t, k) => ({ t, point: points[k] })));
    }
    if (edges.some(Number.isFinite)) break;
  }
  const points = samples.sort((a, b) => Math.abs(a.t) - Math.abs(b.t)).map(({ point }) => point);
  const top = highest(points);
  return {
    best: points.find(({ value }) => value >= top.value - noise(top.value)) ?? top,
    points,
    edges: [edges[0], edges[1]],
    isCutShort,
  };
}

/** Where a plateau that runs to one end of the line begins, which is the data's own scale for it. */
export const onsetOf = ({ edges }: Scan): number | undefined =>
  edges.filter(Number.isFinite).length === 1 ? edges.find(Number.isFinite) : undefined;

/** The share of a scan's gain that may be left to the climb, and the most. */
const LEFT = { share: 0.2, most: 20 };

/** The nearest point with most of the gain. The rest often comes from one coordinate standing in for others. */
export function approachTo({ best, points }: Scan, from: Point): Point {
  if (!uses('stop-short')) return best;
  const allowance = Math.min(LEFT.share * (best.value - from.value), LEFT.most) || 0;
  return points.find(({ value }) => value >= best.value - allowance) ?? best;
}
