/** The few routines that each backend implements. Every matrix op is a fixed sequence of them. */
import type { SparseRoutine } from '../sparse/routines.js';
import type { Stack } from './stack.js';

/** c = sign × ab, or c += sign × ab. */
export interface Product {
  readonly kind: 'product';
  readonly a: Stack;
  readonly b: Stack;
  readonly c: Stack;
  readonly sign: 1 | -1;
  readonly accumulate: boolean;
  /** 1 if only the lower triangle of c is wanted, −1 the upper, 0 all. The rest may be written too. */
  readonly triangle: -1 | 0 | 1;
  /** b[i, j] is zero wherever j > i + band, so those terms may be skipped. */
  readonly band: number;
  /** It updates the residual after this panel, so the rows and columns that are used up may be skipped. */
  readonly after?: PivotedPanel;
}

export const COPY_MODES = ['all', 'lower', 'mirror', 'none'] as const;

/**
 * to = from + shift × I. `lower` zeroes the upper triangle and `none` everything; `mirror` copies only the strict
 * lower triangle, onto the upper one.
 */
export interface Copy {
  readonly kind: 'copy';
  readonly from: Stack;
  readonly to: Stack;
  readonly mode: (typeof COPY_MODES)[number];
  readonly shift: number;
}

/** The Cholesky factor of one tile, in place. A pivot that is not positive leaves −1 on the diagonal. */
export interface CholeskyTile {
  readonly kind: 'choleskyTile';
  readonly a: Stack;
}

/** x = L⁻¹x. Either L is one tile, or x is one column that the tiling allows. */
export interface Substitution {
  readonly kind: 'substitution';
  readonly l: Stack;
  readonly x: Stack;
  readonly unitDiagonal: boolean;
  /** x[i, j] is zero wherever j > i + band, so that work may be skipped. */
  readonly band: number;
}

/**
 * Eliminates `width` columns from `first` on, with partial pivoting that swaps whole rows. `order` holds the
 * source of each row and then the permutation's sign; the first panel initialises it.
 */
export interface LuPanel {
  readonly kind: 'luPanel';
  readonly a: Stack;
  readonly order: Stack;
  readonly first: number;
  readonly width: number;
}

/**
 * Writes `width` columns of a pivoted Cholesky root from `first` on, given the lower triangle of what earlier
 * panels left. The pivot is the row with the largest share of its diagonal entry left, so the result does not depend
 * on units. `diagonals` is five rows of workspace, in which a backend keeps track of that from panel to panel.
 */
export interface PivotedPanel {
  readonly kind: 'pivotedPanel';
  readonly residual: Stack;
  readonly root: Stack;
  readonly epsilon: number;
  /** The row used for each column. */
  readonly pivots: Stack;
  readonly diagonals: Stack;
  readonly first: number;
  readonly width: number;
}

/**
 * Replaces symmetric A by S, where SSᵀ is A with its negative eigenvalues zeroed. One-sided Jacobi on
 * A + 1.25‖A‖I, which is positive definite, leaves each column as an eigenvector times its shifted eigenvalue.
 */
export interface PositiveRoot {
  readonly kind: 'positiveRoot';
  readonly a: Stack;
  /** A number of workspace for each matrix, in which a backend may keep its shift from one kernel to the next. */
  readonly shifts: Stack;
  readonly sweeps: number;
}

/** Row i of `to` is the sum of rows members[starts[i]], …, members[starts[i + 1] − 1] of `from`. */
export interface SegmentSum {
  readonly kind: 'segmentSum';
  readonly from: Stack;
  readonly to: Stack;
  readonly starts: Stack;
  readonly members: Stack;
  /** The most members that a row has, and how many they all have, if not every one. */
  readonly longest: number;
  readonly terms?: number;
  /** One for each member. With them, the weighted sum is taken off `to`, whose rows may be others of `from`. */
  readonly weights?: Stack;
}

/**
 * Many small normal distributions of order k, one to a column, so that neighbouring lanes read neighbouring numbers. `below`
 * has the strict lower triangle of each covariance K, row by row. With N for all variables but the last, the `result` has
 * k rows for u = (−K(N, N)⁻¹K(N, k), 1), k for (K(N, N)⁻¹`values`(N), 0), one for the last's conditional variance uᵀKu,
 * and one that is 1 if K(N, N) is positive definite and otherwise 0.
 */
export interface LastGivenOthers {
  readonly kind: 'lastGivenOthers';
  readonly below: Stack;
  readonly variances: Stack;
  readonly values: Stack;
  readonly result: Stack;
  /** The rows of `below` and 3k more, in at least `ABREAST` columns. */
  readonly work: Stack;
}

/** How many of those a processor takes at once. */
export const ABREAST = 8;

export type Routine =
  | Product
  | Copy
  | CholeskyTile
  | Substitution
  | LuPanel
  | PivotedPanel
  | PositiveRoot
  | SegmentSum
  | LastGivenOthers
  | SparseRoutine;

/** How a backend wants large matrices cut up. */
export interface Tiling {
  /** The largest order that `choleskyTile` and `substitution` take. */
  readonly tile: number;
  /** The most rows that `substitution` takes of a single column. */
  readonly column: number;
  /** The most columns that `luPanel` takes. */
  readonly luPanel: number;
  /** The order of the leading block when a larger problem is split in two. */
  split(order: number): number;
  /** The most columns that `pivotedPanel` takes of a matrix of this order. */
  pivotedPanel(order: number): number;
}

export function product(
  c: Stack,
  a: Stack,
  b: Stack,
  options: Partial<Pick<Product, 'sign' | 'accumulate' | 'triangle' | 'band' | 'after'>> = {},
): Product {
  return { kind: 'product', a, b, c, sign: 1, accumulate: false, triangle: 0, band: b.columns, ...options };
}

export function copy(to: Stack, from: Stack, mode: Copy['mode'] = 'all', shift = 0): Copy {
  return { kind: 'copy', from, to, mode, shift };
}
