/** `Surv()` on the left of a formula, as R's survival package reads it. */
import { cellsOf, type Columns } from '../formula/columns.js';
import { Frame } from '../formula/frame.js';
import { argumentsOf, errorAt, isCallTo, namesIn, show, type Expression } from '../formula/syntax.js';
import { numbersOf } from '../formula/values.js';
import type { Support } from '../library/define.js';
import { BETWEEN } from '../model/spec/outcomes.js';
import { range } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
import { namesRead, someRows, type EndColumns } from './rows.js';

/** A time that is censored on one side, 1 for above and −1 for below, wherever the event is 0. */
interface OneSided {
  readonly time: Expression;
  readonly event?: Expression;
  readonly side: 1 | -1;
}

/** The ends of an interval, either of which may be missing. */
type Ends = readonly [lower: Expression, upper: Expression];

export type Surv = OneSided | { readonly ends: Ends };

const INTERVAL = 'Surv(lower, upper, type = "interval2")';

/** Undefined for any other left side. */
export function survOf(left: Expression): Surv | undefined {
  if (!isCallTo(left, 'Surv')) return undefined;
  const given = argumentsOf(left, ['time', 'time2', 'event', 'type']);
  const time = given.time as Expression;
  const hasThree = given.time2 !== undefined && given.event !== undefined;
  if (given.type && given.type.kind !== 'text') throw errorAt(given.type, 'the type must be text in quotes.');
  const type = given.type?.value ?? (hasThree ? 'counting' : 'right');
  if (type === 'counting')
    throw errorAt(
      left,
      'Surv(start, stop, event) is for late entry or covariates that change with time, which cannot be fitted. ' +
        `For an event that is known to lie between two times, write ${INTERVAL}.`,
    );
  if (type === 'interval2') {
    if (!given.time2 || given.event)
      throw errorAt(left, `an interval has two ends and no event: ${INTERVAL}.`);
    return { ends: [time, given.time2] };
  }
  if (type !== 'right' && type !== 'left')
    throw errorAt(given.type ?? left, 'the type must be "right", "left" or "interval2".');
  if (hasThree) throw errorAt(left, `the type "${type}" takes a time and an event, and nothing more.`);
  return { time, event: given.event ?? given.time2, side: type === 'right' ? 1 : -1 };
}

/** For an interval: the columns that may have missing cells, which are those that no `other` part reads. */
export function endColumnsOf(
  columns: Columns,
  left: Expression,
  others: readonly Expression[],
): EndColumns | undefined {
  const surv = survOf(left);
  if (!surv || !('ends' in surv)) return undefined;
  const needed = new Set(others.flatMap(namesIn));
  return surv.ends.map((end) => namesRead(columns, [end]).filter((name) => !needed.has(name)));
}

/** `open` stands at the rows where a column that the end reads has no value. */
function valuesOfEnd({ columns, rows }: Frame, end: Expression, open: number): Float64Array {
  const read = namesRead(columns, [end]).map((name) => cellsOf(columns, name, true));
  const present = range(rows).filter((row) => read.every((cells) => cells[row % cells.length] !== null));
  const values = new Float64Array(rows).fill(open);
  if (present.length === 0) return values;
  const value = new Frame(someRows(columns, present), present.length).evaluate(end);
  const found = numbersOf(value, end);
  present.forEach((row, i) => (values[row] = found[i % found.length]));
  return values;
}

interface Intervals {
  /** The lower end, or the only one. */
  readonly y: Float64Array;
  /** As a formula's `censored`, with `BETWEEN` at the rows that have two ends. */
  readonly censored: Float64Array;
  /** Equal to y at the other rows. Left out if no row has two ends. */
  readonly upper?: Float64Array;
}

export function intervalsOf(frame: Frame, ends: Ends, { expected, holds }: Support): Intervals {
  const lowers = valuesOfEnd(frame, ends[0], -Infinity);
  const uppers = valuesOfEnd(frame, ends[1], Infinity);
  const [ofLower, ofUpper] = ends.map(show);
  function sideAt(row: number): number {
    const fault = (text: string): DataError => new DataError(`${frame.columns.where(row)}: ${text}`);
    const lower = lowers[row];
    const upper = uppers[row];
    // An outcome that must be positive is known to lie above 0 in any case.
    const hasLower = lower !== -Infinity && (lower !== 0 || holds(0));
    const hasUpper = upper !== Infinity;
    if (hasLower && !holds(lower))
      throw fault(`${ofLower} must be ${expected} for this likelihood, but is ${lower}.`);
    if (hasUpper && !holds(upper))
      throw fault(`${ofUpper} must be ${expected} for this likelihood, but is ${upper}.`);
    if (lower > upper) throw fault(`${ofLower} is ${lower}, which is above ${ofUpper}, at ${upper}.`);
    if (!hasLower && !hasUpper)
      throw fault(`the interval from ${lower} to ${upper} says nothing of the outcome. Remove the row.`);
    if (!hasLower) return -1;
    if (!hasUpper) return 1;
    return lower === upper ? 0 : BETWEEN;
  }
  const censored = Float64Array.from(range(frame.rows), sideAt);
  const y = censored.map((side, row) => (side < 0 ? uppers[row] : lowers[row]));
  if (!censored.includes(BETWEEN)) return { y, censored };
  return { y, censored, upper: censored.map((side, row) => (side === BETWEEN ? uppers[row] : y[row])) };
}
