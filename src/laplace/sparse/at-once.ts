/** A sparse positive definite matrix of plain numbers, factorised while a model is traced. */
import { rowOf, runAtOnce } from '../../../kernels/float64/at-once.js';
import { range } from '../../../kernels/sparse/indices.js';
import type { Sparse } from '../../../kernels/sparse/matrix.js';
import { packed } from '../../../kernels/sparse/routines.js';
import { SparseCholesky } from './cholesky.js';

/** From the lower triangle. */
export function factoriseAtOnce(matrix: Sparse) {
  const cholesky = new SparseCholesky(matrix, [], new Int32Array(0));
  const { size, places, supernodes } = cholesky;
  const table = rowOf(packed(supernodes.table()));
  const attributes = { factor: supernodes.shape };
  const operands = [table, rowOf(matrix.values), rowOf(packed(cholesky.positions()))];
  const factor = runAtOnce('SparseCholesky', operands, attributes);
  const diagonal = supernodes.positionsOf({ rows: places, columns: places });
  const inverse = runAtOnce('SelectedInverse', [table, factor], attributes).values;
  return {
    logDet: diagonal.reduce((total, at) => total + 2 * Math.log(factor.values[at]), 0),
    diagonalOfInverse: Float64Array.from(diagonal, (at) => inverse[at]),
    /** For each row of a row-major matrix. */
    solve(rows: Float64Array): Float64Array {
      const moved = range(rows.length).map((at) => at - (at % size) + places[at % size]);
      let x = { values: new Float64Array(rows.length) as Float64Array, shape: [1, rows.length / size, size] };
      rows.forEach((value, at) => (x.values[moved[at]] = value));
      for (const upper of [false, true])
        x = { ...x, values: runAtOnce('SparseSolve', [table, factor, x], { ...attributes, upper }).values };
      return rows.map((_, at) => x.values[moved[at]]);
    },
  };
}
