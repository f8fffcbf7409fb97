/** A workbook stores dates and durations as numbers of days. Only a cell's format tells them from other numbers. */
import { MS_PER_DAY } from '../../formula/values.js';
import type { Entry } from '../entry.js';
import type { Archive } from './archive.js';

/** A `fine date` shows fractions of a second. */
export type Format = 'number' | 'date' | 'fine date' | 'duration';

/** The formats that need no code, as ranges of ids (ECMA-376, part 1, 18.8.30). */
const BUILT_IN: readonly (readonly [first: number, last: number, Format])[] = [
  [14, 17, 'date'],
  [18, 21, 'duration'],
  [22, 22, 'date'],
  [27, 31, 'date'],
  [32, 33, 'duration'],
  [34, 36, 'date'],
  [45, 47, 'duration'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'duration'],
  [77, 77, 'date'],
  [78, 80, 'duration'],
  [81, 81, 'date'],
];

/** Literal text, padding, colours, conditions and locales, but not elapsed time such as `[h]`. */
const DECORATION = /"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|general|am\/pm|a\/p/gi;

function formatOf(code: string): Format {
  const parts = code.replace(DECORATION, '').split(';')[0].toLowerCase();
  // Some programs leave a unit unquoted, as in `0.0 mm`. The only digits in a time are fractions of a second.
  if (/[0#?]/.test(parts.replace(/(?<=s\]?)[.,]0+/, ''))) return 'number';
  if (/[yd]|mmm/.test(parts)) return /s[.,]0/.test(parts) ? 'fine date' : 'date';
  if (/[hs[]/.test(parts)) return 'duration';
  return parts.includes('m') ? 'date' : 'number';
}

/** For each style that a cell may name. */
export function readFormats(archive: Archive, path: string): Format[] {
  const elements = archive.elementsOf(path);
  const within = (list: string) =>
    elements.filter(({ parent }) => parent === list).map(({ attributes }) => attributes);
  const codes = new Map(within('numFmts').map(({ numFmtId, formatCode }) => [Number(numFmtId), formatCode]));
  return within('cellXfs').map(({ numFmtId }) => {
    const id = Number(numFmtId);
    const code = codes.get(id);
    if (code !== undefined) return formatOf(code);
    return BUILT_IN.find(([first, last]) => first <= id && id <= last)?.[2] ?? 'number';
  });
}

/** The serial number of 1970-01-01 in each calendar. */
const SERIAL_OF_1970 = { 1900: 25_569, 1904: 24_107 };

export type Calendar = keyof typeof SERIAL_OF_1970;

/** The calendar of 1900 counts a 29 February that never was. */
const FALSE_LEAP_DAY = 60;

/** That of the year 10000, which no spreadsheet shows. */
const LAST_SERIAL = 2_958_466;

/** A fraction of a day misses the second by rounding. */
const roundedTo = (step: number, days: number): number => Math.round((days * MS_PER_DAY) / step) * step;

export function entryOf(serial: number, format: Format, calendar: Calendar): Entry {
  if (format === 'number') return serial;
  if (format === 'duration')
    return { kind: 'duration', value: Math.round(serial * MS_PER_DAY * 1000) / 3.6e9 };
  const isEarly = calendar === 1900 && serial > 0 && serial < FALSE_LEAP_DAY + 1;
  if (Math.abs(serial) >= LAST_SERIAL || (isEarly && serial >= FALSE_LEAP_DAY))
    return {
      kind: 'fault',
      problem: `has the format of a date, but ${serial} is no date. Mend its value or its format.`,
    };
  const days = serial - SERIAL_OF_1970[calendar] + Number(isEarly);
  return { kind: 'date', value: roundedTo(format === 'date' ? 1000 : 1, days) / MS_PER_DAY };
}
