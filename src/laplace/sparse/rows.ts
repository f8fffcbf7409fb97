/** M = ZC, for a Z whose rows are in blocks of m. It has an entry of m numbers for each column that a block uses. */
import type { Tensor } from '@tensorflow/tfjs';
import { groupedBy, range, type Runs } from '../../../kernels/sparse/indices.js';
import { checkCount, FEWER_READS, termsOfProduct, type Sparse } from '../../../kernels/sparse/matrix.js';
import type { Predictors } from '../../autodiff/predictors.js';
import { once } from '../../support/once.js';
import { gather, reshape } from '../../trace/primitives.js';
import { sumAt, tableOf, take, times, transposeTimes } from '../../trace/sparse.js';
import type { Arranged } from './arranged.js';

/** A is `selected` where that has entries, plus each row of `extra[0]` squared, with the sign in `extra[1]`. */
export interface Inverse {
  readonly selected: Tensor;
  /** If it is held apart from the other entries. */
  readonly diagonal?: Tensor;
  readonly extra?: readonly [Tensor, Tensor];
}

/** What is known before v is put in order. */
export interface RowPattern {
  readonly blocks: number;
  readonly blockSize: number;
  /** The block and the column of each entry. */
  readonly entries: Sparse<unknown>;
  /** The columns of each curved block. */
  readonly cliques: Runs;
  /** M's values, `[entries, m]`, from C's. */
  valuesFrom(loadings: Tensor): Tensor;
}

export function rowPatternOf(
  { Z, blockSize: m, curvedBlocks }: Omit<Predictors, 'graph'>,
  C: Sparse<unknown>,
): RowPattern {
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
  };
}

/** Each method takes M's values. A vector in η is `[lanes, blocks × m]`, or has any shape if it is one. */
export abstract class Rows {
  protected readonly columns: Int32Array;
  /** Of the single numbers. */
  private readonly positions = once(() => {
    const { blockSize: m, entries, blocks } = this.pattern;
    const all = range(entries.rows.length * m);
    const rows = m === 1 ? entries.rows : all.map((e) => entries.rows[Math.floor(e / m)] * m + (e % m));
    const columns = m === 1 ? this.columns : all.map((e) => this.columns[Math.floor(e / m)]);
    return { height: blocks * m, width: entries.width, rows, columns };
  });

  constructor(
    readonly pattern: RowPattern,
    private readonly sparse: Arranged,
  ) {
    this.columns = sparse.placesOf(pattern.entries.columns);
  }

  times(M: Tensor, x: Tensor): Tensor {
    return times({ ...this.positions(), values: M.flatten() }, x);
  }

  transposeTimes(M: Tensor, y: Tensor): Tensor {
    const positions = this.positions();
    const rows = reshape(y, [y.size / positions.height, positions.height]);
    return transposeTimes({ ...positions, values: M.flatten() }, rows);
  }

  /** Σ yxᵀ over the lanes, where M has entries. */
  outer(y: Tensor, x: Tensor): Tensor {
    const { rows, columns, height } = this.positions();
    const products = take(reshape(y, [x.shape[0], height]), rows).mul(take(x, columns));
    return reshape(products.sum(0), [this.columns.length, this.pattern.blockSize]);
  }

  /** MA where M has entries. It means nothing in the blocks that are not curved. */
  abstract timesInverse(M: Tensor, inverse: Inverse): Tensor;

  /** The diagonal blocks of XMᵀ, for an X that is laid out as M is. */
  blocksOfProduct(X: Tensor, M: Tensor): Tensor {
    return sumAt(X.expandDims(2).mul(M.expandDims(1)), this.pattern.entries.rows, this.pattern.blocks, 0);
  }

  /** WX, for such an X. */
  weighted(W: Tensor, X: Tensor): Tensor {
    return gather(W, tableOf(this.pattern.entries.rows), 0).mul(X.expandDims(1)).sum(2);
  }

  /** The diagonal of MᵀWM. */
  diagonalOfGram(M: Tensor, W: Tensor): Tensor {
    return sumAt(this.weighted(W, M).mul(M).sum(1), this.columns, this.sparse.size);
  }
}
