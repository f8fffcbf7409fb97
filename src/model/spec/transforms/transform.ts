/** Maps from unbounded coordinates u onto the values x that one hyperparameter may take. */
import { sigmoid } from '../../../../kernels/scalar/special.js';

export type Link = 'identity' | 'log' | 'logit';

export interface Transform {
  /** For each coordinate, its link, the element of x that it stands for, and any others that its rise takes to zero. */
  readonly coordinates: readonly {
    readonly link: Link;
    readonly element: number;
    readonly displaced?: readonly number[];
  }[];
  /** The elements of x that vary with u. */
  readonly varying: readonly number[];
  /** Sets of coordinates whose negation turns the sign of all one variable's correlations. */
  readonly reflections?: readonly (readonly number[])[];
  /** Fills in x, whose fixed elements are already there. Returns log |dx/du|. */
  constrain(u: Float64Array, x: Float64Array): number;
  /** The gradient in u of dx·x + jacobian × log |dx/du|. */
  pullback(u: Float64Array, x: Float64Array, dx: Float64Array, jacobian: number): Float64Array;
  /** Not finite where x is on or beyond an edge. */
  unconstrain(x: Float64Array): Float64Array;
}

export function linkFor(lower: number, upper: number): Link {
  if (lower > -Infinity && upper < Infinity) return 'logit';
  return lower > -Infinity || upper < Infinity ? 'log' : 'identity';
}

/** A value between two bounds, with dx/du and d log |dx/du| / du. */
export function between(lower: number, upper: number, u: number): { x: number; slope: number; bend: number } {
  const link = linkFor(lower, upper);
  if (link === 'identity') return { x: u, slope: 1, bend: 0 };
  if (link === 'log') {
    const [bound, slope] = lower > -Infinity ? [lower, Math.exp(u)] : [upper, -Math.exp(u)];
    return { x: bound + slope, slope, bend: 1 };
  }
  const width = upper - lower;
  const share = sigmoid(u);
  const rest = sigmoid(-u);
  return {
    x: u < 0 ? lower + width * share : upper - width * rest,
    slope: width * share * rest,
    bend: rest - share,
  };
}

/** The inverse of `between`. */
export function unbounded(lower: number, upper: number, x: number): number {
  const link = linkFor(lower, upper);
  if (link === 'identity') return x;
  if (link === 'log') return Math.log(lower > -Infinity ? x - lower : upper - x);
  return Math.log(x - lower) - Math.log(upper - x);
}
