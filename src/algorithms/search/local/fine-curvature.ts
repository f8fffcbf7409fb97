/** The curvature that confirms a maximum and gives its standard errors, by central differences. */
import { sum } from '../../../support/statistics.js';
import { boundedLength } from '../../lbfgs.js';
import { together, type Point, type Search } from '../../target.js';
import { scaled } from '../../vectors.js';
import type { Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import {
  bendOf,
  coarseCurvature,
  conjugated,
  difference,
  floorOf,
  isSaddle,
  reachFor,
  roundingOf,
  stretched,
  type Curvature,
  type Direction,
} from './curvature.js';

/** Two steps must agree this well on a curvature. Along a ridge that bends, each shorter step finds less. */
const AGREEMENT = 0.25;
const MOST_REFINEMENTS = 2;
const LEAST_SHARE = 0.02;

/** Where large terms cancel, the cube root of their rounding balances it against the truncation. */
function fineReach(point: Point, vector: Float64Array, coarse: Curvature, geometry: Geometry): number {
  const usual = reachFor(vector, point, geometry);
  const rounding = roundingOf(point.position, coarse, geometry) + roundingOf(vector, coarse, geometry);
  return Math.max(usual / geometry.slack, Math.min(Math.cbrt(rounding), 3 * usual));
}

/**
 * Along the directions that steered the climb, which saves measuring new ones. A false curvature falls with the square of
 * the step. So each must be within a factor `slack` of what it was, or else be found again with a shorter step.
 */
function* alongEarlier(point: Point, earlier: Curvature, geometry: Geometry): Search<Curvature | undefined> {
  const { slack } = geometry;
  const isCurved = (direction: Direction, skew = direction.skew ?? 0): boolean =>
    skew <= AGREEMENT &&
    bendOf(direction) > Math.max(LEAST_SHARE, floorOf(direction.vector, geometry, earlier.scales));
  const measure = (some: readonly Direction[]): Search<Direction[]> =>
    together(
      some.map(({ vector }) => difference(point, vector, fineReach(point, vector, earlier, geometry), 2)),
    );
  // Those that move a log or logit are few, and the likeliest to have become flat.
  const inLogs = earlier.curved.filter(({ vector }) => boundedLength(vector, geometry) > 0);
  const ofLogs = yield* measure(inLogs);
  if (!ofLogs.every((direction) => isCurved(direction))) return undefined;
  const ofOthers = yield* measure(earlier.curved.filter((direction) => !inLogs.includes(direction)));

  const curved: Direction[] = [];
  const keep = (direction: Direction): unknown =>
    curved.push(stretched(direction, bendOf(direction) ** -0.5));
  const changed: Direction[] = [];
  for (const measured of [...ofOthers, ...ofLogs]) {
    const direction = conjugated(measured, curved);
    if (!isCurved(direction, measured.skew)) return undefined;
    if (Math.abs(Math.log(bendOf(direction))) < Math.log(slack)) keep(direction);
    else changed.push(direction);
  }
  const again = yield* together(changed.map(({ vector, reach }) => difference(point, vector, reach / 3, 2)));
  for (const [k, measured] of again.entries()) {
    const direction = conjugated(measured, curved);
    const agrees = Math.abs(bendOf(measured) / bendOf(changed[k]) - 1) <= AGREEMENT;
    if (!agrees || !isCurved(direction, measured.skew)) return undefined;
    keep(direction);
  }
  // H = Σ (Hb)(Hb)ᵀ
  const scales = earlier.scales.map((_, i) => sum(curved.map(({ response }) => response[i] ** 2)) ** -0.5);
  return { ...earlier, curved, scales };
}

/** Along coarse directions that are measured now, with another step. */
function* alongNew(point: Point, geometry: Geometry, scales: Float64Array): Search<Curvature | undefined> {
  const coarse = yield* coarseCurvature(point, geometry, { scales });
  if (coarse.isObscured) return undefined;
  const curved: Direction[] = [];
  let unsure = coarse.curved.map((first) => ({ first, last: first, most: 1 }));
  for (let refinement = 0; refinement <= MOST_REFINEMENTS && unsure.length > 0; refinement++) {
    const again = yield* together(
      unsure.map(({ last: { vector, reach } }) => {
        const fine = fineReach(point, vector, coarse, geometry);
        const isAnother = refinement === 0 && Math.abs(Math.log(fine / reach)) > Math.LN2;
        return difference(point, vector, isAnother ? fine : reach / 3, 2);
      }),
    );
    unsure = unsure.flatMap(({ first, last, most }, k) => {
      const direction = conjugated(again[k], curved);
      const bend = bendOf(direction);
      const least = Math.max(LEAST_SHARE, floorOf(direction.vector, geometry, coarse.scales));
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
    scaled(last.vector, Math.max(1, first.reach / geometry.step)),
  );
  const flat = [...coarse.flat, ...faded].map(
    (vector) => conjugated({ vector, response: vector, reach: 0 }, curved).vector,
  );
  return { ...coarse, curved, flat };
}

/** Undefined if the target fails or is noisy there. `earlier` is from somewhere on the way to the point. */
export function* fineCurvature(
  point: Point,
  geometry: Geometry,
  earlier: Curvature,
): Search<Curvature | undefined> {
  const isDefinite = earlier.curved.length === point.position.length && !isSaddle(earlier);
  const reused =
    isDefinite && uses('reuse-directions') ? yield* alongEarlier(point, earlier, geometry) : undefined;
  return reused ?? (yield* alongNew(point, geometry, earlier.scales));
}
