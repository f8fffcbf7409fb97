/** Strided views of stacks of matrices. Transposing, reversing and cutting one moves no data. */
import type { Address, Shape } from '../memory.js';

export interface Stack extends Address {
  readonly count: number;
  readonly rows: number;
  readonly columns: number;
  /** Strides, in elements: between matrices, rows and columns. */
  readonly step: number;
  readonly rowStride: number;
  readonly columnStride: number;
  /** Products alone have a second level: `parts` matrices within each of the `count`. */
  readonly parts: number;
  readonly partStep: number;
}

export function stackAt(address: Address, [count, rows, columns]: Shape, strides?: Shape): Stack {
  const [step, rowStride, columnStride] = strides ?? [rows * columns, columns, 1];
  return { ...address, count, rows, columns, step, rowStride, columnStride, parts: 1, partStep: 0 };
}

export function cut(a: Stack, row: number, column: number, rows: number, columns: number): Stack {
  return { ...a, offset: a.offset + row * a.rowStride + column * a.columnStride, rows, columns };
}

export function transposed(a: Stack): Stack {
  return { ...a, rows: a.columns, columns: a.rows, rowStride: a.columnStride, columnStride: a.rowStride };
}

export function upsideDown(a: Stack): Stack {
  return { ...a, offset: a.offset + (a.rows - 1) * a.rowStride, rowStride: -a.rowStride };
}

/** Rows and columns in reverse order, which makes an upper triangle a lower one. */
export const rotated = (a: Stack): Stack => transposed(upsideDown(transposed(upsideDown(a))));

/** Each matrix as parts of `rows` rows. */
export function inBands(a: Stack, rows: number): Stack {
  return { ...a, rows, parts: a.rows / rows, partStep: rows * a.rowStride };
}

/** Consecutive matrices as the parts of `count` wholes. */
export function inGroups(a: Stack, count: number): Stack {
  const parts = a.count / count;
  return { ...a, count, parts, partStep: a.step, step: a.step * parts };
}
