/**
 * An M with some dense columns, X diag(s), beside its sparse ones. X is data, so it is stored once for all proposals, and
 * its part of the work is matrix products. M's values are the sparse ones and then s.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { joined, range } from '../../../kernels/sparse/indices.js';
import { once } from '../../support/once.js';
import { flip, matMul, matrixOp, reshape, slice } from '../../trace/primitives.js';
import { sumAt, tableOf, take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { asStack, integers, type Gram, type SparseCholesky } from './cholesky.js';
import { FactorRows } from './factor-rows.js';
import type { DenseColumns, EntryPattern } from './row-pattern.js';
import type { Inverse, Rows } from './rows.js';

const product = (a: Tensor, b: Tensor): Tensor => matMul(a, b).squeeze([0]);

export class DenseRows implements Rows {
  private readonly sparse: FactorRows;
  /** The places of the dense columns in v. */
  private readonly columns: Int32Array;
  /** Of η. */
  private readonly length: number;
  /** Where the rows of H for the dense columns lie in the factor. */
  private readonly positions = once(() => {
    const { size, supernodes } = this.cholesky;
    const all = range(this.columns.length * size);
    return supernodes.positionsOf({
      rows: all.map((e) => this.columns[Math.floor(e / size)]),
      columns: all.map((e) => e % size),
    });
  });
  private readonly withPrecision = integers(() => joined([this.cholesky.positions(), this.positions()]));
  /** An entry between two dense columns is in both of their rows, so each gives half. */
  private readonly shares = once(() => {
    const { size } = this.cholesky;
    const shares = new Float64Array(this.columns.length * size).fill(1);
    this.columns.forEach((own, row) => {
      for (const other of this.columns) if (other !== own) shares[row * size + other] = 0.5;
    });
    return shares;
  });

  constructor(
    readonly pattern: EntryPattern,
    private readonly dense: DenseColumns,
    private readonly cholesky: SparseCholesky,
  ) {
    this.sparse = new FactorRows(pattern, cholesky);
    this.columns = cholesky.placesOf(dense.columns);
    this.length = pattern.blocks * pattern.blockSize;
  }

  valuesFrom(loadings: Tensor): Tensor {
    return this.joined(this.sparse.valuesFrom(loadings), take(loadings, this.dense.loadings));
  }

  predictorsOf(theta: Tensor): Tensor {
    const ofDense = product(asStack(take(theta, this.dense.latent)), asStack(this.Xt));
    return this.sparse.predictorsOf(theta).add(ofDense.flatten());
  }

  times(M: Tensor, x: Tensor): Tensor {
    const { entries, scales } = this.partsOf(M);
    const ofSparse = this.sparse.times(entries, x);
    const ofDense = product(asStack(take(x, this.columns).mul(scales)), asStack(this.Xt));
    return ofSparse.add(reshape(ofDense, ofSparse.shape));
  }

  transposeTimes(M: Tensor, y: Tensor): Tensor {
    const { entries, scales } = this.partsOf(M);
    const ofDense = sumAt(this.alongColumns(y).mul(scales), this.columns, this.cholesky.size);
    return this.sparse.transposeTimes(entries, y).add(ofDense);
  }

  outer(y: Tensor, x: Tensor): Tensor {
    return this.joined(this.sparse.outer(y, x), this.alongColumns(y).mul(take(x, this.columns)).sum(0));
  }

  gram(M: Tensor, W: Tensor): Gram {
    const { entries, scales } = this.partsOf(M);
    const weighted = this.weighted(W);
    const [square] = matrixOp('MatMul', [asStack(weighted), flip(asStack(this.Xt))], { symmetric: true });
    const ofDense = sumAt(square.squeeze([0]).mul(scales), this.columns, this.cholesky.size);
    const rows = this.sparse.transposeTimes(entries, weighted).add(ofDense).mul(scales.expandDims(1));
    const values = rows.flatten().mul(tableOf(this.shares()));
    return { ...this.sparse.gram(entries, W), added: { values, positions: this.withPrecision() } };
  }

  blocksOfCovariance(M: Tensor, inverse: Inverse): Tensor {
    const { entries, scales } = this.partsOf(M);
    const { atEntries, atColumns } = this.timesInverse(M, inverse);
    const left = this.inBlocks(atColumns.mul(scales.expandDims(1))).expandDims(3);
    const ofDense = left.mul(this.inBlocks(this.Xt).expandDims(2)).sum(0);
    return this.sparse.blocksOfProduct(atEntries, entries).add(ofDense);
  }

  slopesOfLogDet(M: Tensor, W: Tensor, inverse: Inverse): Tensor {
    const { atEntries, atColumns } = this.timesInverse(M, inverse);
    return this.joined(this.sparse.weighted(W, atEntries), this.weighted(W).mul(atColumns).sum(1));
  }

  diagonalOfGram(M: Tensor, W: Tensor): Tensor {
    const { entries, scales } = this.partsOf(M);
    const own = this.weighted(W).mul(this.Xt).sum(1).mul(scales.square());
    return this.sparse.diagonalOfGram(entries, W).add(sumAt(own, this.columns, this.cholesky.size));
  }

  /** Xᵀ, which has a vector in η for each dense column. */
  private get Xt(): Tensor {
    return reshape(tableOf(this.dense.values), [this.columns.length, this.length]);
  }

  private partsOf(M: Tensor): { entries: Tensor; scales: Tensor } {
    const { blockSize } = this.pattern;
    const count = M.size - this.columns.length;
    return {
      entries: reshape(slice(M, 0, 0, count), [count / blockSize, blockSize]),
      scales: slice(M, 0, count, this.columns.length),
    };
  }

  private joined(entries: Tensor, scales: Tensor): Tensor {
    return concat([entries.flatten(), scales], 0);
  }

  private inBlocks(rows: Tensor): Tensor {
    return reshape(rows, [rows.shape[0], this.pattern.blocks, this.pattern.blockSize]);
  }

  /** Xᵀy, for each lane. */
  private alongColumns(y: Tensor): Tensor {
    return product(reshape(y, [1, y.size / this.length, this.length]), flip(asStack(this.Xt)));
  }

  /** XᵀW */
  private weighted(W: Tensor): Tensor {
    return reshape(this.inBlocks(this.Xt).expandDims(2).mul(W).sum(3), this.Xt.shape);
  }

  /** MA at the sparse entries, and its dense columns as rows. */
  private timesInverse(M: Tensor, inverse: Inverse): { atEntries: Tensor; atColumns: Tensor } {
    const { entries, scales } = this.partsOf(M);
    const { selected, extra } = inverse;
    let rows = reshape(take(selected.flatten(), this.positions()), [this.columns.length, this.cholesky.size]);
    if (extra) {
      const [vectors, signs] = extra;
      rows = rows.add(product(flip(asStack(take(vectors, this.columns).mul(signs))), asStack(vectors)));
    }
    const ofDense = this.sparse.outer(this.Xt, rows.mul(scales.expandDims(1)));
    return {
      atEntries: this.sparse.timesInverse(entries, inverse).add(ofDense),
      atColumns: this.times(M, rows),
    };
  }
}
