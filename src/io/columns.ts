/** A table's columns as plain arrays, each of which still knows its file. */
import type { Cell } from '../formula/columns.js';
import { isList } from '../support/checks.js';
import { DataError } from '../support/lazy.js';
import { noteOf, Notes, type Note } from '../support/notes/note.js';
import { withReading, type Reading } from '../support/readings.js';
import type { Table } from './types.js';

interface Read {
  readonly cells: Cell | ArrayLike<Cell>;
  readonly notes: readonly Note[];
}

interface ColumnReading extends Reading {
  cells(asLabels: boolean): Read;
}

function readingIn(table: Table, name: string): ColumnReading {
  const kept = new Map<boolean, Read>();
  return {
    cells(asLabels) {
      if (!kept.has(asLabels)) {
        // A table of its own has the notes on this column alone.
        const own = table.reread({});
        kept.set(asLabels, { cells: own.cells(name, asLabels), notes: [...own.notes] });
      }
      return kept.get(asLabels) as Read;
    },
    numbers: () => table.column(name),
    where: (row) => table.where(row),
  };
}

function attempt(read: () => Read): Read | DataError {
  try {
    return read();
  } catch (error) {
    if (error instanceof DataError) return error;
    throw error;
  }
}

/** Whole numbers that are distinct as written and the same as numbers, as long ids and 08003 beside 8003 are. */
function mergesLabels(values: Read['cells'], labels: Read['cells']): boolean {
  if (!Array.isArray(values) || !Array.isArray(labels)) return false;
  const written = new Set<Cell>(labels);
  const areWhole = [...written].every((label) => label === null || /^\d+$/.test(String(label)));
  return areWhole && new Set(values).size < written.size;
}

/** A column that cannot be read is given as it is written. It is an error only in a model that needs it. */
function shownAs(table: Table, name: string, reading: ColumnReading): Read {
  const values = attempt(() => reading.cells(false));
  const labels = attempt(() => reading.cells(true));
  if (!(values instanceof DataError))
    return !(labels instanceof DataError) && mergesLabels(values.cells, labels.cells) ? labels : values;
  const { text, remedies } = (values as { note?: Note }).note ?? { text: values.message, remedies: [] };
  const use = labels instanceof DataError ? 'cannot be used' : 'can serve only as labels';
  return {
    cells: labels instanceof DataError ? table.written(name) : labels.cells,
    notes: [noteOf('unreadable-column', `${name} ${use}. ${text}`, remedies)],
  };
}

export function columnsOf(table: Table): { columns: Record<string, Cell[]>; notes: Note[] } {
  const notes = [...table.notes];
  const entries = table.names.map((name): [string, Cell[]] => {
    const reading = readingIn(table, name);
    const { cells, notes: own } = shownAs(table, name, reading);
    notes.push(...own);
    // Stan's JSON may hold single numbers.
    return [
      name,
      isList(cells) ? withReading(Array.from(cells as Cell[]), reading) : (cells as unknown as Cell[]),
    ];
  });
  return { columns: Object.fromEntries(entries), notes: [...new Notes(notes)] };
}
