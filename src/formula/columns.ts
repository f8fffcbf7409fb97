/** Named columns of data, from a program or a file, and the rows of them that are complete. */
import { range } from '../support/arrays.js';
import { checkObject, describe, isList } from '../support/checks.js';
import { DataError } from '../support/lazy.js';
import { marksMissing } from '../support/missing.js';
import { advised, Notes, type Note } from '../support/notes/note.js';
import { readingOf, type Reading } from '../support/readings.js';
import { listOf } from '../support/words.js';
import { isNumeral, MS_PER_DAY, textOf, type Value } from './values.js';

/** `null`, `undefined`, NaN and empty text are missing values. */
export type Cell = number | bigint | string | boolean | Date | null | undefined;

export interface Columns {
  readonly names: readonly string[];
  /** One cell stands for all rows. With `asLabels`, a file's cells need not be numbers for looking like them. */
  read(name: string, asLabels: boolean): Cell | ArrayLike<Cell>;
  /** Whether they are a file's own, as they stand. */
  readonly isFile?: boolean;
  /** For an error about a row. */
  where(row: number): string;
  /** On how those that have been read so far were read from a file. */
  notes?(): readonly Note[];
  /** For columns that many models read: the result of some `work` on one, which need not be done again. */
  remembered?<T>(name: string, work: string, make: () => T): T;
}

/** Columns by name, or a record for each row. */
export type Tabular = Readonly<Record<string, Cell | ArrayLike<Cell>>> | readonly object[];

const tagOf = (cell: unknown): string =>
  typeof cell === 'object' ? Object.prototype.toString.call(cell).slice(8, -1) : typeof cell;

/** The file's columns that a record of data stands for, and the levels of a file's text that was read as codes. */
export const columnsBehind = new WeakMap<object, Columns>();
export const levelsOfCodes = new WeakMap<object, readonly string[]>();

/** Something to give as `data` or `at`, which a formula reads as these columns. */
export function recordOf(columns: Columns): Record<string, Cell[]> {
  const record = {};
  columnsBehind.set(record, columns);
  return record;
}

/** A key that a row lacks is a missing value. */
function columnsOfRows(label: string, rows: readonly unknown[]): Columns {
  if (rows.length === 0) throw new DataError(`${label} has no rows.`);
  const names = new Set<string>();
  for (const [i, row] of rows.entries()) {
    checkObject(`${label}[${i}]`, row);
    for (const name of Object.keys(row)) names.add(name);
  }
  return {
    names: [...names],
    read: (name) =>
      (rows as Record<string, Cell>[]).map((row) => (Object.hasOwn(row, name) ? row[name] : null)),
    where: (row) => `${label}, at index ${row}`,
  };
}

export function columnsIn(label: string, data: unknown): Columns {
  const behind = columnsBehind.get(data as object);
  if (behind) return behind;
  if (Array.isArray(data)) return columnsOfRows(label, data);
  checkObject(label, data);
  let notes = new Notes();
  let source: Reading | undefined;
  return {
    names: Object.keys(data),
    read(name, asLabels) {
      const column = data[name];
      const levels = levelsOfCodes.get(column as object);
      if (levels) return Array.from(column as Int32Array, (code) => levels[code]);
      const reading = readingOf(column);
      if (!reading) return column as Cell;
      const read = reading.cells(asLabels);
      source = reading;
      notes = new Notes([...notes, ...read.notes]);
      return read.cells as Cell;
    },
    where: (row) => source?.where(row) ?? `${label}, at index ${row}`,
    notes: () => [...notes],
  };
}

const KINDS: Record<string, 'numbers' | 'logical' | 'dates' | 'text' | undefined> = {
  number: 'numbers',
  boolean: 'logical',
  Date: 'dates',
  string: 'text',
  bigint: 'text',
};

/** With null for each missing value. Among numbers, text such as "NA" is one. */
export function cellsOf(columns: Columns, name: string, asLabels: boolean): readonly Cell[] {
  const read = (): Cell[] => readCells(columns, name, asLabels);
  return columns.remembered?.(name, `cells ${asLabels}`, read) ?? read();
}

