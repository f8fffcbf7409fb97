/** Products of matrices of data with tensors. */
import type { Tensor } from '@tensorflow/tfjs';
import { Entries } from '../../kernels/sparse/matrix.js';
import { entriesOf } from '../formula/aliasing.js';
import { rowMajor } from '../support/arrays.js';
import { sum } from '../support/statistics.js';
import { reshape } from '../trace/primitives.js';
import { numbersTimes, tableOf } from '../trace/sparse.js';

export const times = (matrix: Float64Array, x: Tensor): Tensor =>
  reshape(tableOf(matrix), [matrix.length / x.size, x.size])
    .matMul(x.expandDims(1))
    .flatten();

/** With no more than this share of its entries other than zero, and this many columns, a matrix is held by its entries. */
const SPARSE = { share: 0.15, columns: 20 };

/** x ↦ Xx */
export function productWith(columns: readonly Float64Array[]): (x: Tensor) => Tensor {
  const height = columns[0]?.length ?? 0;
  const lists = columns.length >= SPARSE.columns ? columns.map(entriesOf) : undefined;
  if (!lists || sum(lists.map(({ rows }) => rows.length)) > SPARSE.share * height * columns.length) {
    const X = columns.length > 0 ? rowMajor(columns) : new Float64Array(0);
    return (x) => times(X, x);
  }
  const entries = new Entries();
  lists.forEach(({ rows, values }, column) => rows.forEach((row, e) => entries.add(row, column, values[e])));
  const X = entries.matrix(height, columns.length);
  return (x) => numbersTimes(X, x.flatten());
}
