/** Why a maximum is flat in some directions: a bound, a ridge, or an estimate that runs off to infinity. */
import { valuesAt, type Search } from '../target.js';
import { combined, dot, moved } from '../vectors.js';
import type { Summit } from './ascend.js';
import type { Landscape } from './landscape.js';
import { movedBy } from './plateaus.js';

export interface Degeneracy {
  /** Coordinates whose best value is at one end of their line, with that end as −1 or 1. */
  readonly atAnEnd: ReadonlyMap<number, number>;
  /** Coordinates that change nothing. */
  readonly undetermined: readonly number[];
  /** For each ridge, the coordinates that move along it. */
  readonly ridges: readonly (readonly number[])[];
}

/** Going on must lose less than this, and coming back more. */
const LEVEL = 0.02;

export function* degeneracyOf(
  { point, curvature, plateaus = [] }: Summit,
  landscape: Landscape,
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
  if (curvature && enclosed.some((i) => !landscape.isBounded[i])) {
    const free = point.position.map((u, i) => (landscape.isBounded[i] ? 0 : u));
    const held = curvature.curved.map(({ response }) => -dot(response, free));
    const away = combined(
      free,
      curvature.curved.map(({ vector }) => vector),
      held,
    );
    const there = yield* valuesAt([-1, 0.5, 2].map((t) => moved(point.position, t, away)));
    const [back, ...on] = there.map(({ value }) => value > point.value - LEVEL);
    if (!back && on.every(Boolean))
      for (const i of movedBy(away, curvature, landscape))
        if (enclosed.includes(i)) atAnEnd.set(i, Math.sign(away[i]));
  }
  const groups = plateaus
    .map(({ coordinates }) => coordinates)
    .filter((group, k) => openSides[k].length === 2 || !group.some((i) => atAnEnd.has(i)));
  return {
    atAnEnd,
    undetermined: groups.filter(({ length }) => length === 1).flat(),
    ridges: groups.filter(({ length }) => length > 1),
  };
}