function readCells(columns: Columns, name: string, asLabels: boolean): Cell[] {
  const given = columns.read(name, asLabels);
  const cells = isList(given) ? Array.from(given as ArrayLike<Cell>) : [given as Cell];
  const words = new Set<string>();
  let hasNumbers = false;
  cells.forEach((cell, row) => {
    if (typeof cell === 'string') return void words.add(cell);
    if (cell === null || cell === undefined) return void (cells[row] = null);
    if (typeof cell !== 'number' && !KINDS[tagOf(cell)])
      throw new DataError(
        `${columns.where(row)}: ${name} must hold numbers, text, booleans or dates, but has ${describe(cell)}.`,
      );
    if (Number.isNaN(Number(cell))) cells[row] = null;
    else hasNumbers = true;
  });
  const marks = [...words].filter((word) => marksMissing(word.trim()));
  const numerals = [...words].filter(isNumeral).length;
  const isNumeric = (hasNumbers || numerals > 0) && marks.length + numerals === words.size;
  const missing = new Set(marks.filter((word) => isNumeric || word.trim() === ''));
  return missing.size > 0 ? cells.map((cell) => (missing.has(cell as string) ? null : cell)) : cells;
}

export function valueOf(cells: readonly Cell[], name: string, where: Columns['where']): Value {
  const gap = cells.indexOf(null);
  if (gap >= 0) {
    const count = cells.filter((cell) => cell === null).length;
    throw new DataError(`${where(gap)}: ${name} is missing, as it is in ${count} of ${cells.length} rows.`);
  }
  const tag = tagOf(cells[0]);
  const kind = KINDS[tag] ?? 'text';
  const odd = cells.findIndex((cell) => tagOf(cell) !== tag);
  if (odd >= 0)
    throw new DataError(
      `${where(odd)}: ${name} holds ${describe(cells[odd])}, which is not of the same kind as its first value, ${describe(cells[0])}.`,
    );
  if (kind === 'text') return textOf(cells.map(String));
  return {
    kind,
    values: new Float64Array(cells.map((cell) => Number(cell) / (kind === 'dates' ? MS_PER_DAY : 1))),
  };
}

/** The number of rows that these columns share. A single value goes with any. */
export function rowsOf(columns: Columns, names: readonly string[]): number {
  const lists = names.flatMap((name) => {
    const cells = columns.read(name, true);
    return isList(cells) ? [{ name, length: cells.length }] : [];
  });
  const odd = lists.find(({ length }) => length !== lists[0].length);
  if (odd)
    throw new DataError(`${lists[0].name} has ${lists[0].length} values, but ${odd.name} has ${odd.length}.`);
  if (lists[0]?.length === 0) throw new DataError(`${lists[0].name} has no rows.`);
  return lists[0]?.length ?? 1;
}

export interface CompleteRows {
  readonly columns: Columns;
  /** Their places among all the rows, and how many there were. */
  readonly kept: readonly number[];
  readonly total: number;
  readonly note?: string;
}

/** Incomplete rows are dropped or refused. With `'offer'`, the refusal says how to have them dropped. */
export type IfMissing = 'drop' | 'offer' | 'refuse';

/** The rows with no missing value in any of these columns. */
export function completeRows(columns: Columns, names: readonly string[], ifMissing: IfMissing): CompleteRows {
  const total = rowsOf(columns, names);
  const isComplete = new Uint8Array(total).fill(1);
  const counts = names.flatMap((name) => {
    const cells = cellsOf(columns, name, true);
    if (!cells.includes(null)) return [];
    let count = 0;
    for (let row = 0; row < total; row++) {
      if (cells[row % cells.length] !== null) continue;
      isComplete[row] = 0;
      count++;
    }
    return [`${name} (${count})`];
  });
  const kept = range(total).filter((row) => isComplete[row]);
  if (counts.length === 0) return { columns, kept, total };
  const rows = `${total - kept.length} of ${total} rows`;
  const gaps = `missing values in ${listOf(counts, 8)}`;
  if (ifMissing !== 'drop' || kept.length === 0) {
    const finding = `There are ${gaps}, which leave ${rows} incomplete. The first is in ${columns.where(isComplete.indexOf(0))}.`;
    throw ifMissing === 'offer' && kept.length > 0
      ? advised(new DataError(finding), 'missing-values')
      : new DataError(`${finding} Fill them in, or remove those rows.`);
  }
  const read: Columns['read'] = (name, asLabels) => {
    const cells = columns.read(name, asLabels);
    return isList(cells) ? kept.map((row) => cells[row]) : cells;
  };
  return {
    columns: { names: columns.names, read, where: (row) => columns.where(kept[row]) },
    kept,
    total,
    note: `Dropped ${rows}, for ${gaps}.`,
  };
}
