/** The units in which a series counts its times, and the steps that a formula may name. */
import { showNumber } from '../../formula/syntax.js';
import { dateOf, MS_PER_DAY } from '../../formula/values.js';

/** A date is a number of days. Months differ in length, so they are a unit of their own. */
export type Unit = 'number' | 'day' | 'month';

export interface Step {
  readonly size: number;
  readonly unit: Unit;
}

export interface Clock {
  readonly unit: Unit;
  /** The units by which a time may miss its step, however short that is. */
  readonly slack: number;
  /** NaN for a time that it has no place for. */
  read(time: number): number;
  timeAt(reading: number): number;
}

export const DAYS_PER_MONTH = 365.2425 / 12;

/** In days. Midnight moves by up to two hours when the clocks change. */
export const CLOCK_CHANGE = 0.1;

/** In months. A month's middle, its first Monday and its last working day each move by less than this. */
export const SAME_PART_OF_MONTH = 1 / 6;

export const plainClock = (unit: Unit, slack = 0): Clock => ({ unit, slack, read: Number, timeAt: Number });

const monthOf = (date: Date): number => (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();

/** Its readings are whole at the `anchor`'s day and hour in each month, or on the last day of a month that is too short. */
export function monthlyClock(anchor: number, slack: number): Clock {
  const day = dateOf(Math.floor(anchor)).getUTCDate();
  const hour = anchor - Math.floor(anchor);
  const startOf = (month: number): number =>
    Math.min(Date.UTC(1970, month, day), Date.UTC(1970, month + 1, 0)) / MS_PER_DAY + hour;
  return {
    unit: 'month',
    slack,
    read(time) {
      const own = monthOf(dateOf(time));
      const month = time < startOf(own) ? own - 1 : own;
      const start = startOf(month);
      return month + (time - start) / (startOf(month + 1) - start);
    },
    timeAt(reading) {
      const month = Math.floor(reading);
      const start = startOf(month);
      return start + (reading - month) * (startOf(month + 1) - start);
    },
  };
}

/** The date that is latest in its month. If all are at their months' ends, it is the best anchor. */
export function latestInMonth(days: Float64Array): number {
  const dayOf = (time: number): number => dateOf(time).getUTCDate();
  return days.reduce((latest, time) => (dayOf(time) > dayOf(latest) ? time : latest));
}

/** From the longest. */
const NAMED_STEPS = new Map<string, Step>([
  ['year', { size: 12, unit: 'month' }],
  ['quarter', { size: 3, unit: 'month' }],
  ['month', { size: 1, unit: 'month' }],
  ['week', { size: 7, unit: 'day' }],
  ['day', { size: 1, unit: 'day' }],
  ['hour', { size: 1 / 24, unit: 'day' }],
  ['minute', { size: 1 / 1440, unit: 'day' }],
  ['second', { size: 1 / 86_400, unit: 'day' }],
]);

export const STEP_NAMES = [...NAMED_STEPS.keys()];

/** From text such as "month" or "2 weeks". */
export function stepNamed(text: string): Step | undefined {
  const [, count = '1', name] = /^(?:([1-9]\d*) )?([a-z]+?)s?$/.exec(text) ?? [];
  const named = NAMED_STEPS.get(name);
  return named && { size: Number(count) * named.size, unit: named.unit };
}

const isWhole = (x: number): boolean => Math.abs(x - Math.round(x)) < 1e-4 && x > 0.5;

/** In the longest unit of which it is a whole number, if it is one of dates. */
export function inNamedUnits({ size, unit }: Step): { size: number; unit?: string } {
  const found = [...NAMED_STEPS].find(([, named]) => named.unit === unit && isWhole(size / named.size));
  if (found) return { size: Math.round(size / found[1].size), unit: found[0] };
  const rounded = Number(size.toPrecision(6));
  return unit === 'number' ? { size: rounded } : { size: rounded, unit };
}

/** Such as `0.25`, `1 day` or `2 weeks`. */
export function showStep(step: Step): string {
  const { size, unit } = inNamedUnits(step);
  return unit ? `${showNumber(size)} ${unit}${size === 1 ? '' : 's'}` : showNumber(size);
}

/** As a formula gives it. */
export function stepArgument(step: Step): string {
  const { size, unit } = inNamedUnits(step);
  if (!unit || !Number.isInteger(size)) return `step = ${showNumber(size)}`;
  return `step = "${size === 1 ? unit : showStep(step)}"`;
}
