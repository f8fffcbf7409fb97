/** From columns of data to the frames that formulas are worked out on. */
import {
  cellsOf,
  completeRows,
  rowsOf,
  type Cell,
  type Columns,
  type CompleteRows,
  type IfMissing,
} from '../formula/columns.js';
import { Frame, isConstant } from '../formula/frame.js';
import { parseFormula } from '../formula/parse.js';
import { errorAt, namesIn, type Expression } from '../formula/syntax.js';
import { range } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { DataError } from '../support/lazy.js';

export const checkText = check.satisfying('text', (value) => typeof value === 'string');

/** The right side of a formula that must have no left. */
export function oneSided(name: string, source: string): Expression {
  const { response, right } = parseFormula(source);
  if (response) throw errorAt(response, `${name} takes nothing before the ~.`);
  return right;
}

/** The columns that these parts of formulas read. A dot reads them all. */
export function namesRead(columns: Columns, parts: readonly Expression[]): string[] {
  const named = new Set(parts.flatMap(namesIn));
  return columns.names.filter((name) => named.has(name) || named.has('.'));
}

/** A file's header may be in another case than the name that is asked for, if only one column fits. */
export function respelt(columns: Columns, asked: readonly string[]): Columns {
  const headers = new Map<string, string>();
  for (const name of columns.isFile ? asked.filter((each) => !isConstant(each)) : []) {
    const alike = columns.names.filter((header) => header.toLowerCase() === name.toLowerCase());
    if (alike.length === 1 && !asked.includes(alike[0])) headers.set(name, alike[0]);
  }
  const renamed = [...headers.values()];
  return {
    ...columns,
    names: [...columns.names.filter((header) => !renamed.includes(header)), ...headers.keys()],
    read: (name, asLabels) => columns.read(headers.get(name) ?? name, asLabels),
  };
}

export interface FittedRows extends Omit<CompleteRows, 'note'> {
  readonly frame: Frame;
  /** With all the rows. */
  readonly given: Columns;
  /** The places among all the rows of those that were left out for a missing value, and for a weight of 0. */
  readonly incomplete: readonly number[];
  readonly weightless: readonly number[];
}

/** Some rows of the columns, which errors still name by their places among all. */
export const someRows = (columns: Columns, rows: readonly number[]): Columns => ({
  names: columns.names,
  read(name, asLabels) {
    const cells = columns.read(name, asLabels);
    return check.isList(cells) ? rows.map((row) => (cells as ArrayLike<Cell>)[row]) : cells;
  },
  where: (row) => columns.where(rows[row]),
});

/** The columns that each end of an interval reads, and that nothing else does. */
export type EndColumns = readonly (readonly string[])[];

/** A row that lacks one end of an interval is censored, and complete. Here such a row has no missing cell. */
function withOpenEnds(columns: Columns, ends: EndColumns, count: number): Columns {
  const cells = new Map(ends.flat().map((name) => [name, cellsOf(columns, name, true)]));
  const isMissing = (name: string, row: number): boolean => {
    const own = cells.get(name) as Cell[];
    return own[row % own.length] === null;
  };
  const lacksBoth = (row: number): boolean => ends.every((end) => end.some((name) => isMissing(name, row)));
  return {
    names: columns.names,
    read: (name, asLabels) =>
      cells.has(name)
        ? range(count).map((row) => (isMissing(name, row) && lacksBoth(row) ? null : 0))
        : columns.read(name, asLabels),
    where: (row) => columns.where(row),
  };
}

/** A row whose weight, in the column `weights`, is 0 is left out before anything else in it is looked at. */
export function fittedRows(
  columns: Columns,
  parts: readonly Expression[],
  ifMissing: IfMissing,
  weights?: string,
  ends?: EndColumns,
): FittedRows {
  const read = namesRead(columns, parts);
  const names = read.length > 0 ? read : columns.names.slice(0, 1);
  const total = rowsOf(columns, names);
  const all = range(total);
  const cells = weights === undefined ? [] : cellsOf(columns, weights, false);
  const isWeightless = (row: number): boolean =>
    cells.length > 0 && [0, false].includes(cells[row % cells.length] as number);
  const weightless = all.filter(isWeightless);
  const weighted = all.filter((row) => !isWeightless(row));
  if (weighted.length === 0) throw new DataError('All the weights are 0, so there is nothing to fit.');

  const counted = weightless.length > 0 ? someRows(columns, weighted) : columns;
  const complete = completeRows(
    ends ? withOpenEnds(counted, ends, weighted.length) : counted,
    names,
    ifMissing,
  );
  const kept = complete.kept.map((row) => weighted[row]);
  const frame = new Frame(ends ? someRows(columns, kept) : complete.columns, kept.length);
  if (weightless.length > 0)
    frame.notes.add('rows-weightless', `Left out ${weightless.length} of ${total} rows, whose weight is 0.`);
  if (complete.note) frame.notes.add('rows-dropped', complete.note);
  const isKept = new Uint8Array(total);
  for (const row of kept) isKept[row] = 1;
  const incomplete = weighted.filter((row) => !isKept[row]);
  return { given: columns, columns: frame.columns, frame, total, kept, incomplete, weightless };
}

export function newRows(given: Columns, parts: readonly Expression[], fitted: Frame): Frame {
  const columns = respelt(given, namesRead(fitted.columns, parts));
  const read = namesRead(fitted.columns, parts).filter((name) => columns.names.includes(name));
  const counted = read.some((name) => check.isList(columns.read(name, true)))
    ? read
    : columns.names.slice(0, 1);
  return new Frame(columns, rowsOf(columns, counted), fitted);
}
