/** Plain double-precision linear algebra on nested arrays, to check the kernels against. */
import { range } from './numbers.js';

export const matrix = (rows, columns, entry) =>
  range(rows).map((i) => range(columns).map((j) => entry(i, j)));

export const identity = (n) => matrix(n, n, (i, j) => Number(i === j));

export const transpose = (a) => matrix(a[0].length, a.length, (i, j) => a[j][i]);

export const multiply = (a, b) =>
  matrix(a.length, b[0].length, (i, j) => a[i].reduce((total, x, l) => total + x * b[l][j], 0));

export function blockDiagonal(blocks) {
  const m = blocks[0].length;
  const n = blocks.length * m;
  const block = (i) => Math.floor(i / m);
  return matrix(n, n, (i, j) => (block(i) === block(j) ? blocks[block(i)][i % m][j % m] : 0));
}

export function cholesky(a) {
  const l = matrix(a.length, a.length, () => 0);
  for (const i of range(a.length)) {
    for (const j of range(i + 1)) {
      let rest = a[i][j];
      for (let k = 0; k < j; k++) rest -= l[i][k] * l[j][k];
      l[i][j] = i === j ? Math.sqrt(rest) : rest / l[j][j];
    }
  }
  return l;
}

/** A⁻¹B and det A, by Gauss–Jordan elimination. */
export function eliminate(a, b) {
  const n = a.length;
  const rows = a.map((row, i) => [...row, ...b[i]]);
  let sign = 1;
  let logSize = 0;
  for (const j of range(n)) {
    let best = j;
    for (let i = j; i < n; i++) if (Math.abs(rows[i][j]) > Math.abs(rows[best][j])) best = i;
    [rows[j], rows[best]] = [rows[best], rows[j]];
    const pivot = rows[j][j];
    sign *= Math.sign(pivot) * (best === j ? 1 : -1);
    logSize += Math.log(Math.abs(pivot));
    rows[j] = rows[j].map((x) => x / pivot);
    for (const i of range(n)) if (i !== j) rows[i] = rows[i].map((x, l) => x - rows[i][j] * rows[j][l]);
  }
  return { solution: rows.map((row) => row.slice(n)), sign, logSize };
}
