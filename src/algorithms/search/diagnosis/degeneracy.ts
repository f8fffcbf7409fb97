/** Why a maximum is flat in some directions: a bound, a ridge, or an estimate that runs off to infinity. */
import { valuesAt, type Search } from '../../target.js';
import { combined, dot, moved, scaled } from '../../vectors.js';
import { largest } from '../../../support/statistics.js';
import type { Endpoint } from '../local/endpoint.js';
import type { Curvature } from '../local/curvature.js';
import type { Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import { movedBy } from './plateaus.js';

export interface Degeneracy {
  /** Coordinates whose best value is at one end of their line, with that end as −1 or 1. */
  readonly atAnEnd: ReadonlyMap<number, number>;
  /** Coordinates that change nothing. */
  readonly undetermined: readonly number[];
  /** For each ridge, the coordinates that move along it. */
  readonly ridges: readonly (readonly number[])[];
  /** The directions with no curvature. Whatever moves along one moves by more than its standard error. */
  readonly flat: readonly Float64Array[];
}

/** Going on must lose less than this, and coming back more. */
const LEVEL = 0.02;

/**
 * A ridge that bends is flat in a straight line for a short way only, but what moves along that is undetermined all
 * the same. So its direction is lengthened until some coordinate moves by this many errors, given the others.
 */
const RIDGE_LENGTH = 300;

function lengthened(vector: Float64Array, { scales }: Curvature): Float64Array {
  const length = largest(vector.map((x, i) => Math.abs(x) / scales[i]));
  return scaled(vector, Math.max(1, RIDGE_LENGTH / length));
}

export function* degeneracyOf(
  { point, curvature, plateaus = [] }: Endpoint,
  geometry: Geometry,
): Search<Degeneracy> {
  const atAnEnd = new Map<number, number>();
  const openSides = plateaus.map(({ edges }) =>
    edges.filter((edge) => !Number.isFinite(edge)).map(Math.sign),
  );
  plateaus.forEach(({ coordinates, direction }, k) => {
    if (openSides[k].length === 1)
      for (const i of coordinates) atAnEnd.set(i, openSides[k][0] * Math.sign(direction[i]));
  });

  // Where the data separate in several directions, no plateau need point the way out. But the position does, once
  // the part that the curved directions hold in place is taken off it.
  const enclosed = plateaus.flatMap(({ coordinates }, k) => (openSides[k].length < 2 ? coordinates : []));
  if (curvature && enclosed.some((i) => !geometry.isBounded[i]) && uses('find-separation')) {
    const free = point.position.map((u, i) => (geometry.isBounded[i] ? 0 : u));
    const held = curvature.curved.map(({ response }) => -dot(response, free));
    const away = combined(
      free,
      curvature.curved.map(({ vector }) => vector),
      held,
    );
    const there = yield* valuesAt([-1, 0.5, 2].map((t) => moved(point.position, t, away)));
    const [back, ...on] = there.map(({ value }) => value > point.value - LEVEL);
    if (!back && on.every(Boolean))
      for (const i of movedBy(away, curvature, geometry))
        if (enclosed.includes(i)) atAnEnd.set(i, Math.sign(away[i]));
  }
  const groups: (readonly number[])[] = [];
  const flat = [...(curvature?.flat ?? [])];
  for (const [k, { coordinates }] of plateaus.entries()) {
    if (openSides[k].length < 2 && coordinates.some((i) => atAnEnd.has(i))) continue;
    // The plateaus of the idle coordinates come first.
    const at = k - (curvature?.idle.length ?? Infinity);
    if (curvature && at >= 0) {
      if (uses('lengthen-ridges')) flat[at] = lengthened(flat[at], curvature);
      groups.push(movedBy(flat[at], curvature, geometry));
    } else groups.push(coordinates);
  }
  return {
    atAnEnd,
    flat,
    undetermined: groups.filter(({ length }) => length === 1).flat(),
    ridges: groups.filter(({ length }) => length > 1),
  };
}
