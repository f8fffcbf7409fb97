// A 4 × 4 tile held in eight SIMD registers. Its operands are packed: four vectors abreast, 32 bytes to a step.
import { multiplyAdd, multiplySubtract } from './vector';

/** The most vectors, and the most steps, that each buffer holds. */
export const DEPTH = 256;
export const PANEL_ROWS = 64;
export const PANEL_COLUMNS = 384;
export const packedA = memory.data(PANEL_ROWS * DEPTH * 8, 64);
export const packedB = memory.data(PANEL_COLUMNS * DEPTH * 8, 64);

/** Two steps of two vectors, from one layout to the other. */
function transposePairs(from: usize, fromStride: i32, to: usize, toStride: i32): void {
  const first = v128.load(from);
  const second = v128.load(from + fromStride);
  v128.store(to, v128.shuffle<f64>(first, second, 0, 2));
  v128.store(to + toStride, v128.shuffle<f64>(first, second, 1, 3));
}

/** Lays `lines` vectors out four abreast, padded with zeros. */
export function pack(to: usize, from: usize, lines: i32, depth: i32, across: i32, along: i32): void {
  for (let line = 0; line < lines; line += 4, from += 4 * across) {
    let p = from;
    const end = to + depth * 32;
    if (line + 4 <= lines && across == 8) {
      for (; to < end; to += 32, p += along) {
        v128.store(to, v128.load(p));
        v128.store(to, v128.load(p, 16), 16);
      }
    } else if (line + 4 <= lines && along == 8) {
      for (; to + 32 < end; to += 64, p += 16) {
        inline.always(transposePairs(p, across, to, 32));
        inline.always(transposePairs(p + 2 * across, across, to + 16, 32));
      }
    }
    for (; to < end; to += 32, p += along) {
      store<f64>(to, load<f64>(p));
      store<f64>(to, line + 1 < lines ? load<f64>(p + across) : 0, 8);
      store<f64>(to, line + 2 < lines ? load<f64>(p + 2 * across) : 0, 16);
      store<f64>(to, line + 3 < lines ? load<f64>(p + 3 * across) : 0, 24);
    }
  }
}

/** The reverse of `pack`, for at most four vectors. */
export function unpack(from: usize, to: usize, lines: i32, depth: i32, across: i32, along: i32): void {
  const end = from + depth * 32;
  if (lines == 4 && across == 8) {
    for (; from < end; from += 32, to += along) {
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
    }
  } else if (lines == 4 && along == 8) {
    for (; from + 32 < end; from += 64, to += 16) {
      inline.always(transposePairs(from, 32, to, across));
      inline.always(transposePairs(from + 16, 32, to + 2 * across, across));
    }
  }
  for (; from < end; from += 32, to += along) {
    for (let i = 0; i < lines; i++) store<f64>(to + i * across, load<f64>(from + i * 8));
  }
}

function addRow(c: usize, sign: v128, left: v128, right: v128): void {
  v128.store(c, multiplyAdd(sign, left, v128.load(c)));
  v128.store(c, multiplyAdd(sign, right, v128.load(c, 16)), 16);
}

/** c[i, j] += sign × Σₖ a[k, i] b[k, j], for a depth of at least 1. */
export function addTile(depth: i32, a: usize, b: usize, c: usize, cRow: i32, sign: f64): void {
  let c00 = f64x2.splat(0);
  let c01 = c00,
    c10 = c00,
    c11 = c00,
    c20 = c00,
    c21 = c00,
    c30 = c00,
    c31 = c00;
  const end = a + depth * 32;
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    let x = v128.load64_splat(a);
    c00 = multiplyAdd(x, b0, c00);
    c01 = multiplyAdd(x, b1, c01);
    x = v128.load64_splat(a, 8);
    c10 = multiplyAdd(x, b0, c10);
    c11 = multiplyAdd(x, b1, c11);
    x = v128.load64_splat(a, 16);
    c20 = multiplyAdd(x, b0, c20);
    c21 = multiplyAdd(x, b1, c21);
    x = v128.load64_splat(a, 24);
    c30 = multiplyAdd(x, b0, c30);
    c31 = multiplyAdd(x, b1, c31);
    a += 32;
    b += 32;
  } while (a < end);
  const signs = f64x2.splat(sign);
  inline.always(addRow(c, signs, c00, c01));
  inline.always(addRow(c + cRow, signs, c10, c11));
  inline.always(addRow(c + 2 * cRow, signs, c20, c21));
  inline.always(addRow(c + 3 * cRow, signs, c30, c31));
}

/** Four packed steps of x become L⁻¹x. `l` is a packed lower triangle, and `scales` holds its reciprocal diagonal. */
export function solveTile(l: usize, scales: usize, x: usize): void {
  for (const end = x + 32; x < end; x += 16) {
    const x0 = f64x2.mul(v128.load(x), v128.load64_splat(scales));
    let x1 = multiplySubtract(v128.load64_splat(l, 8), x0, v128.load(x, 32));
    let x2 = multiplySubtract(v128.load64_splat(l, 16), x0, v128.load(x, 64));
    let x3 = multiplySubtract(v128.load64_splat(l, 24), x0, v128.load(x, 96));
    x1 = f64x2.mul(x1, v128.load64_splat(scales, 8));
    x2 = multiplySubtract(v128.load64_splat(l, 48), x1, x2);
    x3 = multiplySubtract(v128.load64_splat(l, 56), x1, x3);
    x2 = f64x2.mul(x2, v128.load64_splat(scales, 16));
    x3 = multiplySubtract(v128.load64_splat(l, 88), x2, x3);
    v128.store(x, x0);
    v128.store(x, x1, 32);
    v128.store(x, x2, 64);
    v128.store(x, f64x2.mul(x3, v128.load64_splat(scales, 24)), 96);
  }
}

/** Where rows i to i + 3 of a packed lower triangle begin. They run to the end of their diagonal tile. */
export function packedRows(i: i32): usize {
  return packedB + i * (i + 4) * 4;
}

export function packTriangle(n: i32, l: usize, row: i32, column: i32): void {
  for (let i = 0; i < n; i += 4) pack(packedRows(i), l + i * row, min(4, n - i), min(i + 4, n), row, column);
}
