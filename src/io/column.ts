/** One column of a sheet: its values and gaps, and the place of each. Each fault names its row. */
import { causesOf } from '../support/causes.js';
import { DataError } from '../support/lazy.js';
import { advised } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';
import { isDate, type DateOrder } from './dates.js';
import { holdsNumber, isDated, isFault, isFilled, isGap, isText, quoted, type Entry } from './entry.js';
import type { Decimal } from './numbers.js';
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

const holdsDate = (entry: Entry): boolean => (isText(entry) ? isDate(entry) : isDated(entry));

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
  readonly cells: readonly Entry[];
  /** The distinct cells that hold a value, in the order in which they first appear; and those that mark a gap. */
  readonly present: readonly Entry[];
  readonly gaps: ReadonlySet<Entry>;
  /** Whether the user has said that it holds labels, or dates. */
  readonly isText: boolean;
  readonly isDates: boolean;
  readonly isNumeric: boolean;

  constructor(
    private readonly file: string,
    readonly sheet: Sheet,
    readonly name: string,
    readonly position: number,
    readonly spelling: Spelling,
  ) {
    this.cells = sheet.rows.map((row) => row.cells[position] ?? '');
    this.isText = this.isListedIn(spelling.text);
    this.isDates = this.isListedIn(spelling.dates);
    const distinct = [...new Set(this.cells)];
    const values = distinct.filter((cell) => !isGap(cell));
    this.isNumeric = values.length > 0 && values.every(holdsNumber);
    const among = this.isNumeric || (values.length > 0 && holdsDate(values[0])) ? 'numbers' : 'labels';
    this.gaps = new Set(distinct.filter((cell) => (this.isText ? cell === '' : isGap(cell, among))));
    this.present = distinct.filter((cell) => !this.gaps.has(cell));
  }

  get looksLikeNumbers(): boolean {
    return this.present.some((cell) => !isText(cell) || holdsNumber(cell) || NUMBER_LIKE.test(cell));
  }

  /** The way to have it read as labels. */
  get asText(): Remedy {
    return { option: 'text', of: this.name };
  }

  /** Each cell's value, from those of the distinct ones. */
  spread<T>(values: readonly T[]): (T | null)[] {
    const read = new Map(this.present.map((cell, i) => [cell, values[i]]));
    return this.cells.map((cell) => read.get(cell) ?? null);
  }

  where(cell: Entry): string {
    return `${this.file}, row ${this.rowOf(cell)}, column ${quoted(this.name)}`;
  }

  /** Such as `cell C7` in a workbook, and `row 7` in a text file. */
  placeOf(cell: Entry): string {
    const letters = this.sheet.letters?.[this.position];
    return letters ? `cell ${letters}${this.rowOf(cell)}` : `row ${this.rowOf(cell)}`;
  }

  /** Throws for the first cell that is bad. */
  refuse(isBad: (cell: Entry) => boolean, problem: (cell: Entry) => string, remedies: Remedy[] = []): void {
    const bad = this.present.find(isBad);
    if (bad === undefined) return;
    throw advised(new DataError(`${this.where(bad)}: ${problem(bad)}`), 'unreadable-cell', remedies);
  }

  /** For what is wrong however the column is read. */
  check(): void {
    const fault = this.present.find(isFault);
    if (fault) throw new DataError(`${this.where(fault)}: the ${this.placeOf(fault)} ${fault.problem}`);
    if (!this.hasSecondHeader()) return;
    const { number } = this.sheet.rows[0];
    const finding = `${this.file}, row ${number} looks like a second row of the header, as of units.`;
    const error = new DataError(`${finding} Remove it, unless it holds the names.`);
    throw advised(error, 'second-header', [{ option: 'headerRow', value: number }]);
  }

  /** A label may be its column's name, as y is among y and n. A header that is repeated has names in most of its cells. */
  checkHeaderOnce(): void {
    const { header, rows } = this.sheet;
    const repeated = rows.find(({ cells }) => {
      if (cells[this.position] !== this.name) return false;
      const filled = cells.filter(isFilled);
      return 2 * filled.filter((cell) => header.includes(cell as string)).length > filled.length;
    });
    if (!repeated) return;
    const where = `${this.file}, row ${repeated.number}, column ${quoted(this.name)}`;
    throw new DataError(`${where}: the header is repeated. Remove the row.`);
  }

  private rowOf(cell: Entry): number {
    return this.sheet.rows[this.cells.indexOf(cell)].number;
  }

  /** Units or the like under the names show as a first row with no number, above numbers. */
  private hasSecondHeader(): boolean {
    const [first, ...rest] = this.sheet.rows.slice(0, 20);
    const own = this.cells.slice(1, 20).filter((cell) => !isGap(cell));
    if (this.isText || own.length < 2 || !own.every(holdsNumber)) return false;
    if (first.cells.some((cell) => holdsNumber(cell) || holdsDate(cell))) return false;
    return first.cells.some(
      (cell, j) =>
        !isGap(cell) && (j === this.position || rest.every(({ cells }) => holdsNumber(cells[j] ?? ''))),
    );
  }

  private isListedIn(names: readonly string[] = []): boolean {
    return names.some(
      (name) =>
        name.normalize() === this.name ||
        (!this.sheet.header.includes(name) && name.normalize().toLowerCase() === this.name.toLowerCase()),
    );
  }
}
