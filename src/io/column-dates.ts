/** A column as dates. Those that a workbook holds as such are taken as they are, and text is read. */
import { showDate } from '../formula/values.js';
import type { Notes } from '../support/notes/note.js';
import type { Column } from './column.js';
import { hasOpenOrder, hasZone, isDate, readDates, withDashes, type Dates } from './dates.js';
import { isDated, isText, labelOf, shown, type Entry } from './entry.js';

/** Days since 1970, or text that may spell a date. */
const writtenAs = (entry: Entry): string | number =>
  isDated(entry) ? entry.value : withDashes(labelOf(entry));

/** If most of the cells are dates, or the user has said that they are, names the one that spoils that. */
export function refuseOddDate(column: Column): void {
  const { present, spelling } = column;
  const holdsDate = (cell: Entry): boolean => isDate(writtenAs(cell));
  if (!column.isDates && !(holdsDate(present[0]) && 2 * present.filter(holdsDate).length >= present.length))
    return;
  column.refuse(
    (cell) => !holdsDate(cell),
    (cell) => `${shown(cell)} is not a date. Dates are read best as 2021-05-31.`,
  );
  const { dateOrder } = spelling;
  const order =
    dateOrder ?? present.map((cell) => readDates([writtenAs(cell)])?.order).find(Boolean) ?? 'dmy';
  column.refuse(
    (cell) => !readDates([writtenAs(cell)], order),
    (cell) =>
      `${shown(cell)} is not in the order ${order}, which ${dateOrder ? 'was asked for' : 'other dates are in'}.`,
  );
}

/** Undefined if they are not dates. */
export function datesIn(column: Column): Dates | undefined {
  const { present, isDates, spelling } = column;
  if (column.isText || present.length === 0 || (column.isNumeric && !isDates)) return undefined;
  const dates = readDates(present.map(writtenAs), spelling.dateOrder);
  if (!dates && isDates) refuseOddDate(column);
  return dates;
}

function noteDates(column: Column, days: readonly number[], notes: Notes): void {
  const { name, present } = column;
  const texts = present.filter(isText);
  // The example shows the order of the day and the month, if any can.
  const telling = present.findIndex((cell, i) => {
    const [, month, day] = showDate(days[i]).split(/[-T]/);
    return isText(cell) && month !== day;
  });
  const i = Math.max(telling, 0);
  const first = present[i];
  const example = isDated(first)
    ? `The first is ${labelOf(first)}.`
    : `${shown(first)} was read as ${showDate(days[i])}.`;
  const local = present.find((cell, j) => !Number.isInteger(days[j]) && !(isText(cell) && hasZone(cell)));
  const zone = local === undefined ? '' : ' Times with no zone were taken to be in UTC.';
  notes.add('dates-read', `${name} holds dates, which count as days since 1970. ${example}${zone}`);
  const open = texts.length < present.length ? texts.find(hasOpenOrder) : undefined;
  if (open !== undefined)
    notes.add(
      'mixed-cells',
      `${column.where(open)}: ${shown(open)} is text among true dates. A spreadsheet leaves a date as text if it expects the ` +
        'day and the month the other way round, and has then swapped them in the other cells. Check those.',
    );
}

/** For each distinct cell. */
export function daysIn(column: Column, { days, ambiguous }: Dates, notes: Notes): number[] {
  column.refuse(
    (cell) => cell === ambiguous,
    (cell) => `it is not clear whether ${shown(cell)} has its day or its month first.`,
    [{ option: 'dateOrder' }],
  );
  noteDates(column, days, notes);
  return days;
}
