/** Where a climb ended, and how two such ends compare. */
import { boundedLength, type LbfgsResult } from '../../lbfgs.js';
import type { Point } from '../../target.js';
import { dot, moved } from '../../vectors.js';
import { failingSide, type Plateau } from '../diagnosis/plateaus.js';
import type { Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import { roundingOf, type Curvature } from './curvature.js';

export interface Endpoint {
  readonly point: Point;
  readonly ending: LbfgsResult['ending'] | 'no-valid-start' | 'not-maximum';
  readonly iterations: number;
  readonly curvature?: Curvature;
  readonly plateaus?: readonly Plateau[];
  /** Set if only the target's slope vanishes there, on average over its jumps. */
  readonly isAcrossJumps?: true;
}

/** L-BFGS's estimate of the remaining gain may be this many times too low. */
export const UNDERESTIMATE = 100;
/** Where a noise scale has collapsed, rounding may raise the value by this much before the solver refuses it. */
const ROUNDING_AT_A_BOUND = 1e-3;
/** The most that is given up to move from the end of a ridge to its inside. */
const LOST_INSIDE = 1e-4;

/** A difference in value that is neither rounding nor within the tolerance. */
export const marginOf = (
  { point, curvature }: Pick<Endpoint, 'point' | 'curvature'>,
  geometry: Geometry,
): number =>
  UNDERESTIMATE * geometry.tolerance +
  geometry.noise(point.value) +
  (curvature ? roundingOf(point.position, curvature, geometry) : 0);

/** How much of the value may be rounding: the point is not stationary, or it lies beside where the target fails. */
function discountOf({ ending, plateaus = [] }: Endpoint): number {
  const isAtFailure = plateaus.some((plateau) => failingSide(plateau) !== undefined);
  return (ending === 'line-search-failed' || isAtFailure) && uses('discount-rounding')
    ? ROUNDING_AT_A_BOUND
    : 0;
}

/** The value by which ends are compared. */
export const assuredValueOf = (end: Endpoint): number => end.point.value - discountOf(end);

/** As high with less collapsed means a ridge, of which `outer` is the end. Only from inside can the ridge be seen. */
export function isInsideOf(inner: Endpoint, outer: Endpoint, geometry: Geometry): boolean {
  const collapsedIn = ({ curvature }: Endpoint): number => curvature?.idle.length ?? Infinity;
  const loss = assuredValueOf(outer) - assuredValueOf(inner);
  return (
    inner.ending === 'converged' &&
    collapsedIn(inner) < collapsedIn(outer) &&
    loss < marginOf(outer, geometry) + LOST_INSIDE &&
    uses('prefer-inside-ridge')
  );
}

/** Whether the target between a point and a maximum looks like the maximum's own quadratic. */
export function isHeadingFor(maximum: Endpoint, point: Point, geometry: Geometry): boolean {
  const { curvature, ending } = maximum;
  const gap = maximum.point.value - point.value;
  if (!curvature || ending !== 'converged' || gap < -marginOf(maximum, geometry)) return false;
  const way = moved(maximum.point.position, -1, point.position);
  const z = Float64Array.from(curvature.curved, ({ response }) => dot(response, way));
  if (gap < 1e-3 && dot(z, z) < 0.01) return true;
  const slopes = Float64Array.from(curvature.curved, ({ vector }) => dot(vector, point.gradient));
  const cosine = dot(z, slopes) / Math.sqrt(dot(z, z) * dot(slopes, slopes));
  // On a quadratic, the cosine is 1 and the rise along the way is twice the gap.
  const rise = dot(point.gradient, way) / gap;
  return boundedLength(way, geometry) < 1 && cosine > 0.8 && rise > 1.3 && rise < 4;
}

export function isSameMaximum(a: Endpoint, b: Endpoint, geometry: Geometry): boolean {
  if (a === b) return true;
  if (a.ending !== 'converged' || b.ending !== 'converged') return false;
  const margin = marginOf(a, geometry);
  const allowed = Math.max(margin, Math.min(1e-3, 1e4 * margin), discountOf(a), discountOf(b));
  if (Math.abs(a.point.value - b.point.value) > allowed) return false;
  // Along a ridge or a plateau, one maximum has many positions.
  if (!a.curvature || [a, b].some((end) => end.curvature?.curved.length !== end.point.position.length))
    return true;
  const gap = moved(a.point.position, -1, b.point.position);
  return a.curvature.curved.every(({ response }) => Math.abs(dot(response, gap)) < 0.3);
}
