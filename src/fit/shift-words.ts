/** How far some estimates would move, in words. */
import { listOf } from '../support/words.js';
import type { Estimates, Shift } from './shifts.js';

const MOST_NAMED = 5;

const sizeOf = ({ size }: Shift): number => Number(Math.abs(size).toPrecision(Math.abs(size) < 1 ? 1 : 2));

/** To the second digit of its standard error. */
function shown(value: number, error: number): number {
  const place = 10 ** (Math.floor(Math.log10(error)) - 1);
  return Number((Math.round(value / place) * place).toPrecision(14));
}

const largestFirst = (shifts: readonly Shift[]): Shift[] =>
  shifts.toSorted((a, b) => Math.abs(b.size) - Math.abs(a.size));

export const unitOf = (kind: Estimates['kind']): string =>
  kind === 'maximum' ? 'standard error' : 'posterior sd';

export const namesOf = (shifts: readonly Shift[]): string =>
  listOf(
    largestFirst(shifts).map(({ name }) => name),
    MOST_NAMED,
  );

/** The end of a sentence, and maybe one more. */
export function movesOf(shifts: readonly Shift[], kind: Estimates['kind']): string {
  const [first, ...others] = largestFirst(shifts);
  const { name, size, from, to, error } = first;
  const unit = unitOf(kind);
  const distance = `${sizeOf(first)} ${unit}${sizeOf(first) === 1 ? '' : 's'} ${size > 0 ? 'higher' : 'lower'}`;
  const hasValues = kind === 'maximum' && to !== undefined;
  const values = hasValues ? `: near ${shown(to, error)}, and not ${shown(from, error)}` : '';
  const rest = others.map((shift) => `${shift.name} ${shift.size > 0 ? 'up' : 'down'} by ${sizeOf(shift)}`);
  return (
    `${name} would be roughly ${distance}${values}.` +
    (rest.length > 0 ? ` Others would move too, in ${unit}s: ${listOf(rest, MOST_NAMED)}.` : '')
  );
}
