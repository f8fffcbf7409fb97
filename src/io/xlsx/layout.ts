/** From a worksheet's scattered cells to a header and rows. */
import { DataError } from '../../support/lazy.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { isFilled, labelOf, type Entry } from '../entry.js';
import { sheetOf, type Layout, type Row, type Sheet } from '../rows.js';
import { lettersOf, type Range, type Worksheet } from './worksheet.js';

/** The rows that hold anything, times the columns that do. */
const MOST_CELLS = 100e6;

const increasing = (numbers: Iterable<number>): number[] => [...numbers].sort((a, b) => a - b);

function usedColumns({ cells }: Worksheet): number[] {
  const used = new Set<number>();
  for (const row of cells.values()) for (const column of row.keys()) used.add(column);
  return increasing(used);
}

/** The first index whose number is at least `lowest`. */
function searchRows(rows: readonly Row[], lowest: number): number {
  let low = 0;
  let high = rows.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle].number < lowest) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * A merged range keeps its value in its first cell. Among the data it fills the range. A name that is merged down into
 * the header's row names its column, and a title that is merged across stays in one cell.
 */
function withMerged(sheet: Sheet, worksheet: Worksheet, columns: readonly number[], file: string): Sheet {
  const header = [...sheet.header];
  const rows = sheet.rows.map(({ number, cells }) => ({ number, cells: [...cells] }));
  const headerRow = increasing(worksheet.cells.keys()).findLast((row) => row < rows[0].number) ?? 0;
  const filled: Range[] = [];
  for (const range of worksheet.merged) {
    const { first, last } = range;
    const entry = worksheet.cells.get(first.row)?.get(first.column);
    if (entry === undefined) continue;
    const start = columns.indexOf(first.column);
    if (first.row <= headerRow) {
      if (last.row >= headerRow && first.column === last.column) header[start] = labelOf(entry);
      continue;
    }
    const end = columns.findLastIndex((column) => column <= last.column) + 1;
    for (const { cells } of rows.slice(searchRows(rows, first.row), searchRows(rows, last.row + 1)))
      cells.fill(entry, start, end);
    filled.push(range);
  }
  if (filled.length === 0) return { ...sheet, header };
  const names = listOf(filled.map(({ name }) => name));
  const note = noteOf('merged-cells', `In ${file}, each merged cell counts for all of its range: ${names}.`);
  return { ...sheet, header, rows, notes: [...sheet.notes, note] };
}

/** Without the last rows, if they hold nothing in any column that has a name. */
function withoutStrays(sheet: Sheet, file: string): Sheet {
  const { header, rows, letters = [] } = sheet;
  const isNamed = (cell: Entry, j: number): boolean => isFilled(cell) && header[j] !== '';
  const count = rows.findLastIndex(({ cells }) => cells.some(isNamed)) + 1;
  if (count === 0 || count === rows.length) return sheet;
  const strays = rows.slice(count).map(({ number, cells }) => letters[cells.findIndex(isFilled)] + number);
  const note = noteOf(
    'stray-cells',
    `In ${file}, what lies outside the table was passed over: ${listOf(strays)}.`,
  );
  return { ...sheet, rows: rows.slice(0, count), notes: [...sheet.notes, note] };
}

function withHiddenRows(sheet: Sheet, { hiddenRows }: Worksheet, file: string): Sheet {
  const hidden = sheet.rows.filter(({ number }) => hiddenRows.has(number));
  if (hidden.length === 0) return sheet;
  const numbers = listOf(hidden.map(({ number }) => String(number)));
  const text = `In ${file}, rows that are hidden or filtered out were read with the rest: ${numbers}.`;
  return { ...sheet, notes: [...sheet.notes, noteOf('hidden-rows', text)] };
}

export function sheetFrom(worksheet: Worksheet, file: string, layout: Layout, notes: readonly Note[]): Sheet {
  const columns = usedColumns(worksheet);
  if (columns.length * worksheet.cells.size > MOST_CELLS)
    throw new DataError(
      `${file} has cells in ${worksheet.cells.size} rows and ${columns.length} columns, and the limit is ${MOST_CELLS / 1e6} ` +
        'million cells. Remove what is not needed.',
    );
  const rows = increasing(worksheet.cells.keys()).map((number) => {
    const row = worksheet.cells.get(number);
    return { number, cells: columns.map((column) => row?.get(column) ?? '') };
  });
  const divided = sheetOf({ rows, letters: columns.map(lettersOf), notes }, file, layout);
  const table = withoutStrays(withMerged(divided, worksheet, columns, file), file);
  return withHiddenRows(table, worksheet, file);
}
