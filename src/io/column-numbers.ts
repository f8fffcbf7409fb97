/** A column as numbers. Those that a workbook holds as such are taken as they are, and only text is read. */
import type { Notes } from '../support/notes/note.js';
import { refuseOddDate } from './column-dates.js';
import type { Column } from './column.js';
import { isDate, withDashes } from './dates.js';
import { holdsNumber, isDuration, isText, isTruth, labelOf, shown, type Entry } from './entry.js';
import { decimalShownBy, isAmbiguous, parseNumber, plainNumeral, type Decimal } from './numbers.js';

/** Whether the column has numbers that are not text. */
export const hasTrueNumbers = ({ present }: Column): boolean =>
  present.some((cell) => typeof cell === 'number');

function decimalElsewhere({ sheet, position }: Column): Decimal | undefined {
  const others = sheet.rows.flatMap(({ cells }) => cells.filter((_, j) => j !== position));
  return decimalShownBy(others.filter(isText));
}

/** The column decides if it can, then the rest of the file, then the delimiter. Undefined if nothing does. */
function decimalOf(column: Column): Decimal | undefined {
  if (column.spelling.decimal) return column.spelling.decimal;
  const { delimiter } = column.sheet;
  const marked = column.present.filter(isText).filter((cell) => /[.,]/.test(cell));
  const own = decimalShownBy(marked);
  const doubtful = marked.filter(isAmbiguous);
  if (doubtful.length === 0) return own ?? decimalShownBy(marked.slice(0, 1)) ?? '.';
  if (own) {
    // One slip such as 3,75 must not make thousands of all the 1.251 and 1.501.
    const grouped = doubtful.filter((cell) => !cell.includes(own));
    const isOutnumbered = 2 * grouped.length > marked.length && !(own === '.' && delimiter === ',');
    return !isOutnumbered || decimalElsewhere(column) === own ? own : undefined;
  }
  const usual = delimiter !== ';' && !marked.some((cell) => cell.includes(',')) ? '.' : undefined;
  if (usual && delimiter === ',') return usual;
  const decimal = decimalElsewhere(column) ?? usual;
  // Text among true numbers was typed apart from the rest, which is then no guide to it.
  return hasTrueNumbers(column) && decimal !== usual ? undefined : decimal;
}

function valueOf(entry: Entry, decimal: Decimal): number {
  if (isText(entry)) return parseNumber(entry, decimal);
  return isDuration(entry) ? entry.value : Number(entry);
}

/** TRUE among measurements, or a bare number among durations, has no value on their scale. */
function checkOneKind(column: Column): void {
  const { present } = column;
  if (present.some(isDuration))
    column.refuse(
      (cell) => !isDuration(cell),
      (cell) =>
        `${shown(cell)} is among durations, and its unit is not known. Give all the cells one format.`,
    );
  if (present.some(isTruth) && present.some((cell) => ![0, 1].includes(valueOf(cell, '.'))))
    column.refuse(isTruth, (cell) => `${shown(cell)} is not a number.`);
}

function refuseUnclearMark(column: Column): void {
  const odd = column.present.find((cell) => isText(cell) && decimalShownBy([cell]));
  const reason = odd === undefined ? '' : `, as ${column.placeOf(odd)} has ${shown(odd)}`;
  column.refuse(
    (cell) => isText(cell) && isAmbiguous(cell),
    (cell) => `it is not clear whether the mark in ${shown(cell)} is a decimal one${reason}.`,
    [{ option: 'decimal' }],
  );
}

function noteNumbers(column: Column, values: readonly number[], notes: Notes): void {
  const { name, present } = column;
  const reading = (cell: Entry): string => `${shown(cell)} was read as ${values[present.indexOf(cell)]}`;
  const texts = present.filter(isText);
  const respelt = present.filter(
    (cell, i): cell is string =>
      isText(cell) && /\d[.,'’\s]\d/.test(cell) && Number(cell.replace('−', '-')) !== values[i],
  );
  if (texts.length > 0 && hasTrueNumbers(column)) {
    const count = column.cells.filter((cell) => isText(cell) && !column.gaps.has(cell)).length;
    const text = `${name} holds numbers, but is text in ${count} of its cells. In ${column.placeOf(texts[0])}, ${reading(texts[0])}.`;
    notes.add('mixed-cells', text);
  } else if (respelt.length > 0 && !column.spelling.decimal) {
    const found = `In ${name}, ${reading(respelt.find(isAmbiguous) ?? respelt[0])}`;
    if (!respelt.some(isAmbiguous) || decimalShownBy(texts)) notes.add('numbers-read', `${found}.`);
    else notes.add('decimal-guessed', `${found}, as the rest of the file suggests. That may be wrong.`);
  }
  if (present.some(isDuration))
    notes.add('durations-read', `${name} holds durations or clock times, which count as hours.`);
  const looksDated = (label: string): boolean => label !== withDashes(label) && isDate(withDashes(label));
  if (present.length > 1 && present.every((cell) => looksDated(labelOf(cell))))
    notes.add(
      'dates-as-numbers',
      `${name} was read as numbers, but ${labelOf(present[0])} looks like a date. If it is one, each new month will seem a long gap.`,
      [{ option: 'dates', of: name }],
    );
}

/** For each distinct cell. `ifLabels` is said of a cell that is no number, where the column could hold labels. */
export function numbersIn(column: Column, notes: Notes, ifLabels?: string): number[] {
  if (!column.isNumeric && column.present.length > 0) refuseOddDate(column);
  column.refuse(
    (cell) => !holdsNumber(cell),
    (cell) => `${shown(cell)} is not a number.${ifLabels ?? ''}`,
    ifLabels === undefined ? [] : [column.asText],
  );
  checkOneKind(column);
  const decimal = decimalOf(column);
  if (!decimal) refuseUnclearMark(column);
  const values = column.present.map((cell) => valueOf(cell, decimal ?? '.'));
  const unread = column.present[values.findIndex(Number.isNaN)];
  column.refuse(
    (cell) => cell === unread,
    (cell) => `${shown(cell)} is not a number with the decimal mark "${decimal}".`,
  );
  noteNumbers(column, values, notes);
  return values;
}

/**
 * The distinct cells as labels. If all are numbers, text takes a decimal point and loses any marks of thousands, so that
 * it can be put in order. Its digits are kept, as 007 and 1.10 may be names.
 */
export function labelsIn(column: Column, notes: Notes): (string | number)[] {
  const { present, name } = column;
  const asWritten = present.map((cell) => (typeof cell === 'number' ? cell : labelOf(cell)));
  if (column.isText || !column.isNumeric) return asWritten;
  const decimal = decimalOf(column);
  if (!decimal) {
    if (asWritten.some((label) => String(label).includes(',')))
      notes.add(
        'unclear-decimal',
        `The decimal mark in ${name} is not clear, so as labels its cells are in the order of text.`,
      );
    return asWritten;
  }
  const plain = asWritten.map((label) => (typeof label === 'string' ? plainNumeral(label, decimal) : label));
  const staysApart = new Set(plain.map(String)).size === new Set(asWritten.map(String)).size;
  return staysApart && !plain.includes(undefined) ? (plain as typeof asWritten) : asWritten;
}
