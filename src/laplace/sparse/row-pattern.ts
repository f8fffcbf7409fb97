/** Where M = ZC has entries, for a Z whose rows are in blocks of m. This is known before v is put in order. */
import type { Tensor } from '@tensorflow/tfjs';
import { groupedBy, pairsIn, range, type Runs } from '../../../kernels/sparse/indices.js';
import {
  checkCount,
  entriesWhere,
  FEWER_READS,
  termsOfProduct,
  type Sparse,
} from '../../../kernels/sparse/matrix.js';
import type { Predictors } from '../../autodiff/predictors.js';
import { once } from '../../support/once.js';
import { reshape } from '../../trace/primitives.js';
import { numbersTimes, sumAt, tableOf, take } from '../../trace/sparse.js';

type Rows = Omit<Predictors, 'graph'>;

/** It has an entry of m numbers for each column that a block uses. */
export interface EntryPattern {
  readonly blocks: number;
  readonly blockSize: number;
  /** The block and the column of each entry. */
  readonly entries: Sparse<unknown>;
  /** The columns of each curved block. */
  readonly cliques: Runs;
  /** M's values, `[entries, m]`, from C's. */
  valuesFrom(loadings: Tensor): Tensor;
  /** Zθ */
  predictorsOf(theta: Tensor): Tensor;
}

/** Columns that most blocks use, as those of a smooth are. Each is a column of Z times one entry of C. */
export interface DenseColumns {
  /** Those columns of Z, one after another. */
  readonly values: Float64Array;
  /** For each: its element of θ, its entry of C and its element of v. */
  readonly latent: Int32Array;
  readonly loadings: Int32Array;
  readonly columns: Int32Array;
}

/** The entries of all but the dense columns. */
export interface RowPattern extends EntryPattern {
  readonly dense?: DenseColumns;
  /** With entries for those too. */
  whole(): EntryPattern;
  /** About how many pairs of entries share a block in the whole. */
  readonly pairs: number;
}

/** With fewer dense columns than this, matrix products gain nothing on sums over pairs. */
const FEWEST_DENSE = 8;

function entryPatternOf({ Z, blockSize: m, curvedBlocks }: Rows, C: Sparse<unknown>): EntryPattern {
  const blocks = Z.height / m;
  const entries = termsOfProduct({ ...Z, height: blocks, rows: Z.rows.map((row) => Math.floor(row / m)) }, C);
  const { left, right, targets } = entries.values;
  const count = entries.rows.length;
  checkCount(count * m * m, 'The derivatives of the likelihood', FEWER_READS);
  const slopes = new Float64Array(left.length).map((_, t) => Z.values[left[t]]);
  const places = targets.map((entry, t) => entry * m + (Z.rows[left[t]] % m));
  const starts = groupedBy(entries.rows, blocks).starts.subarray(0, curvedBlocks + 1);
  return {
    blocks,
    blockSize: m,
    entries,
    cliques: { starts, members: entries.columns.subarray(0, starts[curvedBlocks]) },
    valuesFrom: (loadings) =>
      reshape(sumAt(take(loadings, right).mul(tableOf(slopes)), places, count * m), [count, m]),
    predictorsOf: (theta) => numbersTimes(Z, theta),
  };
}

function countsOf(indices: Int32Array, size: number): Int32Array {
  const counts = new Int32Array(size);
  for (let e = 0; e < indices.length; e++) counts[indices[e]]++;
  return counts;
}

/** The entries of C whose columns of M are best held dense. Each is alone in its row and in its column. */
function denseLoadings({ Z, blockSize }: Rows, C: Sparse<unknown>, process: Int32Array): Int32Array {
  const blocks = Z.height / blockSize;
  // A dense column gets an entry of H with every other, which is dear where those far outnumber the blocks.
  if (C.width > 2 * blocks) return new Int32Array(0);
  const uses = countsOf(Z.columns, Z.width);
  const inRow = countsOf(C.rows, C.height);
  const inColumn = countsOf(C.columns, C.width);
  const inProcess = countsOf(process, C.width);
  const found = range(C.rows.length).filter((e) => {
    const isAlone = inRow[C.rows[e]] === 1 && inColumn[C.columns[e]] === 1 && !inProcess[C.columns[e]];
    return isAlone && 2 * uses[C.rows[e]] >= blocks;
  });
  // The sparse part cannot be empty.
  const covered = found.reduce((total, e) => total + uses[C.rows[e]], 0);
  return covered === Z.rows.length ? found.subarray(1) : found;
}

/** `process` lists the elements of v that have a dense covariance. */
export function rowPatternOf(
  rows: Rows,
  C: Sparse<unknown>,
  process: Int32Array = new Int32Array(0),
): RowPattern {
  const loadings = denseLoadings(rows, C, process);
  if (loadings.length < FEWEST_DENSE) {
    const pattern = entryPatternOf(rows, C);
    return { ...pattern, whole: () => pattern, pairs: pairsIn(pattern.cliques) };
  }
  const { Z, curvedBlocks } = rows;
  const count = loadings.length;
  checkCount(count * Z.height, 'The map from latent values to observations', FEWER_READS);
  const latent = loadings.map((e) => C.rows[e]);
  const places = new Int32Array(Z.width).fill(-1);
  latent.forEach((element, place) => (places[element] = place));
  const values = new Float64Array(count * Z.height);
  for (let e = 0; e < Z.rows.length; e++) {
    const place = places[Z.columns[e]];
    if (place >= 0) values[place * Z.height + Z.rows[e]] += Z.values[e];
  }
  const rest = entryPatternOf({ ...rows, Z: entriesWhere(Z, (e) => places[Z.columns[e]] < 0) }, C);
  return {
    ...rest,
    dense: { values, latent, loadings, columns: loadings.map((e) => C.columns[e]) },
    whole: once(() => entryPatternOf(rows, C)),
    pairs:
      pairsIn(rest.cliques) + count * rest.cliques.members.length + (curvedBlocks * count * (count + 1)) / 2,
  };
}
