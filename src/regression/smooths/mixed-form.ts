/**
 * A penalised basis as a mixed model. What has no penalty becomes fixed effects, and the rest is scaled so that its
 * penalty is |b|². Independent normal coefficients b then make it a field, whose sd is the smoothing parameter.
 */
import { Matrix, QrDecomposition, solve } from 'ml-matrix';
import { weightedSums } from '../../../kernels/float64/at-once.js';
import { eigenpairsOf, gramOf } from './symmetric.js';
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

const UNEVEN = 0.1;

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
  const valuesOf = (combinations: readonly Float64Array[]): Float64Array[] =>
    weightedSums(combinations, columns).map((values) => entrywise(values, roots));
  const unpenalised = new Orthogonalised(valuesOf([constant, ...centredLines]));
  const departures = valuesOf(parts).map((values) => unpenalised.leastSquares(values).residuals);
  const size = Math.sqrt(sum(departures.map((departure) => dot(departure, departure))));
  if (!(size > 0 && size < Infinity)) return undefined;

  // Saved draws must mean the same on every machine. So uneven weights break any tie between the axes, and settle their signs.
  const uneven = roots.map((_, row) => 1 + UNEVEN * Math.sin(row + 1));
  const tilt = entrywise(uneven, roots);
  const totals = Float64Array.from(departures, (departure) => dot(departure, tilt));
  const origin = new Float64Array(columns.length);
  return eigenpairsOf(gramOf(departures, uneven)).map(({ vector }) =>
    scaled(combined(origin, parts, vector), (dot(vector, totals) < 0 ? -1 : 1) / size),
  );
}
