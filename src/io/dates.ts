/** Dates as people and spreadsheets write them, in days since 1970. One with no time zone is taken to be in UTC. */
import { DateTime } from 'luxon';
import { MS_PER_DAY } from '../formula/values.js';

export const DATE_ORDERS = ['dmy', 'mdy'] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

const ISO = /^\d{4}-\d\d(-\d\d([T ]\d\d:.+)?)?$/;

/** A date of two or three parts, and perhaps a time. */
const PARTS =
  /^([a-z]+|\d+)([-/., ]+)([a-z]+|\d+)(?:[-/., ]+(\d+))?(?:[T, ]+(\d\d?:\d\d(?::\d\d)?) ?([ap]m)?)?$/i;

const NAMED = ['d MMM yy', 'd MMMM yy', 'MMM d yy', 'MMMM d yy', 'MMM yyyy', 'MMMM yyyy', 'yyyy MMM d'];
const YEAR_FIRST = ['yyyy M d'];
const BY_ORDER = { dmy: ['d M yy'], mdy: ['M d yy'] };

const SETTINGS = { zone: 'utc', locale: 'en-US' };

/** Text, or days that are known already. */
type Written = string | number;

export const isoDays = (text: string): number =>
  DateTime.fromISO(text.replace(' ', 'T'), SETTINGS).toMillis() / MS_PER_DAY;

export const hasZone = (cell: string): boolean => /:.*(Z|[+-]\d\d(:?\d\d)?)$/i.test(cell);

/** Whether it starts with two numbers, of which either might be the day. */
export const hasOpenOrder = (cell: string): boolean => /^\d\d?[-/. ]\d/.test(cell);

function daysOf(cell: Written, order: DateOrder): number {
  if (typeof cell === 'number') return cell;
  if (ISO.test(cell)) return isoDays(cell);
  const [, first, mark, second, third, time, half] = (PARTS.exec(cell) ?? []) as (string | undefined)[];
  if (!first || !second) return NaN;
  // Excel shows a month as May-21. With a space it might be the 21st.
  const named = [...NAMED, ...(mark === '-' ? ['MMM yy', 'MMMM yy'] : [])];
  const formats = /[a-z]/i.test(first + second) ? named : first.length === 4 ? YEAR_FIRST : BY_ORDER[order];
  const clock = time ? ` ${half ? 'h' : 'H'}:mm${time.length > 5 ? ':ss' : ''}${half ? ' a' : ''}` : '';
  const text = [first, second, third, time, half].filter(Boolean).join(' ');
  for (const format of formats) {
    const date = DateTime.fromFormat(text, format + clock, SETTINGS);
    if (date.isValid) return date.toMillis() / MS_PER_DAY;
  }
  return NaN;
}

export const isDate = (cell: Written): boolean =>
  DATE_ORDERS.some((order) => !Number.isNaN(daysOf(cell, order)));

/** 20210531 as 2021-05-31. Any other cell stays as it is. */
export const withDashes = (cell: string): string =>
  cell.replace(/^((?:1[89]|2[01])\d\d)(\d\d)(\d\d)$/, '$1-$2-$3');

export interface Dates {
  readonly days: number[];
  /** If the cells show it. */
  readonly order?: DateOrder;
  /** A cell whose day and month could be swapped, if nothing settles that. */
  readonly ambiguous?: Written;
}

/** Undefined unless all the cells are dates in one order. Those with full stops have the day first. */
export function readDates(cells: readonly Written[], order?: DateOrder): Dates | undefined {
  const isDotted = cells.every(
    (cell) => typeof cell === 'number' || !hasOpenOrder(cell) || /^\d+\./.test(cell),
  );
  const readings = (order ? [order] : isDotted ? DATE_ORDERS.slice(0, 1) : DATE_ORDERS).flatMap((each) => {
    const days: number[] = [];
    for (const cell of cells) {
      const day = daysOf(cell, each);
      if (Number.isNaN(day)) return [];
      days.push(day);
    }
    return [{ days, order: each }];
  });
  if (readings.length < 2) return readings[0] && (isDotted ? { days: readings[0].days } : readings[0]);
  return {
    days: readings[0].days,
    ambiguous: cells.find((_, i) => readings[0].days[i] !== readings[1].days[i]),
  };
}
