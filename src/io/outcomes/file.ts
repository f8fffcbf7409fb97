/** A file of many outcomes for the rows of some data, with one in each row or in each column. */
import { DataError } from '../../support/lazy.js';
import { advised, noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import {
  holdsNumber,
  isFault,
  isFilled,
  isGap,
  isText,
  labelOf,
  quoted,
  remembering,
  shown,
  type Entry,
} from '../entry.js';
import { decimalShownBy, isAmbiguous, parseNumber, type Decimal } from '../numbers.js';
import { checkForTotal, commonest, type Grid } from '../rows.js';
import type { Table } from '../types.js';
import { readGrid } from '../workbook.js';
import { layoutOf, type Direction, type Layout, type Matrix } from './layout.js';

export interface OutcomesOptions {
  readonly direction?: Direction;
  readonly encoding?: string;
  readonly decimal?: Decimal;
  /** The names of columns that are no outcomes, as the model reads them. */
  readonly others: readonly string[];
}

export interface OutcomesFile {
  readonly names: readonly string[];
  readonly notes: readonly Note[];
  /** A value for each row of the data, or NaN where it is missing. Throws if a cell is neither. */
  valuesOf(outcome: number): Float64Array;
}

/** The header is the first row that is as wide as the rest. R's write.table leaves out the heading of its row names. */
function matrixOf(grid: Grid, file: string): Matrix & Pick<Grid, 'notes'> {
  const widthOf = (cells: readonly Entry[]): number => cells.findLastIndex(isFilled) + 1;
  const width = commonest(grid.rows.map(({ cells }) => widthOf(cells)));
  const start = grid.rows.findIndex(
    ({ cells }) =>
      widthOf(cells) >= Math.max(Math.min(2, width), width - 1) && !labelOf(cells[0]).startsWith('# '),
  );
  const rows = grid.rows.slice(start + 1);
  if (start < 0 || rows.length === 0) throw new DataError(`${file} has no rows below a header.`);
  const { cells, number } = grid.rows[start];
  const names = cells.slice(0, Math.max(width, widthOf(cells))).map(labelOf);
  const header = grid.delimiter !== undefined && names.length === width - 1 ? ['', ...names] : names;
  const long = rows.find((row) => widthOf(row.cells) > header.length);
  if (long)
    throw new DataError(
      `${file}, row ${long.number}: there are ${widthOf(long.cells)} cells, but the header has ${header.length}.`,
    );
  // A row that was cut off would otherwise pass for one with missing values.
  const short =
    grid.delimiter === undefined ? undefined : rows.find((row) => row.cells.length < header.length);
  if (short)
    throw new DataError(
      `${file}, row ${short.number}: there are ${short.cells.length} cells, but the header has ${header.length}.`,
    );
  checkForTotal({ ...grid, header, rows }, file);
  const passed = `${file}: the header is row ${number}, and what is above it was passed over.`;
  return {
    file,
    header,
    rows,
    notes: start > 0 ? [...grid.notes, noteOf('rows-passed-over', passed)] : grid.notes,
  };
}

/** The cells with a mark that are enough to show which is the decimal one. */
const ENOUGH_MARKED = 10_000;

function decimalOf(outcomes: Iterable<readonly Entry[]>, { delimiter }: Grid, file: string): Decimal {
  const marked = new Set<string>();
  const isMarked = remembering((cell) => /[.,]/.test(cell));
  for (const cells of outcomes) {
    for (const cell of cells) if (isText(cell) && isMarked(cell)) marked.add(cell);
    if (marked.size >= ENOUGH_MARKED) break;
  }
  const decimal = decimalShownBy(marked);
  const doubtful = [...marked].find(isAmbiguous);
  const isUsual = delimiter !== ';' && ![...marked].some((cell) => cell.includes(','));
  if (decimal || doubtful === undefined || isUsual) return decimal ?? '.';
  const error = new DataError(
    `${file}: it is not clear whether the mark in ${quoted(doubtful)} is a decimal one.`,
  );
  throw advised(error, 'unreadable-cell', [{ option: 'decimal' }]);
}

/** The places of the outcomes, their names, and the names of the columns that are none. */
function outcomesIn({ header, rows }: Matrix, { direction, labels }: Layout, others: readonly string[]) {
  if (direction === 'rows') {
    const nameOf = (row: Matrix['rows'][number]): string =>
      (labels !== undefined && labelOf(row.cells[labels] ?? '')) || `row ${row.number}`;
    return { places: [...rows.keys()], names: rows.map(nameOf), passedOver: [] };
  }
  const isOther = new Set(others.map((name) => name.toLowerCase()));
  const isOutcome = (j: number): boolean =>
    header[j] !== '' &&
    !isOther.has(header[j].toLowerCase()) &&
    (rows.some(({ cells }) => holdsNumber(cells[j] ?? '')) ||
      rows.every(({ cells }) => isGap(cells[j] ?? '')));
  const columns = [...header.keys()].filter((j) => j !== labels);
  const places = columns.filter(isOutcome);
  const passedOver = columns.filter((j) => header[j] !== '' && !isOutcome(j)).map((j) => header[j]);
  return { places, names: places.map((j) => header[j]), passedOver };
}

function checkNames({ file, header }: Matrix, layout: Layout, names: readonly string[]): void {
  const isByNumbers = layout.direction === 'rows' && !layout.isByName && header.slice(1).every(holdsNumber);
  const counts = header.slice(1).every((name, i) => Number(name) === Number(header[1]) + i);
  if (isByNumbers && !counts)
    throw new DataError(
      `${file} starts with a row of numbers that name no rows of the data. Add a header if it has none.`,
    );
  if (names.length === 0) throw new DataError(`${file} has no column of numbers that could be an outcome.`);
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined)
    throw new DataError(`${file} has two outcomes that are named ${quoted(repeated)}.`);
}

