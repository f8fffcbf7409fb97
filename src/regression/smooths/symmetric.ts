/** Small symmetric matrices on the host. */
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { innerProducts } from '../../../kernels/float64/at-once.js';
import { entrywise } from '../../algorithms/vectors.js';

export interface Eigenpair {
  readonly value: number;
  readonly vector: Float64Array;
}

/** From its entries on and below the diagonal. */
export function symmetricMatrix(size: number, entry: (row: number, column: number) => number): Matrix {
  const matrix = Matrix.zeros(size, size);
  for (let i = 0; i < size; i++)
    for (let j = 0; j <= i; j++) {
      const value = entry(i, j);
      matrix.set(i, j, value).set(j, i, value);
    }
  return matrix;
}

/** XᵀX, or XᵀWX. */
export function gramOf(columns: readonly Float64Array[], weights?: Float64Array): Matrix {
  const weighted = weights ? columns.map((column) => entrywise(column, weights)) : columns;
  const products = innerProducts(weighted, columns);
  return symmetricMatrix(columns.length, (i, j) => products[i][j]);
}

/** Those whose eigenvalues are largest in size come first. */
export function eigenpairsOf(matrix: Matrix): Eigenpair[] {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  return realEigenvalues
    .map((value, j) => ({ value, vector: Float64Array.from(eigenvectorMatrix.getColumn(j)) }))
    .sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
}
