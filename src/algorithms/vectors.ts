export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

/** x + factor × y */
export function moved(x: Float64Array, factor: number, y: Float64Array): Float64Array {
  const result = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) result[i] = x[i] + factor * y[i];
  return result;
}

export function scaled(x: Float64Array, factor: number): Float64Array {
  const result = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) result[i] = factor * x[i];
  return result;
}

/** origin + Σ weightsₖ × columnsₖ */
export function combined(
  origin: Float64Array,
  columns: readonly Float64Array[],
  weights: ArrayLike<number>,
): Float64Array {
  const result = origin.slice();
  for (let k = 0; k < columns.length; k++) {
    const weight = weights[k];
    const column = columns[k];
    for (let i = 0; i < result.length; i++) result[i] += weight * column[i];
  }
  return result;
}

export function entrywise(x: Float64Array, y: Float64Array): Float64Array {
  const result = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) result[i] = x[i] * y[i];
  return result;
}

/** A lower triangle, as rows that end on the diagonal. */
export type Triangle = readonly Float64Array[];

export function lowerTimes(l: Triangle, x: Float64Array): Float64Array {
  const result = new Float64Array(l.length);
  for (let i = 0; i < l.length; i++) result[i] = dot(l[i], x);
  return result;
}

export function upperTimes(l: Triangle, x: Float64Array): Float64Array {
  const result = new Float64Array(x.length);
  l.forEach((row, i) => row.forEach((value, j) => (result[j] += value * x[i])));
  return result;
}

/** L⁻¹x, followed by `spare` zeros. */
function solveLower(l: Triangle, x: ArrayLike<number>, spare = 0): Float64Array {
  const solved = new Float64Array(l.length + spare);
  l.forEach((row, i) => (solved[i] = (x[i] - dot(row, solved)) / row[i]));
  return solved;
}

/** L⁻ᵀx */
export function solveUpper(l: Triangle, x: Float64Array): Float64Array {
  const solved = x.slice();
  for (let i = l.length - 1; i >= 0; i--) {
    solved[i] /= l[i][i];
    for (let j = 0; j < i; j++) solved[j] -= solved[i] * l[i][j];
  }
  return solved;
}

export function cholesky(lower: Triangle): Triangle {
  const factor: Float64Array[] = [];
  lower.forEach((entries, i) => {
    const row = solveLower(factor, entries, 1);
    factor.push(row.with(i, Math.sqrt(entries[i] - dot(row, row))));
  });
  return factor;
}

/** log |det| of a square matrix, by elimination with pivoting. */
export function logDeterminant(rows: readonly Float64Array[]): number {
  let rest = rows;
  let total = 0;
  for (let j = 0; rest.length > 0; j++) {
    const pivot = rest.reduce((best, row) => (Math.abs(row[j]) > Math.abs(best[j]) ? row : best));
    total += Math.log(Math.abs(pivot[j]));
    rest = rest.filter((row) => row !== pivot).map((row) => moved(row, -row[j] / pivot[j], pivot));
  }
  return total;
}
