/** A file with a row for each pair of neighbours. It need not have a header. */
import { plainSpelling } from '../formula/labels.js';
import type { Graph } from '../regression/terms/term.js';
import { DataError } from '../support/lazy.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { holdsNumber, isFilled, labelOf, quoted } from './entry.js';
import type { Row } from './rows.js';
import type { Table } from './types.js';
import { readFile } from './workbook.js';

/** Names of columns are not numbers, and are not areas of other pairs or of the data. */
function isPair(first: Row, below: readonly Row[], data?: Table): boolean {
  const entries = first.cells.filter(isFilled);
  const labels = entries.map(labelOf);
  const areas = new Set(labels.map(plainSpelling));
  return (
    entries.some(holdsNumber) ||
    below.some(({ cells }) => cells.some((cell) => areas.has(plainSpelling(labelOf(cell))))) ||
    Boolean(data?.hasColumnWith(labels))
  );
}

export async function readGraph(
  bytes: Uint8Array,
  file: string,
  encoding?: string,
  data?: Table,
): Promise<{ graph: Graph; notes: Note[] }> {
  const notes: Note[] = [];
  function isData(first: Row, below: readonly Row[]): boolean {
    if (isPair(first, below, data)) return true;
    const names = first.cells.filter(isFilled).map((cell) => quoted(labelOf(cell)));
    const text = `${file}, row ${first.number} was taken as a header, as ${names.join(' and ')} are in no other pair.`;
    // Among areas that are numbers, words can only be names.
    if (!below[0]?.cells.every(holdsNumber)) notes.push(noteOf('header-or-data', text));
    return false;
  }
  const table = await readFile(bytes, file, { encoding, isData });
  if (table.names.length !== 2)
    throw new DataError(
      `${file} must have two columns, with a row for each pair of neighbours, but has ${table.names.length}.`,
    );
  const [from, to] = table.names.map((name) => table.cells(name, true) as string[]);
  return { graph: { from, to }, notes: [...table.notes, ...notes] };
}
