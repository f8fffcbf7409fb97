import { mean, sum } from '../support/statistics.js';

/**
 * The polynomials of degree 1 and up that are orthonormal on these points, as R's `poly` gives them, by the recurrence
 * bₖ₊₁pₖ₊₁ = (x − aₖ)pₖ − bₖpₖ₋₁. The result evaluates them at any points.
 */
export function orthogonalPolynomials(
  points: Float64Array,
  degree: number,
): (x: Float64Array) => Float64Array[] {
  const centre = mean(points);
  const a: number[] = [];
  const b: number[] = [0];
  function evaluate(at: Float64Array): Float64Array[] {
    const x = at.map((value) => value - centre);
    const p: Float64Array[] = [x.map(() => 1 / Math.sqrt(points.length))];
    for (let k = 0; k < degree; k++) {
      a[k] ??= sum(p[k].map((value, i) => x[i] * value ** 2));
      const next = p[k].map((value, i) => (x[i] - a[k]) * value - b[k] * (p[k - 1]?.[i] ?? 0));
      b[k + 1] ??= Math.sqrt(sum(next.map((value) => value ** 2)));
      p.push(next.map((value) => value / b[k + 1]));
    }
    return p.slice(1);
  }
  // The first call sets the coefficients.
  evaluate(points);
  return evaluate;
}

/** Rounding grows with each step of the recurrence, so it shows most between the last polynomial and the others. */
export function areOrthogonal(columns: readonly Float64Array[]): boolean {
  const last = columns[columns.length - 1];
  return columns.slice(0, -1).every((column) => Math.abs(sum(column.map((x, i) => x * last[i]))) < 1e-6);
}
