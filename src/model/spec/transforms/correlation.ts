/**
 * A correlation matrix R = LLᵀ from partial correlations z = tanh(u/2) (Lewandowski, Kurowicka and Joe 2009).
 * Lᵢⱼ is zᵢⱼ times the length that row i has left. The first column of z is that of R, so its entries can be fixed.
 */
import { range } from '../../../support/arrays.js';
import { sum } from '../../../support/statistics.js';
import type { Transform } from './transform.js';

/** The rows of the Cholesky factor, each ending on the diagonal. They hold NaN if there is none. */
export function choleskyRows(k: number, entry: (i: number, j: number) => number): number[][] {
  const rows: number[][] = [];
  for (const i of range(k)) {
    const row = (rows[i] = [] as number[]);
    for (const j of range(i + 1)) {
      const rest = entry(i, j) - sum(row.map((value, m) => value * rows[j][m]));
      row.push(j < i ? rest / rows[j][j] : Math.sqrt(rest));
    }
  }
  return rows;
}

/** A variable whose row holds every fixed correlation, if there is one. */
export const rowOfFixed = (k: number, isFree: readonly boolean[]): number | undefined =>
  range(k).find((row) =>
    isFree.every((free, at) => free || at % (k + 1) === 0 || at % k === row || Math.floor(at / k) === row),
  );

export function correlationTransform(k: number, isFree: readonly boolean[]): Transform {
  const first = rowOfFixed(k, isFree) ?? 0;
  const order = [first, ...range(k).filter((i) => i !== first)];
  const at = (i: number, j: number): number => order[i] * k + order[j];
  const pairs = range(k).flatMap((i) => range(i).map((j) => [i, j]));
  const free = pairs.filter(([i, j]) => isFree[at(i, j)]);
  /** The Jacobian is the product of (1 − z²) to this power, over 2. */
  const power = (j: number): number => (k - j) / 2;

  function factor(u: Float64Array, x: Float64Array): { L: number[][]; left: number[][] } {
    let next = 0;
    const left = range(k).map(() => [1]);
    const L = range(k).map((i) => {
      const row = range(i).map((j) => {
        const half = isFree[at(i, j)] ? u[next++] / 2 : Math.atanh(x[at(i, j)]);
        left[i].push(left[i][j] / Math.cosh(half));
        return left[i][j] * Math.tanh(half);
      });
      return [...row, left[i][i]];
    });
    return { L, left };
  }

  return {
    coordinates: free.map(([i, j]) => ({ element: Math.max(at(i, j), at(j, i)), link: 'logit' })),
    varying: free.flatMap(([i, j]) => [at(i, j), at(j, i)]).sort((a, b) => a - b),
    reflections: range(k > 2 ? k : 0).map((variable) =>
      [...free.keys()].filter((n) => free[n].includes(variable)),
    ),
    constrain(u, x) {
      const { L } = factor(u, x);
      for (const i of range(k)) x[at(i, i)] = 1;
      for (const [i, j] of free) {
        const product = sum(L[j].map((value, m) => value * L[i][m]));
        x[at(i, j)] = x[at(j, i)] = Math.max(-1, Math.min(1, product));
      }
      return sum(free.map(([, j], n) => -2 * power(j) * Math.log(Math.cosh(u[n] / 2)) - Math.LN2));
    },
    pullback(u, x, dx, jacobian) {
      const { L, left } = factor(u, x);
      const both = (i: number, j: number): number => (isFree[at(i, j)] ? dx[at(i, j)] + dx[at(j, i)] : 0);
      const dL = L.map((row, i) =>
        row.map((_, m) => sum(L.map((other, j) => (j === i || j < m ? 0 : both(i, j) * other[m])))),
      );
      return Float64Array.from(free, ([i, j], n) => {
        const z = Math.tanh(u[n] / 2);
        const later = sum(L[i].map((value, m) => (m > j ? value * dL[i][m] : 0)));
        const own = (dL[i][j] * left[i][j]) / Math.cosh(u[n] / 2) ** 2;
        return (own - z * later) / 2 - jacobian * power(j) * z;
      });
    },
    unconstrain(x) {
      const L = choleskyRows(k, (i, j) => x[at(i, j)]);
      return Float64Array.from(free, ([i, j]) => 2 * Math.asinh(L[i][j] / Math.hypot(...L[i].slice(j + 1))));
    },
  };
}
