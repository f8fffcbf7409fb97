/** Between users' nested arrays and flat doubles. */
import { sizeOf, type Shape } from '../../kernels/memory.js';
import { isList, misuse } from './checks.js';

export type Numbers = number | ArrayLike<Numbers>;

export type Nested = number | Nested[];

export interface Dense {
  readonly values: Float64Array;
  readonly shape: Shape;
}

/** `[2][0]`, for a flat position. */
export function subscripts(position: number, shape: Shape): string {
  return shape
    .map((extent, axis) => `[${Math.floor(position / sizeOf(shape.slice(axis + 1))) % extent}]`)
    .join('');
}

/** A copy of a number or a rectangular array of them. */
export function toDense(name: string, value: unknown): Dense {
  const shape: number[] = [];
  for (let part = value; isList(part); part = part[0]) shape.push(part.length);
  if (shape.includes(0)) throw new TypeError(`${name} must not be empty.`);
  const values = new Float64Array(sizeOf(shape));
  let position = 0;
  const visit = (part: unknown, axis: number): void => {
    if (axis === shape.length) {
      if (typeof part !== 'number') throw misuse(name + subscripts(position, shape), 'a number', part);
      values[position++] = part;
    } else if (isList(part) && part.length === shape[axis]) {
      for (let i = 0; i < part.length; i++) visit(part[i], axis + 1);
    } else {
      const where = subscripts(position / sizeOf(shape.slice(axis)), shape.slice(0, axis));
      throw misuse(name + where, `an array of length ${shape[axis]}, like the first`, part);
    }
  };
  visit(value, 0);
  return { values, shape };
}

/** A value of this shape, or one flat typed array of its size. With `repeat`, one number stands for all. */
export function readShaped(name: string, value: unknown, shape: Shape, repeat = false): Float64Array {
  const dense = toDense(name, value);
  if (repeat && dense.shape.length === 0) return new Float64Array(sizeOf(shape)).fill(dense.values[0]);
  const isFlat = ArrayBuffer.isView(value) && shape.length > 0 && dense.values.length === sizeOf(shape);
  if (isFlat || dense.shape.join() === shape.join()) return dense.values;
  const expected = shape.length === 0 ? 'a number' : `an array of shape [${shape.join(', ')}]`;
  throw new TypeError(`${name} must be ${expected}, but got shape [${dense.shape.join(', ')}].`);
}

/** It keeps its particulars, so that a caller can tell the place in other terms, such as a file's rows. */
export class EntryError extends TypeError {
  constructor(
    readonly array: string,
    readonly shape: Shape,
    readonly index: number,
    readonly expected: string,
    readonly value: number,
  ) {
    super(misuse(array + subscripts(index, shape), expected, value).message);
  }
}

export function checkEntries(
  name: string,
  { values, shape }: Dense,
  expected: string,
  holds: (x: number) => boolean,
): void {
  const bad = values.findIndex((value) => !holds(value));
  if (bad >= 0) throw new EntryError(name, shape, bad, expected, values[bad]);
}

export function toNested(values: ArrayLike<number>, shape: Shape, offset = 0): Nested {
  if (shape.length === 0) return values[offset];
  const inner = shape.slice(1);
  const stride = sizeOf(inner);
  const nested: Nested[] = [];
  for (let i = 0; i < shape[0]; i++) nested.push(toNested(values, inner, offset + i * stride));
  return nested;
}

/** A matrix's entries row by row, from its columns. */
export function rowMajor(columns: readonly Float64Array[]): Float64Array {
  const values = new Float64Array(columns.length * columns[0].length);
  columns.forEach((column, j) => {
    for (let i = 0; i < column.length; i++) values[i * columns.length + j] = column[i];
  });
  return values;
}

/** Views of one array, which are far cheaper to make and to collect than as many arrays. */
export function zeroRows(count: number, width: number): Float64Array[] {
  const all = new Float64Array(count * width);
  const rows: Float64Array[] = [];
  for (let row = 0; row < count; row++) rows.push(all.subarray(row * width, (row + 1) * width));
  return rows;
}

/** 0, 1, …, count − 1. A loop is several times faster than an iterator. */
export function range(count: number): number[] {
  const all: number[] = [];
  for (let i = 0; i < count; i++) all.push(i);
  return all;
}
