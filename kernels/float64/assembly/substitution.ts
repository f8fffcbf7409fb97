// Forward substitution.
import { addColumns, addRows } from './matrix-vector';
import { addTile, DEPTH, pack, packedA, packedRows, packTriangle, solveTile, unpack } from './tile';
import { addTo } from './vector';

const scales = memory.data(DEPTH * 8, 16);

function solveShort(n: i32, unit: bool, l: usize, lRow: i32, lColumn: i32, x: usize, stride: i32): void {
  for (let i = 0; i < n; i++, l += lRow + lColumn, x += stride) {
    const value = unit ? load<f64>(x) : load<f64>(x) / load<f64>(l);
    store<f64>(x, value);
    for (let below = 1; below < n - i; below++)
      addTo(x + below * stride, -value * load<f64>(l + below * lRow));
  }
}

/** Four entries at a time, reading L along whichever way it lies in memory. */
function solveVector(n: i32, unit: bool, l: usize, lRow: i32, lColumn: i32, x: usize, stride: i32): void {
  const byRows = abs(lColumn) <= abs(lRow);
  for (let i = 0; i < n; i += 4) {
    const lines = min(4, n - i);
    const diagonal = l + i * (lRow + lColumn);
    const entries = x + i * stride;
    if (byRows && i > 0) addRows(lines, i, -1, l + i * lRow, lRow, lColumn, x, stride, entries, stride);
    solveShort(lines, unit, diagonal, lRow, lColumn, entries, stride);
    if (!byRows && i + 4 < n)
      addColumns(
        n - i - 4,
        4,
        -1,
        diagonal + 4 * lRow,
        lRow,
        lColumn,
        entries,
        stride,
        entries + 4 * stride,
        stride,
      );
  }
}

/** At most four columns, which are zero above row `first`, against the packed triangle. */
function solveStrip(n: i32, first: i32, lines: i32, x: usize, xRow: i32, xColumn: i32): void {
  pack(packedA, x + first * xRow, lines, n - first, xColumn, xRow);
  for (let i = first; i < n; i += 4) {
    const tile = packedA + (i - first) * 32;
    if (i > first) addTile(i - first, packedRows(i) + first * 32, packedA, tile, 32, -1);
    solveTile(packedRows(i) + i * 32, scales + i * 8, tile);
  }
  unpack(packedA, x + first * xRow, lines, n - first, xColumn, xRow);
}

// prettier-ignore
export function substitution(
  count: i32, n: i32, columns: i32, unit: bool, band: i32,
  l: usize, lStep: i32, lRow: i32, lColumn: i32,
  x: usize, xStep: i32, xRow: i32, xColumn: i32,
): void {
  for (; count > 0; count--, l += lStep, x += xStep) {
    if (n < 4 || columns < 3) {
      for (let j = 0; j < columns; j++) solveVector(n, unit, l, lRow, lColumn, x + j * xColumn, xRow);
      continue;
    }
    packTriangle(n, l, lRow, lColumn);
    for (let i = 0; i < n; i++) store<f64>(scales + i * 8, unit ? 1 : 1 / load<f64>(l + i * (lRow + lColumn)));
    for (let j = 0; j < min(columns, n + band); j += 4) {
      solveStrip(n, max(0, j - band) & ~3, min(4, columns - j), x + j * xColumn, xRow, xColumn);
    }
  }
}
