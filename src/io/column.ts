/** One column of a sheet, and the ways in which its cells can be read. Each fault names its row. */
import { showDate } from '../formula/values.js';
import { causesOf } from '../support/causes.js';
import { DataError } from '../support/lazy.js';
import { marksMissing } from '../support/missing.js';
import { isDate, readDates, withDashes, type DateOrder, type Dates } from './dates.js';
import { decimalShownBy, isNumber, parseNumber, type Decimal } from './numbers.js';
import type { Sheet } from './rows.js';

export interface Spelling {
  readonly decimal?: Decimal;
  readonly dateOrder?: DateOrder;
  /** Columns to read as group labels, whatever they look like. */
  readonly text?: readonly string[];
  /** Columns to read as dates, although they look like numbers. */
  readonly dates?: readonly string[];
}

/** Percentages, amounts and measurements, which must not pass for labels. */
const NUMBER_LIKE = /^[-+(<>~=≈'"\p{Sc}\s]*\d/u;

export const quoted = (text: string): string =>
  JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

export class MissingValues extends DataError {
  constructor(
    message: string,
    readonly column: string,
  ) {
    super(message);
  }

  /** The one that led to this error, if any. */
  static behind(error: unknown): MissingValues | undefined {
    return causesOf(error).find((cause) => cause instanceof MissingValues);
  }
}

export class Column {
  readonly cells: readonly string[];
  /** The distinct cells that hold a value, in the order in which they first appear; and those that mark a gap. */
  readonly present: readonly string[];
  readonly gaps: ReadonlySet<string>;
  readonly isText: boolean;
  readonly isNumeric: boolean;

  constructor(
    private readonly file: string,
    private readonly sheet: Sheet,
    readonly name: string,
    position: number,
    private readonly spelling: Spelling,
  ) {
    this.cells = sheet.rows.map((row) => row.cells[position] ?? '');
    this.isText = this.isListedIn(spelling.text);
    const distinct = [...new Set(this.cells)];
    const values = distinct.filter((cell) => !marksMissing(cell));
    this.isNumeric = values.length > 0 && values.every(isNumber);
    const among = this.isNumeric || (values.length > 0 && isDate(values[0])) ? 'numbers' : 'labels';
    this.gaps = new Set(distinct.filter((cell) => (this.isText ? cell === '' : marksMissing(cell, among))));
    this.present = distinct.filter((cell) => !this.gaps.has(cell));
  }

  get looksLikeNumbers(): boolean {
    return this.present.some((cell) => isNumber(cell) || NUMBER_LIKE.test(cell));
  }

  /** Each cell's value, from those of the distinct ones. */
  spread<T>(values: readonly T[]): (T | null)[] {
    const read = new Map(this.present.map((cell, i) => [cell, values[i]]));
    return this.cells.map((cell) => read.get(cell) ?? null);
  }

  where(cell: string): string {
    return `${this.file}, row ${this.sheet.rows[this.cells.indexOf(cell)].number}, column ${quoted(this.name)}`;
  }

  /** Throws for the first of these cells that is bad. */
  refuse(isBad: (cell: string) => boolean, problem: (cell: string) => string, among = this.present): void {
    const bad = among.find(isBad);
    if (bad !== undefined) throw new DataError(`${this.where(bad)}: ${problem(bad)}`);
  }

  /** Units or the like under the names show as a first row with no number, above numbers. */
  checkForSecondHeader(): void {
    const [first, rest] = [this.sheet.rows[0], this.cells.slice(1, 20).filter((cell) => !marksMissing(cell))];
    const hasWords = first.cells.some((cell) => !marksMissing(cell));
    if (
      this.isText ||
      first.cells.some((cell) => isNumber(cell) || isDate(cell)) ||
      rest.length < 2 ||
      !rest.every(isNumber)
    )
      return;
    if (hasWords && (!marksMissing(this.cells[0]) || this.hasWordAboveNumbers()))
      throw new DataError(
        `${this.file}, row ${first.number} looks like a second row of the header, as of units. Remove it, or pass ` +
          `--header-row ${first.number} if it holds the names.`,
      );
  }

  /** Undefined if they are not dates. */
  dates(): Dates | undefined {
    const isDeclared = this.isListedIn(this.spelling.dates);
    if (this.isText || this.present.length === 0 || (this.isNumeric && !isDeclared)) return undefined;
    const dates = readDates(this.present.map(withDashes), this.spelling.dateOrder);
    if (!dates && isDeclared) this.refuseOddDate();
    return dates;
  }

  /** If they start as dates, names the cell that spoils that. */
  refuseOddDate(): void {
    if (!isDate(withDashes(this.present[0])) && !this.isListedIn(this.spelling.dates)) return;
    this.refuse(
      (cell) => !isDate(withDashes(cell)),
      (cell) => `${quoted(cell)} is not a date. Dates are read best as 2021-05-31.`,
    );
    const { dateOrder } = this.spelling;
    const order = dateOrder ?? this.present.map((cell) => readDates([cell])?.order).find(Boolean) ?? 'dmy';
    this.refuse(
      (cell) => !readDates([withDashes(cell)], order),
      (cell) =>
        `${quoted(cell)} is not in the order ${order}, which ${dateOrder ? 'was asked for' : 'other dates are in'}.`,
    );
  }

  days({ days, ambiguous }: Dates, notes: Set<string>): number[] {
    this.refuse(
      (cell) => cell === ambiguous,
      (cell) =>
        `it is not clear whether ${quoted(cell)} has its day or its month first. Pass --date-order dmy or --date-order mdy.`,
    );
    notes.add(
      `${this.name} holds dates, which count as days since 1970. ${quoted(this.present[0])} was read as ${showDate(days[0])}.`,
    );
    return days;
  }

  numbers(advice: string, notes: Set<string>): number[] {
    if (!this.isNumeric && this.present.length > 0) this.refuseOddDate();
    this.refuse(
      (cell) => !isNumber(cell),
      (cell) => `${quoted(cell)} is not a number.${advice}`,
    );
    const decimal = this.decimal();
    if (!decimal)
      this.refuse(
        (cell) => parseNumber(cell, '.') !== parseNumber(cell, ','),
        (cell) =>
          `it is not clear whether the mark in ${quoted(cell)} is a decimal one. Pass --decimal . or --decimal ,`,
      );
    this.refuse(
      (cell) => Number.isNaN(parseNumber(cell, decimal ?? '.')),
      (cell) => `${quoted(cell)} is not a number with the decimal mark "${decimal}".`,
    );
    if (
      this.present.length > 1 &&
      this.present.every((cell) => cell !== withDashes(cell) && isDate(withDashes(cell)))
    )
      notes.add(
        `${this.name} was read as numbers, but ${this.present[0]} looks like a date. If it is one, pass --dates ${this.name}, ` +
          'or each new month will seem a long gap.',
      );
    return this.present.map((cell) => parseNumber(cell, decimal ?? '.'));
  }

  /** `known` are the labels of another file. */
  checkLabels(known: readonly string[] = []): void {
    if (this.isText) return;
    this.refuse(
      (cell) => cell === this.name,
      () => 'the header is repeated. Remove the row.',
    );
    const spellings = new Map(
      [...known, ...this.present].toReversed().map((cell) => [cell.toLowerCase(), cell]),
    );
    this.refuse(
      (cell) => spellings.get(cell.toLowerCase()) !== cell,
      (cell) =>
        `${quoted(cell)} differs from an earlier label only in case. Make them the same, or pass --text to keep both.`,
    );
  }

  private hasWordAboveNumbers(): boolean {
    const [first, ...rest] = this.sheet.rows.slice(0, 20);
    return first.cells.some(
      (cell, j) => !marksMissing(cell) && rest.every(({ cells }) => isNumber(cells[j] ?? '')),
    );
  }

  private isListedIn(names: readonly string[] = []): boolean {
    return names.some(
      (name) =>
        name === this.name ||
        (!this.sheet.header.includes(name) && name.toLowerCase() === this.name.toLowerCase()),
    );
  }

  /** The column decides if it can, then the rest of the file, then the delimiter. */
  private decimal(): Decimal | undefined {
    const { delimiter, rows } = this.sheet;
    const isPlain = delimiter !== ';' && !this.present.some((cell) => cell.includes(','));
    return (
      this.spelling.decimal ??
      decimalShownBy(this.present) ??
      (isPlain && delimiter === ',' ? '.' : decimalShownBy(rows.flatMap((row) => row.cells))) ??
      (isPlain ? '.' : undefined)
    );
  }
}
