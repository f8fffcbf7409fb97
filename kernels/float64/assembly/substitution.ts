// Forward substitution.
import { addScaled, dot } from './vector';

const LARGEST_TILE = 64;
const strip = memory.data(LARGEST_TILE * 64, 64);

function solveVector(n: i32, unit: bool, l: usize, lRow: i32, lColumn: i32, x: usize, stride: i32): void {
  const byRows = abs(lColumn) <= abs(lRow);
  for (let i = 0; i < n; i++) {
    const diagonal = l + i * (lRow + lColumn);
    const entry = x + i * stride;
    let value = load<f64>(entry);
    if (byRows) value -= dot(i, l + i * lRow, lColumn, x, stride);
    if (!unit) value /= load<f64>(diagonal);
    store<f64>(entry, value);
    if (!byRows) addScaled(n - i - 1, -value, diagonal + lRow, lRow, entry + stride, stride);
  }
}

function loadPair(x: usize, stride: i32): v128 {
  return v128.load64_lane(x + stride, v128.load64_zero(x), 1);
}

function storePair(x: usize, stride: i32, packed: usize, pair: v128): void {
  v128.store(packed, pair);
  v128.store64_lane(x, pair, 0);
  v128.store64_lane(x + stride, pair, 1);
}

/** Eight columns at once, with the rows solved so far kept side by side in `strip`. */
function solveStrip(
  n: i32,
  unit: bool,
  l: usize,
  lRow: i32,
  lColumn: i32,
  x: usize,
  xRow: i32,
  stride: i32,
): void {
  for (let i = 0; i < n; i++, l += lRow, x += xRow) {
    let x0 = inline.always(loadPair(x, stride));
    let x1 = inline.always(loadPair(x + 2 * stride, stride));
    let x2 = inline.always(loadPair(x + 4 * stride, stride));
    let x3 = inline.always(loadPair(x + 6 * stride, stride));
    let entry = l;
    const end = strip + i * 64;
    for (let solved = strip; solved < end; solved += 64, entry += lColumn) {
      const factor = v128.load64_splat(entry);
      x0 = f64x2.sub(x0, f64x2.mul(factor, v128.load(solved)));
      x1 = f64x2.sub(x1, f64x2.mul(factor, v128.load(solved, 16)));
      x2 = f64x2.sub(x2, f64x2.mul(factor, v128.load(solved, 32)));
      x3 = f64x2.sub(x3, f64x2.mul(factor, v128.load(solved, 48)));
    }
    const scale = f64x2.splat(unit ? 1 : 1 / load<f64>(entry));
    inline.always(storePair(x, stride, end, f64x2.mul(x0, scale)));
    inline.always(storePair(x + 2 * stride, stride, end + 16, f64x2.mul(x1, scale)));
    inline.always(storePair(x + 4 * stride, stride, end + 32, f64x2.mul(x2, scale)));
    inline.always(storePair(x + 6 * stride, stride, end + 48, f64x2.mul(x3, scale)));
  }
}

// prettier-ignore
export function substitution(
  count: i32, n: i32, columns: i32, unit: bool,
  l: usize, lStep: i32, lRow: i32, lColumn: i32,
  x: usize, xStep: i32, xRow: i32, xColumn: i32,
): void {
  for (; count > 0; count--, l += lStep, x += xStep) {
    let j = 0;
    if (n <= LARGEST_TILE) {
      for (; j + 8 <= columns; j += 8) solveStrip(n, unit, l, lRow, lColumn, x + j * xColumn, xRow, xColumn);
    }
    for (; j < columns; j++) solveVector(n, unit, l, lRow, lColumn, x + j * xColumn, xRow);
  }
}