export async function readOutcomesFile(
  bytes: Uint8Array,
  file: string,
  data: Table,
  options: OutcomesOptions,
): Promise<OutcomesFile> {
  const grid = await readGrid(bytes, file, options.encoding);
  if (grid.rows.length === 0) throw new DataError(`${file} is empty.`);
  const matrix = matrixOf(grid, file);
  const { header, rows } = matrix;
  const layout = layoutOf(matrix, data, options.direction);
  const { places, names, passedOver } = outcomesIn(matrix, layout, options.others);
  checkNames(matrix, layout, names);
  const isInRows = layout.direction === 'rows';
  const rowOf = (outcome: number, place: number): number => (isInRows ? places[outcome] : place);
  const columnOf = (outcome: number, place: number): number => (isInRows ? place : places[outcome]);
  const cellsOf = (outcome: number): Entry[] =>
    layout.places.map((place) => rows[rowOf(outcome, place)].cells[columnOf(outcome, place)] ?? '');
  function* everyOutcome(): Generator<Entry[]> {
    for (const outcome of names.keys()) yield cellsOf(outcome);
  }
  const decimal = options.decimal ?? decimalOf(everyOutcome(), grid, file);
  const parsed = remembering((text) => parseNumber(text, decimal));

  const said = [
    `${file} has ${names.length} outcomes, one in each ${isInRows ? 'row' : 'column'}.`,
    layout.matching,
    passedOver.length > 0 &&
      `These hold labels or are read by the model, and are no outcomes: ${listOf(passedOver, 8)}.`,
    decimal === ',' && 'Its decimal mark is a comma.',
  ];
  return {
    names,
    notes: [...matrix.notes, noteOf('outcomes-read', said.filter(Boolean).join(' '))],
    valuesOf: (outcome) =>
      Float64Array.from(cellsOf(outcome), (cell, row) => {
        const value = isText(cell) ? parsed(cell) : Number(typeof cell === 'object' ? NaN : cell);
        if (!Number.isNaN(value) || isGap(cell, 'numbers')) return value;
        const place = layout.places[row];
        const where = `${file}, row ${rows[rowOf(outcome, place)].number}, column ${quoted(header[columnOf(outcome, place)])}`;
        throw new DataError(
          `${where}: ${isFault(cell) ? `the cell ${cell.problem}` : `${shown(cell)} is not a number.`}`,
        );
      }),
  };
}
