/** Periods that are written as numbers, such as 201901 for January 2019. As plain numbers, they leap at each new year. */
import { dateOf, MS_PER_DAY } from '../../formula/values.js';
import type { Step } from './clocks.js';

export interface PeriodFormat {
  /** Completes "read as". */
  readonly name: string;
  /** The length of one period. */
  readonly step: Step;
  /** The period's first day, or NaN if the number spells no period. */
  dayOf(code: number): number;
  codeOf(day: number): number;
}

const YEARS = { first: 1500, last: 2499 };

/** A quick test, as every format starts with the year. */
export const mayBePeriods = (codes: Float64Array): boolean => codes.every((code) => code >= YEARS.first);

const dayAt = (year: number, month: number, day: number): number => Date.UTC(year, month, day) / MS_PER_DAY;

/** How a year is divided. Its periods are numbered from 1, and `dayOf` need not check that there is such a period. */
interface Calendar {
  readonly name: string;
  readonly step: Step;
  dayOf(year: number, period: number): number;
  periodOf(day: number): [year: number, period: number];
}

const inMonths = (name: string, size: number): Calendar => ({
  name,
  step: { size, unit: 'month' },
  dayOf: (year, period) => dayAt(year, (period - 1) * size, 1),
  periodOf: (day) => [dateOf(day).getUTCFullYear(), Math.floor(dateOf(day).getUTCMonth() / size) + 1],
});

/** A week belongs to the year that holds its fourth day. `weekday` is the day on which it starts, and 0 for Sunday. */
function inWeeks(name: string, weekday: number): Calendar {
  const startOf = (day: number): number => Math.floor(day) - ((dateOf(day).getUTCDay() + 7 - weekday) % 7);
  const dayOf = (year: number, week: number): number => startOf(dayAt(year, 0, 4)) + 7 * (week - 1);
  return {
    name,
    step: { size: 7, unit: 'day' },
    dayOf,
    periodOf(day) {
      const year = dateOf(startOf(day) + 3).getUTCFullYear();
      return [year, (startOf(day) - dayOf(year, 1)) / 7 + 1];
    },
  };
}

const DAYS: Calendar = {
  name: 'years, months and days',
  step: { size: 1, unit: 'day' },
  dayOf: (year, period) => dayAt(year, Math.floor(period / 100) - 1, period % 100),
  periodOf(day) {
    const date = dateOf(day);
    return [date.getUTCFullYear(), 100 * (date.getUTCMonth() + 1) + date.getUTCDate()];
  },
};

const MONTHS = inMonths('years and months', 1);
const QUARTERS = inMonths('years and quarters', 3);

/** The period takes the last `digits`, which may come after a decimal point. */
function formatOf(calendar: Calendar, digits: number, hasPoint = false): PeriodFormat {
  const base = 10 ** digits;
  const scale = hasPoint ? base : 1;
  function codeOf(day: number): number {
    const [year, period] = calendar.periodOf(day);
    return (year * base + period) / scale;
  }
  function dayOf(code: number): number {
    const whole = Math.round(code * scale);
    const year = Math.floor(whole / base);
    if (year < YEARS.first || year > YEARS.last) return NaN;
    const day = calendar.dayOf(year, whole % base);
    return Math.abs(codeOf(day) - code) < 1e-9 ? day : NaN;
  }
  return { name: calendar.name, step: calendar.step, dayOf, codeOf };
}

/** Where several fit, the first is the likeliest. */
const FORMATS = [
  formatOf(DAYS, 4),
  formatOf(MONTHS, 2),
  formatOf(inWeeks('years and ISO weeks', 1), 2),
  formatOf(inWeeks('years and weeks that start on Sunday', 0), 2),
  formatOf(QUARTERS, 1),
  formatOf(QUARTERS, 2),
  formatOf(QUARTERS, 1, true),
  formatOf(MONTHS, 2, true),
];

/** Those in which all these numbers spell periods. */
export const formatsOf = (codes: Float64Array): PeriodFormat[] =>
  FORMATS.filter((format) => codes.every((code) => !Number.isNaN(format.dayOf(code))));

const MOST_WEEKS = 53;

/** Whether they look like the months or weeks of several years, even if some are in no calendar, as week 0 is. */
export function resemblePeriods(codes: Float64Array): boolean {
  const years = new Set(codes.map((code) => Math.floor(code / 100)));
  return (
    years.size > 1 &&
    years.size < new Set(codes).size / 2 &&
    [...years].every((year) => year >= YEARS.first && year <= YEARS.last) &&
    codes.every((code) => Number.isInteger(code) && code % 100 <= MOST_WEEKS)
  );
}
