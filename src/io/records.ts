/** JSON that is a list of records, one for each row. Its cells have types, as a workbook's do. */
import { DataError } from '../support/lazy.js';
import type { Note } from '../support/notes/note.js';
import { tidied, type Entry } from './entry.js';
import type { Sheet } from './rows.js';

function entryOf(value: unknown): Entry {
  if (value === null || value === undefined) return '';
  if (typeof value === 'string') return tidied(value).normalize();
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  return { kind: 'fault', problem: 'holds a list or an object, where one value is needed.' };
}

function parsed(text: string, file: string): unknown[] {
  try {
    return JSON.parse(text) as unknown[];
  } catch (cause) {
    throw new DataError(`${file} is not valid JSON: ${(cause as Error).message}`, { cause });
  }
}

/** A header such as `[mg/l]` does not start a list of records. */
export const looksLikeRecords = (text: string): boolean => /^\s*\[\s*(\{|\]\s*$)/.test(text);

/** Rows are numbered from 1. A key that a record lacks is a missing value. */
export function readRecords(text: string, file: string, notes: readonly Note[]): Sheet {
  const records = parsed(text, file).map((record, i) => {
    if (typeof record === 'object' && record !== null && !Array.isArray(record))
      return new Map(Object.entries(record));
    throw new DataError(`${file}, row ${i + 1}: this is not a record such as { "x": 1, "y": 2 }.`);
  });
  if (records.length === 0) throw new DataError(`${file} is empty.`);
  const keys = [...new Set(records.flatMap((record) => [...record.keys()]))];
  return {
    header: keys.map((key) => tidied(key).normalize()),
    rows: records.map((record, i) => ({ number: i + 1, cells: keys.map((key) => entryOf(record.get(key))) })),
    notes,
  };
}
