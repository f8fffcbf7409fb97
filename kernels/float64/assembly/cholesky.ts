// The Cholesky factor of a matrix that fits the cache. Its rows are contiguous.
import { addTile, packedRows, packTriangle, solveTile, unpack } from './tile';

const scales = memory.data(32, 16);

/** In place, for a few rows. The reciprocal diagonal of the last four is left in `scales`. */
export function factorSmall(n: i32, a: usize, row: i32, column: i32): void {
  for (let j = 0; j < n; j++) {
    const pivotRow = a + j * row;
    const end = j * column;
    let pivot = load<f64>(pivotRow + end);
    for (let l = 0; l < end; l += column) pivot -= load<f64>(pivotRow + l) * load<f64>(pivotRow + l);
    const positive = pivot > 0 && pivot < Infinity;
    const root = positive ? sqrt(pivot) : -1;
    const scale = positive ? 1 / root : 0;
    store<f64>(pivotRow + end, root);
    store<f64>(scales + (j & 3) * 8, scale);
    for (let i = j + 1, p = pivotRow + row; i < n; i++, p += row) {
      let value = load<f64>(p + end);
      for (let l = 0; l < end; l += column) value -= load<f64>(p + l) * load<f64>(pivotRow + l);
      store<f64>(p + end, value * scale);
    }
  }
}

/** Four columns at a time, from the left. The factor stays packed throughout, so each entry moves only twice. */
function factorPacked(n: i32, a: usize, row: i32): void {
  packTriangle(n, a, row, 8);
  for (let j = 0; j < n; j += 4) {
    const pivotRows = packedRows(j);
    const diagonal = pivotRows + j * 32;
    const lines = min(4, n - j);
    for (let i = j; i < n; i += 4) {
      const tile = packedRows(i) + j * 32;
      if (j > 0) addTile(j, pivotRows, packedRows(i), tile, 32, -1);
      if (i == j) factorSmall(lines, diagonal, 8, 32);
      else solveTile(diagonal, scales, tile);
    }
    unpack(pivotRows, a + j * row, lines, j, row, 8);
    for (let i = 0; i < lines; i++) {
      for (let l = 0; l <= i; l++)
        store<f64>(a + (j + i) * row + (j + l) * 8, load<f64>(diagonal + l * 32 + i * 8));
    }
  }
}

export function choleskyTile(count: i32, n: i32, a: usize, step: i32, row: i32): void {
  for (; count > 0; count--, a += step) {
    if (n < 12) factorSmall(n, a, row, 8);
    else factorPacked(n, a, row);
  }
}
