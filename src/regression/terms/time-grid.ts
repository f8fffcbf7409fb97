/** The equally spaced times that a series lives on. The data may skip some. */
import { largest, mean, smallest } from '../../support/statistics.js';
import {
  CLOCK_CHANGE,
  DAYS_PER_MONTH,
  latestInMonth,
  monthlyClock,
  plainClock,
  SAME_PART_OF_MONTH,
  type Clock,
  type Step,
} from './clocks.js';
import { formatsOf, type PeriodFormat } from './periods.js';

/** A series' times. Dates are days. */
export interface Times {
  readonly isDate: boolean;
  /** For each row. */
  readonly values: Float64Array;
  readonly groups?: Int32Array;
  /** In increasing order. */
  readonly distinct: Float64Array;
}

export function timesOf(values: Float64Array, isDate: boolean, groups?: Int32Array): Times {
  const sorted = Float64Array.from(new Set(values)).sort();
  // 0.1 + 0.2 and 0.3 are one time.
  const rounding = 4 * Number.EPSILON * largest(sorted.map(Math.abs));
  const distinct = sorted.filter((time, i) => i === 0 || time - sorted[i - 1] > rounding);
  return { isDate, values, groups, distinct };
}

/** A time may miss its step by this share of one, as months that are written as rounded decimals do. */
const SLACK = 0.02;

/** Of a step. Dates are kept to a millisecond. */
const ROUNDING = 1e-6;

/** A grid may have this many steps, or this many for each time in the data. */
const MOST_STEPS = { always: 10_000, perTime: 20 };

export const mostStepsFor = ({ distinct }: Times): number =>
  Math.max(MOST_STEPS.always, MOST_STEPS.perTime * distinct.length);

interface Spacing {
  readonly clock: Clock;
  /** The clock's reading at any one step, and its units in a step. */
  readonly origin: number;
  readonly size: number;
  /** If a time counts in the step that it follows, and not in the nearest: by how many units it may come early. */
  readonly binMargin?: number;
  /** If the times are numbers that stand for the dates that the clock reads. */
  readonly format?: PeriodFormat;
}

export class TimeGrid {
  readonly steps: number;
  readonly step: Step;
  readonly format?: PeriodFormat;
  readonly isBinned: boolean;
  private readonly clock: Clock;
  private readonly origin: number;
  /** Both are shares of a step. */
  private readonly slack: number;
  private readonly margin: number;

  constructor({ clock, origin, size, binMargin, format }: Spacing, distinct: Float64Array) {
    this.step = { size, unit: clock.unit };
    this.format = format;
    this.isBinned = binMargin !== undefined;
    this.margin = binMargin === undefined ? 0.5 : binMargin / size + ROUNDING;
    this.clock = clock;
    this.slack = Math.max(SLACK, clock.slack / size);
    this.origin = origin;
    this.origin += size * this.stepAt(distinct[0]);
    this.steps = this.stepAt(distinct[distinct.length - 1]) + 1;
  }

  /** The number of a time's step, which may lie beyond either end. NaN for a number that spells no period. */
  stepAt(time: number): number {
    return Math.floor(this.positionOf(time) + this.margin);
  }

  /** Whether the time is that of its step, near enough. */
  holds(time: number): boolean {
    return Math.abs(this.positionOf(time) - this.stepAt(time)) <= this.slack;
  }

  timeAt(step: number): number {
    const reading = this.origin + step * this.step.size;
    const { clock, format } = this;
    const whole = Math.round(reading);
    // A whole reading is the same day of each month, which makes the better label.
    const isNearAnchor = clock.unit === 'month' && Math.abs(reading - whole) <= clock.slack;
    const time = clock.timeAt(isNearAnchor ? whole : reading);
    return format ? format.codeOf(time) : time;
  }

  /** A step's average length, in days or in the times' own units. */
  get length(): number {
    return this.step.size * (this.step.unit === 'month' ? DAYS_PER_MONTH : 1);
  }

  private positionOf(time: number): number {
    return (this.clock.read(this.format ? this.format.dayOf(time) : time) - this.origin) / this.step.size;
  }
}

/** Where within a step most of the readings lie, and how closely they gather there, from 0 to 1. */
function phaseOf(readings: Float64Array, size: number): { origin: number; concentration: number } {
  const positions = readings.map((reading) => (reading - readings[0]) / size);
  const x = mean(positions.map((position) => Math.cos(2 * Math.PI * position)));
  const y = mean(positions.map((position) => Math.sin(2 * Math.PI * position)));
  const centre = Math.atan2(y, x) / (2 * Math.PI);
  const offsets = positions.map((position) => position - Math.round(position - centre)).sort();
  // The median is one of the times' own, which a few strays do not move.
  const origin = readings[0] + size * offsets[Math.floor(offsets.length / 2)];
  return { origin, concentration: Math.hypot(x, y) };
}

const greatestDivisor = (a: number, b: number): number => (b === 0 ? a : greatestDivisor(b, a % b));

/** The longest step that is a whole number of the clock's units, if the times are whole numbers of them apart. */
function wholeSpacing(clock: Clock, times: Float64Array): Spacing | undefined {
  const readings = times.map((time) => clock.read(time));
  const { origin } = phaseOf(readings, 1);
  const counts = readings.map((reading) => Math.round(reading - origin));
  if (!readings.every((reading, i) => Math.abs(reading - origin - counts[i]) <= clock.slack))
    return undefined;
  const size = counts.reduce((divisor, count) => greatestDivisor(divisor, count - counts[0]), 0);
  return size > 0 ? { clock, origin: origin + counts[0], size } : undefined;
}

