/** What a measured curvature says about where to step, and how much there is to gain. */
import { boundedLength } from '../../lbfgs.js';
import type { Point } from '../../target.js';
import { combined, dot, scaled } from '../../vectors.js';
import { roundingOf, type Curvature } from './curvature.js';
import { coordinatesWhere, type Geometry } from '../geometry.js';

/** The directions with a slope to follow: the curved ones, and flat ones on which it is more than rounding. */
export function slopedDirections(
  { gradient }: Point,
  curvature: Curvature,
  geometry: Geometry,
): Float64Array[] {
  const isSloped = (vector: Float64Array): boolean =>
    Math.abs(dot(gradient, vector)) > 10 * roundingOf(vector, curvature, geometry);
  return [...curvature.curved.map(({ vector }) => vector), ...curvature.flat.filter(isSloped)];
}

/** A direction that moves no log or logit by more than `longest`. */
export const shortened = (vector: Float64Array, longest: number, geometry: Geometry): Float64Array =>
  scaled(vector, Math.min(1, longest / boundedLength(vector, geometry)));

/** Multiplies by BBᵀ, for directions B. A log or logit that none of them moves gets a scale of 1. */
export function preconditioner(
  directions: readonly Float64Array[],
  geometry: Geometry,
): (gradient: Float64Array) => Float64Array {
  const isLeftOut = new Set(
    coordinatesWhere(geometry, (i) => geometry.isBounded[i] && directions.every((vector) => vector[i] === 0)),
  );
  return (gradient) =>
    combined(
      gradient.map((slope, i) => (isLeftOut.has(i) ? slope : 0)),
      directions,
      directions.map((vector) => dot(vector, gradient)),
    );
}
