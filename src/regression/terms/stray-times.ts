/** Finds the rows that make a series' grid finer or longer than the others need. */
import { largest, mean, smallest } from '../../support/statistics.js';
import { DAYS_PER_MONTH, type Step } from './clocks.js';
import { gridWithStep, type Times } from './time-grid.js';

const gapsOf = ({ distinct }: Times): Float64Array =>
  distinct.subarray(1).map((time, i) => time - distinct[i]);

const rowsWhere = ({ values }: Times, holds: (time: number) => boolean): number[] =>
  [...values.keys()].filter((row) => holds(values[row]));

/** One row in 20, or in short series up to three. */
const isFew = (count: number, { values: { length } }: Times): boolean =>
  count > 0 && count <= Math.max(length / 20, Math.min(3, length / 6));

/** A gap may differ by this share from the days or months that it stands for. */
const ROUGHLY = 0.1;

/** The steps that a gap may stand for, from the likeliest. */
function stepsFor(gap: number, isDate: boolean): Step[] {
  const exact = Number(gap.toPrecision(10));
  if (!isDate) return [{ size: exact, unit: 'number' }];
  const months = gap / DAYS_PER_MONTH;
  const rounded: [Step, number][] = [
    [{ size: 12 * Math.round(months / 12), unit: 'month' }, months],
    [{ size: Math.round(months), unit: 'month' }, months],
    [{ size: Math.round(gap), unit: 'day' }, gap],
    [{ size: Math.round(gap * 1440) / 1440, unit: 'day' }, gap],
  ];
  const near = rounded.filter(([{ size }, count]) => Math.abs(size - count) <= ROUGHLY * count);
  return [...near.map(([step]) => step), { size: exact, unit: 'day' }];
}

/** Over the whole series, a rounded step may drift by this share of one. */
const DRIFT = 0.1;

/** That of the gaps that are near the median one, with no more digits than it needs. */
export function likelyStep(times: Times): Step {
  const gaps = gapsOf(times).sort();
  const median = gaps[Math.floor(gaps.length / 2)];
  const usual = mean(gaps.filter((gap) => Math.abs(gap - median) < 0.75 * median));
  const rounded = [1, 2, 3, 4, 5]
    .map((digits) => Number(usual.toPrecision(digits)))
    .find((size) => Math.abs(size - usual) * gaps.length <= DRIFT * usual);
  return stepsFor(times.isDate ? median : (rounded ?? usual), times.isDate)[0];
}

/** A longer step counts if its grid has at most this share of the steps. */
const COARSER = 0.75;

/** A step that would give fewer than `steps`, and the few rows that miss it. */
export function strayRows(times: Times, steps: number): { step: Step; rows: number[] } | undefined {
  const gaps = gapsOf(times).sort();
  // Where many steps have no data, the median gap is several of them.
  const usual = new Set([0.5, 0.25].map((share) => gaps[Math.floor(share * gaps.length)]));
  for (const step of [...usual].flatMap((gap) => stepsFor(gap, times.isDate))) {
    const grid = gridWithStep(step, times);
    if (!grid || grid.steps > COARSER * steps) continue;
    const strays = new Set(times.distinct.filter((time) => !grid.holds(time)));
    const rows = rowsWhere(times, (time) => strays.has(time));
    if (isFew(rows.length, times)) return { step, rows };
  }
  return undefined;
}

/** The few rows, if there are such, beyond a gap that is longer than all the others together. */
export function farRows(times: Times): number[] {
  const { distinct } = times;
  const gaps = gapsOf(times);
  const longest = largest(gaps);
  if (2 * longest <= distinct[gaps.length] - distinct[0]) return [];
  const edge = distinct[gaps.indexOf(longest) + 1];
  const sides = [rowsWhere(times, (time) => time < edge), rowsWhere(times, (time) => time >= edge)];
  return sides.find(({ length }) => isFew(length, times)) ?? [];
}

/** A row on each side of a gap. */
export function rowsAround(times: Times, which: 'shortest' | 'longest'): number[] {
  const gaps = gapsOf(times);
  const at = gaps.indexOf(which === 'shortest' ? smallest(gaps) : largest(gaps));
  return [at, at + 1].map((i) => times.values.indexOf(times.distinct[i]));
}
