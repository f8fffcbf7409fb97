/** The directions in which a stationary point is flat, and what lies further along them. */
import { boundedLength } from '../../lbfgs.js';
import { together, type Point, type Search } from '../../target.js';
import { scaled } from '../../vectors.js';
import type { Curvature } from '../local/curvature.js';
import { coordinatesWhere, type Geometry } from '../geometry.js';
import { scan, type Scan } from '../scan.js';

export interface Plateau extends Scan {
  /** The unit of the scan. */
  readonly direction: Float64Array;
  /** The coordinates that move along it by more than their standard errors. */
  readonly coordinates: readonly number[];
}

/** An edge is about one difference's step away, and the scan should take several to reach it. */
const UNITS_PER_STEP = 8;

export function movedBy(vector: Float64Array, { curved }: Curvature, geometry: Geometry): number[] {
  const errorOf = (i: number): number => Math.hypot(...curved.map((direction) => direction.vector[i]));
  return coordinatesWhere(geometry, (i) => vector[i] !== 0 && Math.abs(vector[i]) > errorOf(i));
}

function* plateauAlong(
  point: Point,
  vector: Float64Array,
  curvature: Curvature,
  geometry: Geometry,
): Search<Plateau> {
  const inLogs = boundedLength(vector, geometry);
  const direction = scaled(vector, inLogs > 0.5 ? 1 / inLogs : geometry.step / UNITS_PER_STEP);
  const found = yield* scan(point, direction, geometry);
  const coordinates = movedBy(vector, curvature, geometry);
  return { ...found, direction, coordinates };
}

export function plateausAt(point: Point, curvature: Curvature, geometry: Geometry): Search<Plateau[]> {
  const { idle, flat, scales } = curvature;
  const axes = idle.map((i) => new Float64Array(scales.length).with(i, scales[i]));
  return together([...axes, ...flat].map((vector) => plateauAlong(point, vector, curvature, geometry)));
}

/** The side, 0 for below or 1 for above, on which a plateau ends only because the target fails. */
export function failingSide({ edges, isCutShort }: Plateau): number | undefined {
  return [0, 1].find((side) => isCutShort[side] && Number.isFinite(edges[side]));
}
