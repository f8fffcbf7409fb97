import { lbfgs } from '../lbfgs.js';
import { pointAt, type Point, type Search } from '../target.js';
import { coarseCurvature } from './curvature.js';
import type { Landscape } from './landscape.js';
import { preconditioner, shortened } from './preconditioner.js';

/** A short climb in some of the coordinates, with the others held. The result has a gradient, unless it has failed. */
export function* climbIn(
  only: readonly number[],
  position: Float64Array,
  limits: { maxIterations: number; tolerance: number },
  landscape: Landscape,
): Search<Point> {
  const start = yield* pointAt(position);
  if (start.failure) return start;
  const { curved } = yield* coarseCurvature(start, landscape, { only });
  const directions = curved.map(({ vector }) => shortened(vector, 1, landscape));
  const isBounded = landscape.isBounded.map((bounded, i) => bounded && only.includes(i));
  const precondition = preconditioner(directions, { ...landscape, isBounded });
  return (yield* lbfgs(start, { ...landscape, ...limits, precondition })).point;
}
