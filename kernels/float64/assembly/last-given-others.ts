// LDLᵀ for eight small matrices abreast: see ../../matrix/routines.ts. An entry of all eight is a cell of 64 bytes.
import { assign, multiplySubtract } from './vector';

const ABREAST = 8;
const CELL = 64;

function cell(cells: usize, i: i32): usize {
  return cells + usize(i) * CELL;
}

/** Where a row of a strict lower triangle starts. */
function rowOf(cells: usize, a: i32): usize {
  return cell(cells, (a * (a - 1)) >> 1);
}

function copyCell(lanes: i32, from: usize, fromStride: i32, to: usize): void {
  if (lanes < ABREAST || fromStride != 8) return assign(lanes, from, fromStride, to, 8);
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  v128.store(to, v128.load(from, 32), 32);
  v128.store(to, v128.load(from, 48), 48);
}

/** to = from − Σ xy, over n cells. Each step through y is `growth` bytes longer than the last. */
function lessProducts(n: i32, from: usize, x: usize, y: usize, step: i32, growth: i32, to: usize): void {
  let s0 = v128.load(from);
  let s1 = v128.load(from, 16);
  let s2 = v128.load(from, 32);
  let s3 = v128.load(from, 48);
  for (const end = cell(x, n); x < end; x += CELL, y += step, step += growth) {
    s0 = multiplySubtract(v128.load(x), v128.load(y), s0);
    s1 = multiplySubtract(v128.load(x, 16), v128.load(y, 16), s1);
    s2 = multiplySubtract(v128.load(x, 32), v128.load(y, 32), s2);
    s3 = multiplySubtract(v128.load(x, 48), v128.load(y, 48), s3);
  }
  v128.store(to, s0);
  v128.store(to, s1, 16);
  v128.store(to, s2, 32);
  v128.store(to, s3, 48);
}

function multiplyCells(x: usize, y: usize, to: usize): void {
  v128.store(to, f64x2.mul(v128.load(x), v128.load(y)));
  v128.store(to, f64x2.mul(v128.load(x, 16), v128.load(y, 16)), 16);
  v128.store(to, f64x2.mul(v128.load(x, 32), v128.load(y, 32)), 32);
  v128.store(to, f64x2.mul(v128.load(x, 48), v128.load(y, 48)), 48);
}

/** Turns the first n entries of a row of K into those of L, and leaves them times their pivots in `scaled`. */
function eliminate(n: i32, row: usize, l: usize, inverses: usize, scaled: usize): void {
  for (let b = 0; b < n; b++) {
    inline.always(lessProducts(b, cell(row, b), scaled, rowOf(l, b), CELL, 0, cell(scaled, b)));
    inline.always(multiplyCells(cell(scaled, b), cell(inverses, b), cell(row, b)));
  }
}

/** x = L⁻ᵀx, with the leading n rows of L. */
function solveBackward(n: i32, l: usize, x: usize): void {
  for (let a = n - 2; a >= 0; a--) {
    const column = cell(rowOf(l, a + 1), a);
    inline.always(
      lessProducts(n - 1 - a, cell(x, a), cell(x, a + 1), column, (a + 1) * CELL, CELL, cell(x, a)),
    );
  }
}

/** In place. All pivots but the last become their inverses. */
function factorise(k: i32, l: usize, pivots: usize, scaled: usize): void {
  for (let a = 0; a < k; a++) {
    const pivot = cell(pivots, a);
    eliminate(a, rowOf(l, a), l, pivots, scaled);
    inline.always(lessProducts(a, pivot, scaled, rowOf(l, a), CELL, 0, pivot));
    for (let pair = 0; a < k - 1 && pair < CELL; pair += 16)
      v128.store(pivot + pair, f64x2.div(f64x2.splat(1), v128.load(pivot + pair)));
  }
}

// prettier-ignore
export function lastGivenOthers(
  columns: i32, k: i32,
  below: usize, belowRow: i32, belowColumn: i32,
  variances: usize, variancesRow: i32, variancesColumn: i32,
  values: usize, valuesRow: i32, valuesColumn: i32,
  result: usize, l: usize,
): void {
  const m = k - 1;
  const pairs = (k * m) >> 1;
  const pivots = cell(l, pairs);
  const solved = cell(pivots, k);
  const scaled = cell(solved, k);
  const weights = rowOf(l, m);
  const row = columns * 8;
  for (let first = 0; first < columns; first += ABREAST) {
    const lanes = min(ABREAST, columns - first);
    for (let e = 0; e < pairs; e++)
      inline.always(copyCell(lanes, below + e * belowRow + first * belowColumn, belowColumn, cell(l, e)));
    for (let a = 0; a < k; a++) {
      copyCell(lanes, variances + a * variancesRow + first * variancesColumn, variancesColumn, cell(pivots, a));
      copyCell(lanes, values + a * valuesRow + first * valuesColumn, valuesColumn, cell(solved, a));
    }
    factorise(k, l, pivots, scaled);
    eliminate(m, solved, l, pivots, scaled);
    solveBackward(m, l, weights);
    solveBackward(m, l, solved);
    for (let lane = 0; lane < lanes; lane++) {
      const own = result + (first + lane) * 8;
      let isDefinite = true;
      for (let a = 0; a < m; a++) {
        const inverse = load<f64>(cell(pivots, a) + lane * 8);
        if (!(inverse > 0 && inverse < Infinity)) isDefinite = false;
        store<f64>(own + a * row, -load<f64>(cell(weights, a) + lane * 8));
        store<f64>(own + (k + a) * row, load<f64>(cell(solved, a) + lane * 8));
      }
      store<f64>(own + m * row, 1);
      store<f64>(own + (k + m) * row, 0);
      store<f64>(own + 2 * k * row, load<f64>(cell(pivots, m) + lane * 8));
      store<f64>(own + (2 * k + 1) * row, isDefinite ? 1 : 0);
    }
  }
}
