import { lbfgs } from '../../lbfgs.js';
import { pointAt, type Point, type Search } from '../../target.js';
import { coarseCurvature } from './curvature.js';
import type { Geometry } from '../geometry.js';
import { preconditioner, shortened } from './preconditioner.js';

/** A short climb in some of the coordinates, with the others held. The result has a gradient, unless it has failed. */
export function* climbIn(
  only: readonly number[],
  position: Float64Array,
  limits: { maxIterations: number; tolerance: number },
  geometry: Geometry,
): Search<Point> {
  const start = yield* pointAt(position);
  if (start.failure) return start;
  const { curved } = yield* coarseCurvature(start, geometry, { only });
  const directions = curved.map(({ vector }) => shortened(vector, 1, geometry));
  const isBounded = geometry.isBounded.map((bounded, i) => bounded && only.includes(i));
  const precondition = preconditioner(directions, { ...geometry, isBounded });
  return (yield* lbfgs(start, { ...geometry, ...limits, precondition })).point;
}
