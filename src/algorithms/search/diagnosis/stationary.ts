/** What the gradient cannot show at a stationary point: its plateaus, and the ways up from a saddle. */
import { highest, valuesAt, type Point, type Search } from '../../target.js';
import { combined, dot, moved } from '../../vectors.js';
import type { Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import { bendOf, type Curvature } from '../local/curvature.js';
import { marginOf, UNDERESTIMATE } from '../local/endpoint.js';
import { shortened } from '../local/preconditioner.js';
import { plateausAt, type Plateau } from './plateaus.js';
import { withOtherSigns } from './restarts.js';

export interface Examining extends Geometry {
  readonly leavesSaddles: boolean;
}

interface Examination {
  readonly plateaus: readonly Plateau[];
  /** A point nearby that is higher by more than rounding, if there is one. It has no gradient. */
  readonly higher?: Point;
  /** False if some coordinate seemed flat only because its curvature was missed. */
  readonly isMeasured: boolean;
}

function upFromSaddle({ position }: Point, { curved }: Curvature, settings: Examining): Float64Array[] {
  return curved
    .filter((direction) => settings.leavesSaddles && bendOf(direction) < 0 && uses('leave-saddles'))
    .flatMap(({ vector }) => [1, -1, 0.1].map((t) => moved(position, t, shortened(vector, 1, settings))));
}

/** The move to each plateau's best point, all at once. */
function alongAll({ position }: Point, plateaus: readonly Plateau[]): Float64Array[] {
  if (plateaus.length < 2 || !uses('join-plateau-moves')) return [];
  const moves = plateaus.map(({ best }) => moved(best.position, -1, position));
  return [combined(position, moves, Array<number>(moves.length).fill(1))];
}

/** Not if it has a slope, or falls at once on both sides. */
const isLevel = ({ edges, direction }: Plateau, { gradient }: Point, { tolerance }: Geometry): boolean =>
  edges.some((edge) => edge !== 0) && dot(direction, gradient) ** 2 <= UNDERESTIMATE ** 2 * tolerance;

export function* examined(point: Point, curvature: Curvature, settings: Examining): Search<Examination> {
  const plateaus = yield* plateausAt(point, curvature, settings);
  for (const { coordinates } of plateaus) settings.log?.({ code: 'flat', point, coordinates });
  const nearby = yield* valuesAt([
    ...upFromSaddle(point, curvature, settings),
    ...withOtherSigns(point, plateaus, settings),
    ...alongAll(point, plateaus),
  ]);
  const best = highest([point, ...plateaus.map((plateau) => plateau.best), ...nearby]);
  const isHigher = best.value > point.value + marginOf({ point: best, curvature }, settings);
  const axes = plateaus.slice(0, curvature.idle.length);
  const isMeasured = axes.every((axis) => isLevel(axis, point, settings)) || !uses('doubt-unmeasured');
  return { plateaus, higher: isHigher ? best : undefined, isMeasured };
}
