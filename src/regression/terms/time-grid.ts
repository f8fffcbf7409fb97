/** The equally spaced times that a series lives on. The data may skip some. */
import { dateOf, MS_PER_DAY, type Vector } from '../../formula/values.js';

export interface TimeGrid {
  readonly steps: number;
  /** The number of the step at a time, which may lie beyond either end. NaN if it falls between two. */
  stepAt(time: number): number;
  timeAt(step: number): number;
}

/** A time may miss its step by this share of one, as months that are written as rounded decimals do. */
const SLACK = 0.02;

/** A grid may have this many steps, or this many for each time in the data. */
const MOST_STEPS = { always: 10_000, perTime: 20 };

interface Clock {
  read(time: number): number;
  timeAt(reading: number): number;
}

/** Months differ in length, so dates that all have the same day of the month, or its last, are counted in months. */
function monthlyClock(days: Float64Array): Clock | undefined {
  const clocks = [dateOf(days[0]).getUTCDate(), 0].map((day): Clock => {
    const timeAt = (month: number): number =>
      Date.UTC(1970, month + Number(day === 0), day) / MS_PER_DAY + (days[0] - Math.floor(days[0]));
    function read(time: number): number {
      const date = dateOf(time);
      const month = (date.getUTCFullYear() - 1970) * 12 + date.getUTCMonth();
      // Midnight in a place with summer time moves by an hour.
      return [month, month - 1, month + 1].find((each) => Math.abs(timeAt(each) - time) < 0.1) ?? NaN;
    }
    return { read, timeAt };
  });
  return clocks.find((clock) => days.every((day) => !Number.isNaN(clock.read(day))));
}

/** The coarsest grid that holds all the times, of which there are two or more; or undefined if it would be too fine. */
export function timeGridOf({ kind, values }: Vector): TimeGrid | undefined {
  const distinct = Float64Array.from(new Set(values)).sort();
  const clock = (kind === 'dates' ? monthlyClock(distinct) : undefined) ?? { read: Number, timeAt: Number };
  const times = distinct.map((time) => clock.read(time));
  const gaps = times.subarray(1).map((time, i) => time - times[i]);
  const [shortest, span] = [gaps.reduce((a, b) => Math.min(a, b)), times[gaps.length] - times[0]];
  const most = Math.max(MOST_STEPS.always, MOST_STEPS.perTime * times.length);
  for (let parts = 1; (parts * span) / shortest < most; parts++) {
    const last = gaps.reduce((total, gap) => total + Math.round((parts * gap) / shortest), 0);
    const stepAt = (time: number): number => {
      const position = ((clock.read(time) - times[0]) * last) / span;
      return Math.abs(position - Math.round(position)) <= SLACK ? Math.round(position) : NaN;
    };
    if (distinct.every((time) => !Number.isNaN(stepAt(time))))
      return { steps: last + 1, stepAt, timeAt: (step) => clock.timeAt(times[0] + (step * span) / last) };
  }
  return undefined;
}
