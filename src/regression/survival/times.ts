/** The times at which a survival model is asked about. */
import type { ModelParts } from '../../model/compiled/parts.js';
import * as check from '../../support/checks.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { largest } from '../../support/statistics.js';

export const listWhere = (expected: string, holds: (x: number) => boolean): check.Check =>
  check.satisfying(
    `a list of ${expected}`,
    (list) => check.isList(list) && Array.from(list).every((x) => typeof x === 'number' && holds(x)),
  );

export const checkTimes = listWhere('finite numbers', Number.isFinite);

/** The latest time in the data, whether of an event or a bound. */
export const lastTimeOf = ({ data }: ModelParts): number =>
  largest((data.get('upper') ?? data.get('y'))?.values ?? []);

/** `what` is a plural that names the `times`. */
export function notesOnFollowUp(parts: ModelParts, what: string, times: readonly number[]): Note[] {
  const last = lastTimeOf(parts);
  const count = times.filter((time) => time > last).length;
  if (count === 0) return [];
  const text =
    `${count} of the ${what} ${count > 1 ? 'lie' : 'lies'} beyond the data's last time, ${Number(last.toPrecision(6))}. ` +
    "There the results rest on the distribution's form alone.";
  return [noteOf('beyond-follow-up', text)];
}