/** The longest step that divides the shortest gap and all the others. */
function anySpacing(clock: Clock, times: Float64Array, most: number): Spacing | undefined {
  const gaps = times.subarray(1).map((time, i) => time - times[i]);
  const shortest = smallest(gaps);
  const origin = times[0];
  const span = times[gaps.length] - origin;
  for (let parts = 1; (parts * span) / shortest < most; parts++) {
    const size = span / gaps.reduce((total, gap) => total + Math.round((parts * gap) / shortest), 0);
    const misses = (position: number): boolean => Math.abs(position - Math.round(position)) > SLACK;
    if (!times.some((time) => misses((time - origin) / size))) return { clock, origin, size };
  }
  return undefined;
}

/** Whether two different times of one group share a step. */
function merges(grid: TimeGrid, { values, groups }: Times): boolean {
  const steps = new Map([...new Set(values)].map((time) => [time, grid.stepAt(time)]));
  const seen = new Map<number, number>();
  return values.some((time, row) => {
    const place = (groups?.[row] ?? 0) * grid.steps + (steps.get(time) as number);
    if (!seen.has(place)) seen.set(place, time);
    return seen.get(place) !== time;
  });
}

/** In order of preference: one day of each month, any days, and one part of each month. */
function calendarSpacings(days: Float64Array): Spacing[] {
  const anchor = latestInMonth(days);
  const clocks = [
    monthlyClock(anchor, CLOCK_CHANGE / DAYS_PER_MONTH),
    plainClock('day', CLOCK_CHANGE),
    monthlyClock(anchor, SAME_PART_OF_MONTH),
  ];
  return clocks.flatMap((clock) => wholeSpacing(clock, days) ?? []);
}

/** The first of those with the lowest count. */
const fewest = (grids: readonly TimeGrid[], count: (grid: TimeGrid) => number): TimeGrid | undefined =>
  grids.length > 0 ? grids.reduce((best, grid) => (count(grid) < count(best) ? grid : best)) : undefined;

function coarsest(spacings: readonly Spacing[], times: Times): TimeGrid | undefined {
  const grids = spacings
    .map((spacing) => new TimeGrid(spacing, times.distinct))
    .filter((grid) => grid.steps <= mostStepsFor(times) && !merges(grid, times));
  return fewest(grids, ({ steps }) => steps);
}

/** The coarsest grid of numbers that are read as periods, if they all spell one. */
export function gridOfPeriods(times: Times): TimeGrid | undefined {
  const format = times.isDate ? undefined : formatsOf(times.distinct).at(0);
  if (!format) return undefined;
  const days = times.distinct.map((code) => format.dayOf(code));
  return coarsest(
    calendarSpacings(days).map((spacing) => ({ ...spacing, format })),
    times,
  );
}

/** The coarsest grid that holds all the times, of which there are two or more; or undefined if it would be too fine. */
export function guessedGrid(times: Times): TimeGrid | undefined {
  const { isDate, distinct } = times;
  const plain = anySpacing(plainClock(isDate ? 'day' : 'number'), distinct, mostStepsFor(times));
  const grids = [
    isDate ? coarsest(calendarSpacings(distinct), times) : undefined,
    plain && new TimeGrid(plain, distinct),
    gridOfPeriods(times),
  ];
  return fewest(
    grids.filter((grid) => grid !== undefined),
    ({ steps }) => steps,
  );
}

/** Times that gather less closely than this have no place in a step to call their own, and are put in bins. */
const LEAST_CONCENTRATION = { number: 0.3, day: 0.3, month: 0.85 };

function spacingWith({ size, unit }: Step, times: Float64Array): Spacing {
  const clock =
    unit === 'month'
      ? monthlyClock(latestInMonth(times), SAME_PART_OF_MONTH)
      : plainClock(unit, unit === 'day' && size >= 1 ? CLOCK_CHANGE : 0);
  const readings = times.map((time) => clock.read(time));
  const { origin, concentration } = phaseOf(readings, size);
  if (concentration >= LEAST_CONCENTRATION[unit]) return { clock, origin, size };
  // Dates that are all at one time of day are taken for local midnights, which move when the clocks change.
  const midnight = clock.slack > 0 ? wholeSpacing(plainClock('day', CLOCK_CHANGE), times)?.origin : undefined;
  const margin = midnight === undefined ? 0 : CLOCK_CHANGE;
  if (unit !== 'month') return { clock, origin: readings[0], size, binMargin: margin };
  const newYear = midnight === undefined ? 0 : midnight - Math.ceil(midnight - 0.5);
  const calendar = monthlyClock(newYear, SAME_PART_OF_MONTH);
  return { clock: calendar, origin: calendar.read(newYear), size, binMargin: margin / DAYS_PER_MONTH };
}

/** Whether a step is made of whole periods. Any is made of days. */
const isMadeOf = (step: Step, { step: period }: PeriodFormat): boolean =>
  step.unit === period.unit ? step.size % period.size === 0 : period.unit === 'day' && period.size === 1;

/** With a step that is given. Undefined if that is of the calendar, and the times are numbers that spell no such periods. */
export function gridWithStep(step: Step, { isDate, distinct }: Times): TimeGrid | undefined {
  if (isDate || step.unit === 'number') return new TimeGrid(spacingWith(step, distinct), distinct);
  const grids = formatsOf(distinct)
    .filter((format) => isMadeOf(step, format))
    .map((format) => {
      const days = distinct.map((code) => format.dayOf(code));
      return new TimeGrid({ ...spacingWith(step, days), format }, distinct);
    });
  return fewest(grids, (grid) => distinct.filter((time) => !grid.holds(time)).length);
}
