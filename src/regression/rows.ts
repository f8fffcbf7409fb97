/** From columns of data to the frames that formulas are worked out on. */
import { completeRows, rowsOf, type Columns, type CompleteRows } from '../formula/columns.js';
import { Frame } from '../formula/frame.js';
import { parseFormula } from '../formula/parse.js';
import { errorAt, namesIn, type Expression } from '../formula/syntax.js';
import * as check from '../support/checks.js';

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

/** Incomplete rows are dropped, unless there is `advice` on how to ask for that. */
export function fittedRows(
  columns: Columns,
  parts: readonly Expression[],
  advice?: string,
): CompleteRows & { frame: Frame } {
  const read = namesRead(columns, parts);
  const complete = completeRows(columns, read.length > 0 ? read : columns.names.slice(0, 1), advice);
  const frame = new Frame(complete.columns, complete.kept.length);
  if (complete.note) frame.notes.add(complete.note);
  return { ...complete, frame };
}

export function newRows(columns: Columns, parts: readonly Expression[], fitted: Frame): Frame {
  const read = namesRead(fitted.columns, parts).filter((name) => columns.names.includes(name));
  const counted = read.some((name) => check.isList(columns.read(name, true)))
    ? read
    : columns.names.slice(0, 1);
  return new Frame(columns, rowsOf(columns, counted), fitted);
}
