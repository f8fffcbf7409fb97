/** Products with M = ZC, whose rows are in blocks of m. */
import type { Tensor } from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import { once } from '../../support/once.js';
import { gather, reshape } from '../../trace/primitives.js';
import { sumAt, tableOf, take, times, transposeTimes } from '../../trace/sparse.js';
import type { Arranged } from './arranged.js';
import type { EntryPattern } from './row-pattern.js';

/** A is `selected` where that has entries, plus each row of `extra[0]` squared, with the sign in `extra[1]`. */
export interface Inverse {
  readonly selected: Tensor;
  /** If it is held apart from the other entries. */
  readonly diagonal?: Tensor;
  readonly extra?: readonly [Tensor, Tensor];
}

/** Each method takes M's values. A vector in η is `[lanes, blocks × m]`, or has any shape if it is one. */
export interface Rows {
  readonly pattern: EntryPattern;
  /** M's values, from C's. */
  valuesFrom(loadings: Tensor): Tensor;
  /** Zθ, as a vector. */
  predictorsOf(theta: Tensor): Tensor;
  times(M: Tensor, x: Tensor): Tensor;
  transposeTimes(M: Tensor, y: Tensor): Tensor;
  /** The gradient in M's values of Σ yᵀMx over the lanes. */
  outer(y: Tensor, x: Tensor): Tensor;
  /** The diagonal blocks of MAMᵀ. They mean nothing in the blocks that are not curved. */
  blocksOfCovariance(M: Tensor, inverse: Inverse): Tensor;
  /** The gradient in M's values of log|H| / 2, which is WMA where M has entries. */
  slopesOfLogDet(M: Tensor, W: Tensor, inverse: Inverse): Tensor;
  /** The diagonal of MᵀWM. */
  diagonalOfGram(M: Tensor, W: Tensor): Tensor;
}

/** An M that is held entry by entry. */
export abstract class SparseRows implements Rows {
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
    readonly pattern: EntryPattern,
    private readonly sparse: Arranged,
  ) {
    this.columns = sparse.placesOf(pattern.entries.columns);
  }

  valuesFrom(loadings: Tensor): Tensor {
    return this.pattern.valuesFrom(loadings);
  }

  predictorsOf(theta: Tensor): Tensor {
    return this.pattern.predictorsOf(theta);
  }

  times(M: Tensor, x: Tensor): Tensor {
    return times({ ...this.positions(), values: M.flatten() }, x);
  }

  transposeTimes(M: Tensor, y: Tensor): Tensor {
    const positions = this.positions();
    const rows = reshape(y, [y.size / positions.height, positions.height]);
    return transposeTimes({ ...positions, values: M.flatten() }, rows);
  }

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

  blocksOfCovariance(M: Tensor, inverse: Inverse): Tensor {
    return this.blocksOfProduct(this.timesInverse(M, inverse), M);
  }

  slopesOfLogDet(M: Tensor, W: Tensor, inverse: Inverse): Tensor {
    return this.weighted(W, this.timesInverse(M, inverse));
  }

  diagonalOfGram(M: Tensor, W: Tensor): Tensor {
    return sumAt(this.weighted(W, M).mul(M).sum(1), this.columns, this.sparse.size);
  }
}
