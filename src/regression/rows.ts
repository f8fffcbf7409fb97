/** From columns of data to the frames that formulas are worked out on. */
import { completeRows, rowsOf, type Columns, type CompleteRows } from '../formula/columns.js';
import { Frame, isConstant } from '../formula/frame.js';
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

export function newRows(given: Columns, parts: readonly Expression[], fitted: Frame): Frame {
  const columns = respelt(given, namesRead(fitted.columns, parts));
  const read = namesRead(fitted.columns, parts).filter((name) => columns.names.includes(name));
  const counted = read.some((name) => check.isList(columns.read(name, true)))
    ? read
    : columns.names.slice(0, 1);
  return new Frame(columns, rowsOf(columns, counted), fitted);
}
