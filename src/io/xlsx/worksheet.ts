/** The cells that a worksheet holds, each with its type. Empty ones take no room, however far the last one is. */
import { isoDays } from '../dates.js';
import { tidied, type Entry, type Fault } from '../entry.js';
import { isTrue, type Archive, type Attributes, type Visitor } from './archive.js';
import { entryOf, type Calendar, type Format } from './formats.js';

/** What all sheets share. */
export interface Common {
  readonly strings: readonly string[];
  readonly formats: readonly Format[];
  readonly calendar: Calendar;
  /** Whether the program that wrote the file left its formulas to the one that opens it. */
  readonly awaitsCalculation: boolean;
}

/** Rows count from 1, and columns from 0. */
interface Address {
  readonly row: number;
  readonly column: number;
}

export interface Range {
  readonly name: string;
  readonly first: Address;
  readonly last: Address;
}

export interface Worksheet {
  /** By row and then by column. */
  readonly cells: Map<number, Map<number, Entry>>;
  readonly merged: readonly Range[];
  readonly hiddenRows: ReadonlySet<number>;
}

function addressOf(name: string): Address {
  const [, letters = '', digits] = /^\$?([A-Z]+)\$?(\d+)$/.exec(name.toUpperCase()) ?? [];
  const column = [...letters].reduce((total, letter) => 26 * total + letter.charCodeAt(0) - 64, 0);
  return { row: Number(digits), column: column - 1 };
}

export const lettersOf = (column: number): string =>
  column < 0 ? '' : lettersOf(Math.floor(column / 26) - 1) + String.fromCharCode(65 + (column % 26));

/** Gathers the text of `<v>` and `<t>`, which may come in several runs, without any guide to its pronunciation. */
class Content {
  private text = '';
  private isWanted = false;
  private isPhonetic = false;

  readonly visitor: Required<Visitor> = {
    open: (name) => {
      this.isPhonetic ||= name === 'rPh';
      this.isWanted = (name === 'v' || name === 't') && !this.isPhonetic;
    },
    text: (piece) => {
      if (this.isWanted) this.text += piece;
    },
    close: (name) => {
      this.isPhonetic &&= name !== 'rPh';
      this.isWanted = false;
    },
  };

  take(): string {
    const { text } = this;
    this.text = '';
    return text;
  }
}

/** Characters that XML cannot hold are written as `_x000D_`. */
const textOf = (stored: string): string =>
  tidied(stored.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16))))
    .replace(/\r\n?/g, '\n')
    .normalize();

export function readStrings(archive: Archive, path: string): string[] {
  const strings: string[] = [];
  const content = new Content();
  archive.walk(path, {
    ...content.visitor,
    close(name) {
      content.visitor.close(name);
      if (name === 'si') strings.push(textOf(content.take()));
    },
  });
  return strings;
}

const UNCALCULATED: Fault = {
  kind: 'fault',
  problem:
    'holds a formula that was never calculated. Open the workbook in a spreadsheet program, recalculate and save it.',
};

const damaged = (stored: string): Fault => ({
  kind: 'fault',
  problem: `is damaged: it is stored as ${JSON.stringify(stored.slice(0, 40))}.`,
});

/** Strict workbooks write dates and times of day as ISO text. */
function timeOf(stored: string): Entry {
  const isClock = /^T?\d\d:/.test(stored);
  const days = isoDays(isClock ? `1970-01-01T${stored.replace('T', '')}` : stored);
  if (Number.isNaN(days)) return damaged(stored);
  return isClock ? entryOf(days, 'duration', 1900) : { kind: 'date', value: days };
}

function valueOf(stored: string, { t: type, s: style }: Attributes, common: Common): Entry {
  if (type === 'str' || type === 'inlineStr') return textOf(stored);
  if (stored.trim() === '') return '';
  if (type === 's') return common.strings[Number(stored)] ?? damaged(stored);
  if (type === 'b') return isTrue(stored);
  if (type === 'd') return timeOf(stored);
  // #N/A is how a spreadsheet marks a value that is not there.
  if (type === 'e')
    return stored === '#N/A'
      ? stored
      : { kind: 'fault', problem: `holds the error ${stored}. Mend its formula, or clear it.` };
  const number = Number(stored);
  if (!Number.isFinite(number)) return damaged(stored);
  return entryOf(number, common.formats[Number(style ?? 0)] ?? 'number', common.calendar);
}

export function readWorksheet(archive: Archive, path: string, common: Common): Worksheet {
  const cells: Worksheet['cells'] = new Map();
  const merged: Range[] = [];
  const hiddenRows = new Set<number>();
  const formulas: (Address & { stored: string })[] = [];
  const content = new Content();
  // A row or a cell with no address follows the one before.
  let at: Address = { row: 0, column: -1 };
  let cell: Attributes = {};
  let hasFormula = false;
  let hasResult = false;
  function put({ row, column }: Address, entry: Entry): void {
    if (!(row >= 1 && column >= 0)) throw archive.unreadable();
    if (entry !== '') cells.set(row, (cells.get(row) ?? new Map<number, Entry>()).set(column, entry));
  }
  archive.walk(path, {
    text: content.visitor.text,
    open(name, attributes) {
      content.visitor.open(name, attributes);
      if (name === 'row') {
        at = { row: Number(attributes.r ?? at.row + 1), column: -1 };
        if (isTrue(attributes.hidden)) hiddenRows.add(at.row);
      } else if (name === 'c') {
        at = attributes.r ? addressOf(attributes.r) : { row: at.row, column: at.column + 1 };
        cell = attributes;
        hasFormula = hasResult = false;
      } else if (name === 'mergeCell' && attributes.ref) {
        const [first, last = first] = attributes.ref.split(':').map(addressOf);
        merged.push({ name: attributes.ref, first, last });
      }
      hasFormula ||= name === 'f';
      hasResult ||= name === 'v' || name === 'is';
    },
    close(name) {
      content.visitor.close(name);
      if (name !== 'c') return;
      const stored = content.take();
      // A formula may give empty text, but not an empty number.
      const isBlank = !hasResult || (stored === '' && cell.t !== 'str' && cell.t !== 'inlineStr');
      put(at, hasFormula && isBlank ? UNCALCULATED : valueOf(stored, cell, common));
      if (hasFormula) formulas.push({ ...at, stored });
    },
  });
  // Some programs that cannot calculate write 0 for every result.
  if (common.awaitsCalculation && formulas.every(({ stored }) => stored === '0'))
    for (const address of formulas) put(address, UNCALCULATED);
  return { cells, merged, hiddenRows };
}
