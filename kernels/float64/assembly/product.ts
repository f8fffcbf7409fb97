// Matrix products, in panels that are packed for the caches.
import { addColumns, addRows } from './matrix-vector';
import { addTile, DEPTH, pack, packedA, packedB, PANEL_COLUMNS, PANEL_ROWS } from './tile';
import { addTo, clear } from './vector';

const edgeTile = memory.data(16 * 8, 64);

// prettier-ignore
function addPacked(
  m: i32, n: i32, k: i32, sign: f64, triangle: i32, band: i32,
  a: usize, aRow: i32, aColumn: i32, b: usize, bRow: i32, bColumn: i32, c: usize, cRow: i32, cColumn: i32,
): void {
  for (let j0 = 0; j0 < n; j0 += PANEL_COLUMNS) {
    for (let k0 = 0; k0 < k; k0 += DEPTH) {
      const depth = min(DEPTH, k - k0);
      const columns = min(PANEL_COLUMNS, min(n, k0 + depth + band) - j0);
      if (columns <= 0) continue;
      pack(packedB, b + k0 * bRow + j0 * bColumn, columns, depth, bColumn, bRow);
      const lastRow = triangle < 0 ? min(m, j0 + columns) : m;
      for (let i0 = triangle > 0 ? j0 : 0; i0 < lastRow; i0 += PANEL_ROWS) {
        const rows = min(PANEL_ROWS, lastRow - i0);
        pack(packedA, a + i0 * aRow + k0 * aColumn, rows, depth, aRow, aColumn);
        for (let i = 0; i < rows; i += 4) {
          for (let j = 0; j < columns; j += 4) {
            if (triangle * (i0 + i - j0 - j) < 0) continue;
            const skipped = max(0, j0 + j - band - k0);
            const bTile = packedB + (j * depth + 4 * skipped) * 8;
            const aTile = packedA + (i * depth + 4 * skipped) * 8;
            const cTile = c + (i0 + i) * cRow + (j0 + j) * cColumn;
            if (i + 4 <= rows && j + 4 <= columns && cColumn == 8) {
              addTile(depth - skipped, aTile, bTile, cTile, cRow, sign);
              continue;
            }
            for (let byte = 0; byte < 128; byte += 16) v128.store(edgeTile + byte, f64x2.splat(0));
            addTile(depth - skipped, aTile, bTile, edgeTile, 32, sign);
            for (let r = 0; r < min(4, rows - i); r++) {
              for (let s = 0; s < min(4, columns - j); s++) {
                addTo(cTile + r * cRow + s * cColumn, load<f64>(edgeTile + r * 32 + s * 8));
              }
            }
          }
        }
      }
    }
  }
}

/** For shapes too thin to repay packing: whichever loop runs along memory goes innermost. */
// prettier-ignore
function addThin(
  m: i32, n: i32, k: i32, sign: f64,
  a: usize, aRow: i32, aColumn: i32, b: usize, bRow: i32, bColumn: i32, c: usize, cRow: i32, cColumn: i32,
): void {
  if (n > m) {
    addThin(n, m, k, sign, b, bColumn, bRow, a, aColumn, aRow, c, cColumn, cRow);
    return;
  }
  for (; n > 0; n--, b += bColumn, c += cColumn) {
    if (m >= 8 && aRow == 8 && cRow == 8) addColumns(m, k, sign, a, aRow, aColumn, b, bRow, c, cRow);
    else addRows(m, k, sign, a, aRow, aColumn, b, bRow, c, cRow);
  }
}

/** For the small blocks of W: at most three terms, with b's in registers. */
// prettier-ignore
function setShallow(
  m: i32, n: i32, k: i32, sign: f64,
  a: usize, aRow: i32, aColumn: i32, b: usize, bRow: i32, bColumn: i32, c: usize, cRow: i32, cColumn: i32,
): void {
  if (n > m) {
    setShallow(n, m, k, sign, b, bColumn, bRow, a, aColumn, aRow, c, cColumn, cRow);
    return;
  }
  for (; n > 0; n--, b += bColumn, c += cColumn) {
    const b0 = sign * load<f64>(b);
    const b1 = k > 1 ? sign * load<f64>(b + bRow) : 0;
    const b2 = k > 2 ? sign * load<f64>(b + 2 * bRow) : 0;
    for (let i = 0, x = a, z = c; i < m; i++, x += aRow, z += cRow) {
      let sum = b0 * load<f64>(x);
      if (k > 1) sum += b1 * load<f64>(x + aColumn);
      if (k > 2) sum += b2 * load<f64>(x + 2 * aColumn);
      store<f64>(z, sum);
    }
  }
}

// prettier-ignore
export function product(
  count: i32, parts: i32, m: i32, n: i32, k: i32, sign: f64, accumulate: bool, triangle: i32, band: i32,
  aPart: i32, bPart: i32, cPart: i32,
  a: usize, aStep: i32, aRow: i32, aColumn: i32,
  b: usize, bStep: i32, bRow: i32, bColumn: i32,
  c: usize, cStep: i32, cRow: i32, cColumn: i32,
): void {
  for (; count > 0; count--, a += aStep, b += bStep, c += cStep) {
    for (let part = 0; part < parts; part++) {
      const x = a + part * aPart;
      const y = b + part * bPart;
      const z = c + part * cPart;
      if (k <= 3 && !accumulate) {
        setShallow(m, n, k, sign, x, aRow, aColumn, y, bRow, bColumn, z, cRow, cColumn);
        continue;
      }
      if (!accumulate && n == 1) clear(m, z, cRow);
      else if (!accumulate) for (let i = 0; i < m; i++) clear(n, z + i * cRow, cColumn);
      if (min(m, n) < 4 || k < 2) addThin(m, n, k, sign, x, aRow, aColumn, y, bRow, bColumn, z, cRow, cColumn);
      else addPacked(m, n, k, sign, triangle, band, x, aRow, aColumn, y, bRow, bColumn, z, cRow, cColumn);
    }
  }
}
