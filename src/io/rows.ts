/** Which of a file's rows is the header, and which are the data. */
import { DataError } from '../support/lazy.js';
import { advised, noteOf, type Note } from '../support/notes/note.js';
import { holdsNumber, isFilled, labelOf, type Entry } from './entry.js';

export interface Row {
  /** Counted from 1, as a spreadsheet does. */
  readonly number: number;
  readonly cells: readonly Entry[];
}

/** The rows that hold anything. */
export interface Grid {
  readonly rows: readonly Row[];
  /** Of a text file. */
  readonly delimiter?: string;
  /** Of a workbook: the letters of each column. */
  readonly letters?: readonly string[];
  /** What was chosen or passed over on the way here. */
  readonly notes: readonly Note[];
}

/** Its rows are those below the header. */
export interface Sheet extends Grid {
  readonly header: readonly string[];
}

export interface Layout {
  readonly delimiter?: string;
  readonly headerRow?: number;
  /** For a file that may have no header: whether its first full row is data. */
  readonly isData?: (first: Row, below: readonly Row[]) => boolean;
}

const filled = ({ cells }: Row): number => cells.filter(isFilled).length;

export function commonest(counts: readonly number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, 1 + (tally.get(count) ?? 0));
  return [...tally].sort(([a, timesA], [b, timesB]) => timesB - timesA || b - a)[0]?.[0] ?? 0;
}

/** The first row that is about as wide as the data, and whether it looks like names. A title is narrower, or stands apart. */
function findStart(rows: readonly Row[]): { row?: Row; isNames: boolean } {
  const width = commonest(rows.map(filled));
  const hasNumbers = ({ cells }: Row): boolean => cells.some(holdsNumber);
  const isNames = (row: Row): boolean =>
    filled(row) >= Math.max(Math.min(2, width), width - 1) &&
    !labelOf(row.cells[0]).startsWith('# ') &&
    row.cells.filter(holdsNumber).length < filled(row) / 2;
  const first = rows.findIndex(
    (row) =>
      isNames(row) || (filled(row) >= width && hasNumbers(row) && !labelOf(row.cells[0]).startsWith('#')),
  );
  if (first < 0) return { isNames: false };
  const row = rows[first];
  if (!isNames(row)) return { row, isNames: false };
  const next = rows.at(first + 1);
  const nextIsHeader =
    next &&
    isNames(next) &&
    !hasNumbers(next) &&
    rows.slice(first + 2, first + 9).some(hasNumbers) &&
    (filled(next) > filled(row) || next.number > row.number + 1 || width === 1);
  return { row: nextIsHeader ? next : row, isNames: true };
}

function divide({ rows: all, notes }: Grid, file: string, layout: Layout): Omit<Sheet, 'delimiter'> {
  const { headerRow, isData } = layout;
  const { row: start, isNames } = headerRow
    ? { row: all.find(({ number }) => number === headerRow), isNames: true }
    : findStart(all);
  const below = all.filter(({ number }) => start && number > start.number);
  const hasNoHeader = start && isData?.(start, below);
  if (!start || !(isNames || hasNoHeader))
    throw advised(
      new DataError(`${file}: no row of column names was found. Add one if there is none.`),
      'no-header',
    );
  const what = hasNoHeader ? 'data start at' : 'header is';
  const passed = `${file}: the ${what} row ${start.number}, and what is above it was passed over.`;
  const found = all[0] === start ? notes : [...notes, noteOf('rows-passed-over', passed)];
  if (hasNoHeader) {
    const header = start.cells.map((cell, j) => (isFilled(cell) ? `column ${j + 1}` : ''));
    const none = noteOf('header-or-data', `${file} has no header, so row ${start.number} was read as data.`);
    return { header, rows: [start, ...below], notes: [...found, none] };
  }
  if (below.length === 0)
    throw new DataError(`${file} has no rows below its header, which is row ${start.number}.`);
  return { header: start.cells.map(labelOf), rows: below, notes: found };
}

/** R's write.table gives its row names no heading. */
const withRowNames = (header: readonly string[], rows: readonly Row[]): readonly string[] =>
  rows.every(
    ({ cells }, i) => cells.length === header.length + 1 && cells[0] === String(i + 1) && cells.at(-1),
  )
    ? ['', ...header]
    : header;

function checkWidths({ header, rows }: Sheet, file: string): void {
  const long = rows.find(({ cells }) => cells.slice(header.length).some(isFilled));
  if (!long) return;
  const finding = `${file}, row ${long.number}: there are ${long.cells.length} cells, but the header has ${header.length}.`;
  throw advised(new DataError(`${finding} A cell that holds the delimiter needs quotes.`), 'long-row');
}

const TOTAL = /^((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average):?$/i;

export function checkForTotal({ rows }: Sheet, file: string): void {
  const firstOf = ({ cells }: Row): string => labelOf(cells.find(isFilled) ?? '');
  const total = rows.slice(-3).find((row) => TOTAL.test(firstOf(row)));
  if (total && !rows.slice(0, -3).some((row) => firstOf(row) === firstOf(total)))
    throw new DataError(
      `${file}, row ${total.number} looks like a total, not an observation. Remove it, or rename its label if it is one.`,
    );
}

export function sheetOf(grid: Grid, file: string, layout: Layout): Sheet {
  if (grid.rows.length === 0) throw new DataError(`${file} is empty.`);
  const divided = { ...grid, ...divide(grid, file, layout) };
  if (grid.delimiter === undefined) return divided;
  const sheet = { ...divided, header: withRowNames(divided.header, divided.rows) };
  checkWidths(sheet, file);
  return sheet;
}
