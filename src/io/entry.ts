/** What a cell holds. In a text file that is always text, but a workbook's cells have types, which are kept. */
import { showDate } from '../formula/values.js';
import { marksMissing } from '../support/missing.js';
import { isNumber } from './numbers.js';

/** A date is in days since 1970, and a duration or a time of day in hours. */
export interface Time {
  readonly kind: 'date' | 'duration';
  readonly value: number;
}

/** A cell that should have a value, and does not. */
export interface Fault {
  readonly kind: 'fault';
  /** What follows "the cell" in an error. */
  readonly problem: string;
}

/** An empty cell is ''. */
export type Entry = string | number | boolean | Time | Fault;

export const isText = (entry: Entry): entry is string => typeof entry === 'string';

export const isFilled = (entry: Entry): boolean => entry !== '';

export const isDated = (entry: Entry): entry is Time => typeof entry === 'object' && entry.kind === 'date';

export const isDuration = (entry: Entry): entry is Time =>
  typeof entry === 'object' && entry.kind === 'duration';

export const isFault = (entry: Entry): entry is Fault => typeof entry === 'object' && entry.kind === 'fault';

export const isTruth = (entry: Entry): boolean =>
  isText(entry) ? /^(true|false)$/i.test(entry) : typeof entry === 'boolean';

export const holdsNumber = (entry: Entry): boolean => (isText(entry) ? isNumber(entry) : !isDated(entry));

export const isGap = (entry: Entry, among?: 'numbers' | 'labels'): boolean =>
  isText(entry) && marksMissing(entry, among);

/** As a label, or a column's name. */
export function labelOf(entry: Entry): string {
  if (typeof entry !== 'object') return String(entry);
  if (entry.kind === 'fault') return '';
  return entry.kind === 'date' ? showDate(entry.value) : String(entry.value);
}

export const quoted = (text: string): string =>
  JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

/** In a message. */
export function shown(entry: Entry): string {
  if (isText(entry)) return quoted(entry);
  if (isDated(entry)) return `the date ${labelOf(entry)}`;
  if (isDuration(entry)) return `the duration of ${entry.value} hours`;
  return typeof entry === 'number' ? `the number ${entry}` : labelOf(entry).toUpperCase();
}

/** Without the spaces at its ends, or marks that have no width. */
export const tidied = (text: string): string => text.replace(/[\u200b-\u200f\ufeff]/g, '').trim();

const MOST_REMEMBERED = 2 ** 16;

/** The same function of a cell's text, for a file in which the same cells recur. */
export function remembering<T>(read: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    let value = known.get(text);
    if (value !== undefined) return value;
    value = read(text);
    if (known.size < MOST_REMEMBERED) known.set(text, value);
    return value;
  };
}
