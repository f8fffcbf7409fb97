/** Standard errors and covariance on the natural scale, by the delta method, which is exact where the gradient is zero. */
import type { Curvature } from '../algorithms/search/local/curvature.js';
import type { Degeneracy } from '../algorithms/search/diagnosis/degeneracy.js';
import type { Point } from '../algorithms/target.js';
import { dot } from '../algorithms/vectors.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import type { Covariance } from './optimum.js';

export const noCovariance = (): Covariance => ({ names: [], values: [], root: [], flat: [] });

export function covarianceAt(
  { position }: Point,
  { curved, idle, scales }: Curvature,
  { atAnEnd, undetermined, flat }: Degeneracy,
  space: Unconstrained,
): Covariance {
  const { elements, coordinates } = space;
  const axis = (i: number): Float64Array => position.map((_, j) => (i === j ? scales[i] : 0));
  const root = space.ratesAlong(
    position,
    curved.map(({ vector }) => vector),
  );
  const loose = space.ratesAlong(position, [...flat, ...idle.map(axis)]);
  const atBounds = [...atAnEnd].flatMap(([i, side]) => coordinates[i].boundAt(side));
  const lacking = new Set(
    [...atBounds, ...undetermined.map((i) => coordinates[i])].map(({ index }) => index),
  );
  const isKnown = elements.map(({ index, mirror }, i) => {
    const error = Math.hypot(...root[i]);
    return !lacking.has(index) && !lacking.has(mirror) && error > Math.hypot(...loose[i]);
  });
  const rows = root.map((row) => Float64Array.from(row));
  return {
    names: elements.map(({ name }) => name),
    values: rows.map((a, i) => rows.map((b, j) => (isKnown[i] && isKnown[j] ? dot(a, b) : NaN))),
    root,
    flat: loose,
  };
}
