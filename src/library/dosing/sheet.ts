/** A table as NONMEM reads one: names in any case, no comments, and `.` for nothing. */
import { cellsOf, columnsIn, rowsOf, type Cell, type Columns } from '../../formula/columns.js';
import { describe } from '../../support/checks.js';
import { DataError } from '../../support/lazy.js';

const asNumber = (cell: Cell): number => (typeof cell === 'object' ? NaN : Number(cell));

const isText = (cell: Cell): boolean => cell !== null && Number.isNaN(asNumber(cell));

export class Sheet {
  /** The table's rows that are not comments. Every other method counts among these. */
  readonly rows: number[];
  readonly comments: number;
  private readonly columns: Columns;
  private readonly headers = new Map<string, string[]>();
  private readonly known = new Map<string, readonly Cell[]>();

  constructor(data: unknown) {
    this.columns = columnsIn('dosing: the data', data);
    for (const header of this.columns.names) {
      const name = header.replace(/^[#@]\s*/, '').toLowerCase();
      this.headers.set(name, [...(this.headers.get(name) ?? []), header]);
    }
    if (!this.has('time'))
      throw new DataError(`The dosing records need a column TIME, and have only ${this.names.join(', ')}.`);
    const count = rowsOf(this.columns, [this.headerOf('time')]);
    const isComment = this.commentTest();
    this.rows = [...Array(count).keys()].filter((row) => !isComment(row));
    this.comments = count - this.rows.length;
  }

  /** In lower case. */
  get names(): string[] {
    return [...this.headers.keys()];
  }

  has(name: string): boolean {
    return this.headers.has(name);
  }

  fault(row: number, text: string): DataError {
    return new DataError(`${this.columns.where(this.rows[row])}: ${text}`);
  }

  /** With null for each empty cell, and all through a column that is absent. */
  cells(name: string): readonly Cell[] {
    const cells = this.known.get(name) ?? this.read(name);
    this.known.set(name, cells);
    return cells;
  }

  /** An empty cell is refused, unless there is something for it to mean. */
  number(name: string, row: number, ifEmpty?: number): number {
    const cell = this.cells(name)[row];
    const value = cell === null ? ifEmpty : asNumber(cell);
    if (value === undefined) throw this.fault(row, `${name.toUpperCase()} has no value.`);
    if (Number.isFinite(value)) return value;
    throw this.fault(row, `${name.toUpperCase()} must be a finite number, but is ${describe(cell)}.`);
  }

  private read(name: string): readonly Cell[] {
    if (!this.has(name)) return this.rows.map(() => null);
    const header = this.headerOf(name);
    rowsOf(this.columns, [this.headerOf('time'), header]);
    // A comment's words would otherwise spoil a column of numbers.
    const all = cellsOf(this.columns, header, name === 'id' || this.comments > 0);
    const cells = this.rows
      .map((row) => all[all.length === 1 ? 0 : row])
      .map((cell) => (cell === '.' ? null : cell));
    return name === 'id' || cells.some(isText)
      ? cells
      : cells.map((cell) => (cell === null ? null : asNumber(cell)));
  }

  private headerOf(name: string): string {
    const [header, twin] = this.headers.get(name) as [string, string?];
    if (twin === undefined) return header;
    throw new DataError(`The dosing records have both ${header} and ${twin}, and case does not count.`);
  }

  /** A comment starts with # or @. It starts with C too, unless the first column holds labels. */
  private commentTest(): (row: number) => boolean {
    const first = cellsOf(this.columns, this.columns.names[0], true);
    const starts = (cell: Cell, marks: RegExp): boolean => typeof cell === 'string' && marks.test(cell);
    const others = first.filter((cell) => !starts(cell, /^[#@C]/) && cell !== '.');
    const marks = this.names[0] === 'c' || (others.length > 0 && !others.some(isText)) ? /^[#@C]/ : /^[#@]/;
    return (row) => starts(first[row], marks);
  }
}
