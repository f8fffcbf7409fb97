/** A column from a file can be read in several ways. They are found from its array, so they survive a copy of the record. */
import type { Numbers } from './arrays.js';
import type { Note } from './notes/note.js';

export interface Reading {
  /** For a formula, with what was chosen on the way. As labels, 007 keeps its zeros. */
  cells(asLabels: boolean): { readonly cells: unknown; readonly notes: readonly Note[] };
  /** For a spec that was written by hand: text is codes, and dates are days. */
  numbers(): Numbers;
  /** The file and the row. */
  where(row: number): string;
}

const readings = new WeakMap<object, { reading: Reading; original: readonly unknown[] }>();

export function withReading<Cell>(column: Cell[], reading: Reading): Cell[] {
  readings.set(column, { reading, original: [...column] });
  return column;
}

/** A column that has been changed is only what it holds. */
export function readingOf(column: unknown): Reading | undefined {
  const found = readings.get(column as object);
  if (!found) return undefined;
  const cells = column as unknown[];
  const { reading, original } = found;
  const isSame = cells.length === original.length && original.every((cell, row) => cell === cells[row]);
  return isSame ? reading : undefined;
}
