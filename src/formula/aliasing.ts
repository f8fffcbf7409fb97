/** Finds the columns that are combinations of earlier ones, by Gram–Schmidt, and solves least squares with the rest. */
import { dot } from '../algorithms/vectors.js';

/** A column with less than this share of its length left is aliased, as in R's `lm`. */
const TOLERANCE = 1e-7;

/** x = Σ shares × (earlier orthonormal columns) + rest */
function project(
  x: Float64Array,
  basis: readonly Float64Array[],
): { shares: Float64Array; rest: Float64Array } {
  const [shares, rest] = [new Float64Array(basis.length), x.slice()];
  // A second pass restores the digits that the first lost, if it took away nearly everything.
  for (let pass = 0; pass === 0 || (pass === 1 && dot(rest, rest) < 1e-4 * dot(x, x)); pass++)
    basis.forEach((q, k) => {
      const share = dot(q, rest);
      shares[k] += share;
      for (let i = 0; i < rest.length; i++) rest[i] -= share * q[i];
    });
  return { shares, rest };
}

export class Orthogonalised {
  readonly kept: number[] = [];
  /** Each other column, as weights on the kept ones before it. */
  readonly aliased: { column: number; weights: Float64Array }[] = [];
  /** X = QR for the kept columns. These are R's columns, each down to its diagonal. */
  readonly R: Float64Array[] = [];
  private readonly Q: Float64Array[] = [];

  constructor(columns: readonly Float64Array[]) {
    columns.forEach((x, column) => {
      const { shares, rest } = project(x, this.Q);
      const length = Math.sqrt(dot(rest, rest));
      if (!(length > TOLERANCE * Math.sqrt(dot(x, x))))
        return void this.aliased.push({ column, weights: this.solve(shares) });
      this.kept.push(column);
      this.Q.push(rest.map((value) => value / length));
      this.R.push(Float64Array.of(...shares, length));
    });
  }

  /** R⁻¹x, for as many of R's first columns as x has entries. */
  solve(x: Float64Array): Float64Array {
    const solution = x.slice();
    for (let j = x.length - 1; j >= 0; j--) {
      solution[j] /= this.R[j][j];
      for (let i = 0; i < j; i++) solution[i] -= this.R[j][i] * solution[j];
    }
    return solution;
  }

  /** The columns of R⁻¹, each down to its diagonal. Their products make (XᵀX)⁻¹. */
  inverse(): Float64Array[] {
    return this.R.map(({ length }) => this.solve(new Float64Array(length).with(-1, 1)));
  }

  leastSquares(y: Float64Array): { coefficients: Float64Array; residuals: Float64Array } {
    const { shares, rest } = project(y, this.Q);
    return { coefficients: this.solve(shares), residuals: rest };
  }
}
