/**
 * A penalised basis as a mixed model. What has no penalty becomes fixed effects, and the rest is scaled so that its
 * penalty is |b|². Independent normal coefficients b then make it a field, whose sd is the smoothing parameter.
 */
import { Matrix, QrDecomposition, solve } from 'ml-matrix';
import { eigenpairsOf, gramOf } from '../../algorithms/symmetric.js';
import { combined, dot, entrywise, moved, scaled } from '../../algorithms/vectors.js';
import { Orthogonalised } from '../../formula/aliasing.js';
import { range } from '../../support/arrays.js';
import { sum } from '../../support/statistics.js';
import type { Basis } from './basis.js';

/** The combinations whose penalties add up as squares, and which are orthogonal to all of `excluded`. */
function whitened({ roughness, unpenalised }: Basis, excluded: readonly Float64Array[]): Float64Array[] {
  const k = roughness.columns;
  const rank = k - unpenalised.length;
  // A cyclic basis has one row too many.
  const G =
    roughness.rows > rank
      ? new QrDecomposition(roughness).upperTriangularMatrix.subMatrix(0, rank - 1, 0, k - 1)
      : roughness;
  const combinations = solve(new Matrix([...G.to2DArray(), ...excluded]), Matrix.eye(k, rank));
  return range(rank).map((j) => Float64Array.from(combinations.getColumn(j)));
}

export interface Rows {
  /** The basis at the rows that were fitted. */
  readonly columns: readonly Float64Array[];
  readonly weights: Float64Array;
  readonly isCentred: boolean;
}

/**
 * The combinations that make the penalised part. They run from smooth to rough, and at sd 1 they depart from what is
 * unpenalised by 1 in the mean square. Undefined if rounding has swamped them.
 *
 * Any unpenalised function could be added to each. REML would not notice, but maximum likelihood does, so this is mgcv's choice.
 */
export function penalisedPartOf(
  basis: Basis,
  { columns, weights, isCentred }: Rows,
): Float64Array[] | undefined {
  const total = sum(weights);
  const means = Float64Array.from(columns, (column) => dot(column, weights) / total);
  const [constant, ...lines] = basis.unpenalised;
  const centredLines = lines.map((line) => moved(line, -dot(line, means), constant));
  const parts = whitened(basis, isCentred ? [means, ...centredLines] : basis.unpenalised);

  const roots = weights.map((weight) => Math.sqrt(weight / total));
  const valuesOf = (combination: Float64Array): Float64Array =>
    entrywise(combined(new Float64Array(roots.length), columns, combination), roots);
  const unpenalised = new Orthogonalised([constant, ...centredLines].map(valuesOf));
  const departures = parts.map((part) => unpenalised.leastSquares(valuesOf(part)).residuals);
  const products = gramOf(departures);
  const size = Math.sqrt(products.trace());
  if (!(size > 0 && size < Infinity)) return undefined;
  const origin = new Float64Array(columns.length);
  return eigenpairsOf(products).map(({ vector }) => scaled(combined(origin, parts, vector), 1 / size));
}
