/** The routines on sparse matrices and their supernodal factors, which only `float64` has. */
import type { Stack } from '../matrix/stack.js';

export const PANEL_TASKS = [
  'factorise',
  'subtractUpdate',
  'invert',
  'gatherInverse',
  'forward',
  'backward',
] as const;

/**
 * Does a task for the supernodes from `first` up to `end`.
 * - `factorise` takes each from its entries to its factor, and subtracts its update from the later ones.
 * - `subtractUpdate` does only the last, with an update that is in `work`.
 * - `invert` writes each one's part of the selected inverse into `target`, last first.
 * - `gatherInverse` only copies into `work` the part of `target` that this needs.
 * - `forward` and `backward` solve with L and Lᵀ, for each row of `target`.
 */
export interface Panels {
  readonly kind: 'panels';
  readonly task: (typeof PANEL_TASKS)[number];
  readonly first: number;
  readonly end: number;
  readonly table: Stack;
  readonly factor: Stack;
  readonly target: Stack;
  readonly work: Stack;
}

/** Adds each of `values` to `to` at its position. Those are 32-bit integers, as the table's entries are. */
interface AddAt {
  readonly kind: 'addAt';
  readonly values: Stack;
  readonly positions: Stack;
  readonly to: Stack;
}

/**
 * For a sparse M whose rows are in blocks of m. Each block has a run of the columns that it uses, and `values` has m
 * numbers for each of those. `positions` says where each pair of a block's columns lies in `matrix`.
 * - `addGram` adds MᵀDM to `matrix`, where `other` holds the blocks of D.
 * - `rowProducts` adds to `other` the entries of M times `matrix` that are laid out as `values` are.
 */
export interface Pairs {
  readonly kind: 'addGram' | 'rowProducts';
  readonly blocks: number;
  readonly starts: Stack;
  readonly positions: Stack;
  readonly values: Stack;
  readonly matrix: Stack;
  readonly other: Stack;
}

/**
 * For sets of points, each a run whose last point is conditioned on the others. `positions` says where each pair of a set's
 * points lies in `covariances`, and a point with itself in `variances`. With L the Cholesky factor of a set's covariance, its row is the last of L⁻¹.
 * - `conditionals` writes the `rows`. The last entry of a row is −1 if there is no such factor.
 * - `pullConditionals` takes `rows` to be their cotangent, and adds that of each pair to `slopes`.
 */
export interface Sets {
  readonly kind: 'conditionals' | 'pullConditionals';
  readonly count: number;
  readonly starts: Stack;
  readonly positions: Stack;
  readonly covariances: Stack;
  readonly variances: Stack;
  readonly rows: Stack;
  readonly slopes: Stack;
  readonly work: Stack;
}

export type SparseRoutine = Panels | AddAt | Pairs | Sets;

/** Integers two to a double, so that they can travel among a program's constants. A first pair keeps them from all being equal. */
export function packed(integers: Int32Array): Float64Array {
  const doubles = new Float64Array(1 + Math.ceil(integers.length / 2)).fill(-1, 0, 1);
  new Int32Array(doubles.buffer).set(integers, 2);
  return doubles;
}
