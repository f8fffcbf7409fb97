/**
 * Finds the columns that are combinations of earlier ones, and solves least squares with the rest: X = QR.
 *
 * Q is never formed, as it is dense where a factor's columns are mostly zeros. A basis B = QS takes its place. It holds
 * each column that stands well apart from the earlier ones as it is, and of any other what is left after those.
 */
import { dot } from '../algorithms/vectors.js';

/** A column with less than this share of its length left is aliased, as in R's `lm`. */
const TOLERANCE = 1e-7;

/** With this share left, a column's part of R follows from its products with the basis, at little loss of digits. */
const WELL_APART = 0.3;

/** A coefficient that adds less than this share to a fit is 0. A search would take its rounding for its scale. */
const ROUNDING = 1e-14;

interface Entries {
  readonly rows: Int32Array;
  readonly values: Float64Array;
}

/** Those that are not zero. */
export function entriesOf(column: Float64Array): Entries {
  let count = 0;
  for (let row = 0; row < column.length; row++) if (column[row] !== 0) count++;
  const rows = new Int32Array(count);
  const values = new Float64Array(count);
  for (let row = 0, e = 0; e < count; row++) {
    if (column[row] === 0) continue;
    rows[e] = row;
    values[e++] = column[row];
  }
  return { rows, values };
}

/** T⁻¹x, for as many of a triangle's first columns as x has entries. Each column runs down to its diagonal. */
function solved(triangle: readonly Float64Array[], x: Float64Array): Float64Array {
  const solution = x.slice();
  for (let j = x.length - 1; j >= 0; j--) {
    const column = triangle[j];
    solution[j] /= column[j];
    for (let i = 0; i < j; i++) solution[i] -= column[i] * solution[j];
  }
  return solution;
}

export class Orthogonalised {
  readonly kept: number[] = [];
  /** Each other column, as weights on the kept ones before it. */
  readonly aliased: { column: number; weights: Float64Array }[] = [];
  /** For the kept columns. These are R's columns, each down to its diagonal. */
  readonly R: Float64Array[] = [];
  private readonly B: Entries[] = [];
  private readonly S: Float64Array[] = [];

  constructor(columns: readonly Float64Array[]) {
    columns.forEach((x, column) => this.add(x, column));
  }

  /** The columns of R⁻¹, each down to its diagonal. Their products make (XᵀX)⁻¹. */
  inverse(): Float64Array[] {
    return this.R.map(({ length }) => solved(this.R, new Float64Array(length).with(-1, 1)));
  }

  leastSquares(y: Float64Array): { coefficients: Float64Array; residuals: Float64Array } {
    const { shares, rest } = this.project(y);
    const size = Math.sqrt(dot(y, y));
    const isRounding = (x: number, j: number): boolean =>
      Math.abs(x) * Math.hypot(...this.R[j]) < ROUNDING * size;
    const coefficients = solved(this.R, shares).map((x, j) => (isRounding(x, j) ? 0 : x));
    return { coefficients, residuals: rest };
  }

  private add(x: Float64Array, column: number): void {
    const square = dot(x, x);
    const along = this.sharesOf(x);
    const left = square - dot(along, along);
    if (left > WELL_APART ** 2 * square) {
      const own = Float64Array.of(...along, Math.sqrt(left));
      return this.keep(column, own, x, own);
    }
    const { shares, rest } = this.project(x);
    const length = Math.sqrt(dot(rest, rest));
    if (length > TOLERANCE * Math.sqrt(square))
      this.keep(
        column,
        Float64Array.of(...shares, length),
        rest,
        Float64Array.of(...shares.map(() => 0), length),
      );
    else this.aliased.push({ column, weights: solved(this.R, shares) });
  }

  private keep(column: number, ofR: Float64Array, ofB: Float64Array, ofS: Float64Array): void {
    this.kept.push(column);
    this.R.push(ofR);
    this.B.push(entriesOf(ofB));
    this.S.push(ofS);
  }

  /** Qᵀx = S⁻ᵀBᵀx */
  private sharesOf(x: Float64Array): Float64Array {
    const shares = new Float64Array(this.B.length);
    this.B.forEach(({ rows, values }, j) => {
      const column = this.S[j];
      let product = 0;
      for (let e = 0; e < rows.length; e++) product += values[e] * x[rows[e]];
      for (let i = 0; i < j; i++) product -= column[i] * shares[i];
      shares[j] = product / column[j];
    });
    return shares;
  }

  /** x = Q × shares + rest */
  private project(x: Float64Array): { shares: Float64Array; rest: Float64Array } {
    const shares = new Float64Array(this.B.length);
    const rest = x.slice();
    // A second pass restores the digits that the first lost.
    for (let pass = 0; pass < 2; pass++) {
      const more = this.sharesOf(rest);
      more.forEach((share, j) => (shares[j] += share));
      solved(this.S, more).forEach((weight, j) => {
        const { rows, values } = this.B[j];
        for (let e = 0; e < rows.length; e++) rest[rows[e]] -= weight * values[e];
      });
    }
    return { shares, rest };
  }
}
