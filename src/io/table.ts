/** A data file as named columns, each checked when it is first used. */
import { levelsOfCodes, type Cell } from '../formula/columns.js';
import { dateOf } from '../formula/values.js';
import type { Numbers } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
import { marksMissing } from '../support/missing.js';
import { listOf } from '../support/words.js';
import { Column, MissingValues, quoted } from './column.js';
import { decodeText } from './decode.js';
import { readSheet, type Sheet } from './rows.js';
import { readStanJson } from './stan-json.js';
import type { ReadOptions, Table } from './types.js';

const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** A label is read as a number only if that gives it back, which 007 and an id of 17 digits do not. */
const isPlainNumber = (cell: string): boolean => String(Number(cell)) === cell;

class DelimitedTable implements Table {
  readonly names: readonly string[];
  readonly levels: Table['levels'] = new Map();
  readonly dates: Table['dates'] = new Map();
  readonly used = new Map<string, unknown>();
  readonly notes = new Set<string>();
  private readonly sheet: Sheet;

  constructor(
    private readonly file: string,
    private readonly whole: Sheet,
    private readonly options: ReadOptions,
  ) {
    this.names = [...new Set(whole.header.filter(Boolean))];
    for (const name of options.levels ? [] : [...(options.text ?? []), ...(options.dates ?? [])])
      this.positionOf(name);
    const checked = (options.completeIn ?? []).map((name) => this.columnIn(whole, name));
    const rows = whole.rows.filter((_, row) => checked.every(({ cells, gaps }) => !gaps.has(cells[row])));
    this.sheet = { ...whole, rows };
    if (rows.length === 0)
      throw new DataError(`${file} has no complete row: there are ${this.gapsIn(checked)}.`);
    if (checked.length > 0)
      this.notes.add(
        `Dropped ${whole.rows.length - rows.length} of ${whole.rows.length} rows, for ${this.gapsIn(checked)}.`,
      );
  }

  get rows(): number {
    return this.sheet.rows.length;
  }

  reread(changes: ReadOptions): Table {
    return new DelimitedTable(this.file, this.whole, { ...this.options, ...changes });
  }

  where(row: number): string {
    return `${this.file}, row ${this.sheet.rows[row].number}`;
  }

  column(name: string, numeric = false): Numbers {
    const column = this.columnIn(this.sheet, name);
    const isKnownText = column.isText || this.options.levels?.has(name);
    this.checkComplete(column, isKnownText);
    const dates = isKnownText && !numeric ? undefined : column.dates();
    if (!numeric && (isKnownText || (!dates && !column.looksLikeNumbers)))
      return this.use(name, this.codesOf(column));
    const indexing = numeric ? undefined : this.options.indexing?.(name);
    if (dates && indexing === 'labels' && !column.looksLikeNumbers)
      return this.use(name, this.codesOf(column));
    if (dates) this.dates.set(name, dates.order);
    const values = dates
      ? column.days(dates, indexing === undefined || indexing === 'indices' ? this.notes : new Set())
      : column.numbers(numeric ? '' : ' If the column holds group labels, pass --text.', this.notes);
    const infinite = column.present.find((_, i) => !Number.isFinite(values[i]));
    if (infinite && numeric)
      throw new DataError(
        `${column.where(infinite)}: ${quoted(infinite)} is infinite, and cannot be fitted.`,
      );
    if (infinite)
      this.notes.add(
        `${column.where(infinite)}: ${quoted(infinite)} is infinite, which few models can take.`,
      );
    const areMerged =
      column.present.every((cell) => /^[1-9]\d*$/.test(cell)) && new Set(values).size < values.length;
    if (areMerged && !numeric) {
      this.notes.add(`${name} has more digits than a number can hold, so it was read as labels.`);
      return this.use(name, this.codesOf(column));
    }
    const all = this.use(name, column.spread(values) as number[]);
    if (!indexing || (!dates && !values.every(Number.isInteger))) return all;
    if (indexing === 'indices')
      return values.every((value) => value === (value | 0)) ? Int32Array.from(all) : all;
    const order = new Map(column.present.map((cell, i) => [cell, values[i]]));
    return this.codesOf(column, (a, b) => Number(order.get(a)) - Number(order.get(b)));
  }

  cells(name: string, asLabels: boolean): Cell[] {
    const column = this.columnIn(this.sheet, name);
    column.checkForSecondHeader();
    const cells = column.spread(this.valuesFor(column, asLabels));
    return this.used.has(name) ? cells : this.use(name, cells);
  }

  private valuesFor(column: Column, asLabels: boolean): readonly Cell[] {
    const { name, present, isText } = column;
    if (!isText && present.every((cell) => /^(true|false)$/i.test(cell)))
      return present.map((cell) => /^t/i.test(cell));
    const dates = column.dates();
    if (dates && !(asLabels && dates.ambiguous)) {
      this.dates.set(name, dates.order);
      return column.days(dates, asLabels ? new Set() : this.notes).map(dateOf);
    }
    if (!isText && asLabels && present.every(isPlainNumber)) return present.map(Number);
    if (!isText && !asLabels && column.looksLikeNumbers)
      return column.numbers(` If the column holds labels, write factor(${name}) or pass --text.`, this.notes);
    column.checkLabels();
    const mark = [...column.gaps].find(Boolean);
    if (mark && !column.isNumeric && !dates)
      this.notes.add(
        `In ${name}, ${quoted(mark)} was read as a missing value. If it is a label, pass --text.`,
      );
    return present;
  }

  private use<T>(name: string, values: T): T {
    this.used.set(name, values);
    return values;
  }

  private columnIn(sheet: Sheet, name: string): Column {
    return new Column(this.file, sheet, name, this.positionOf(name), this.options);
  }

  private gapsIn(columns: readonly Column[]): string {
    const counts = columns.map(
      ({ name, cells, gaps }) => [name, cells.filter((cell) => gaps.has(cell)).length] as const,
    );
    return `missing values in ${listOf(
      counts.flatMap(([name, count]) => (count > 0 ? `${name} (${count})` : [])),
      12,
    )}`;
  }

  private checkComplete(column: Column, isKnownText = false): void {
    column.checkForSecondHeader();
    const gap = [...column.gaps].find((cell) => cell === '' || !isKnownText);
    if (gap !== undefined) {
      const { header } = this.sheet;
      const all = this.names.filter((name) => header.indexOf(name) === header.lastIndexOf(name));
      throw new MissingValues(
        `${column.where(gap)}: ${gap === '' ? 'the cell is empty' : `${quoted(gap)} marks a missing value`}. Of ${this.rows} rows, ` +
          `the file has ${this.gapsIn(all.map((name) => this.columnIn(this.sheet, name)))}. Fill them in, or pass --drop-missing to ` +
          `leave out the rows that the model cannot use.${gap === '' || column.isNumeric ? '' : ' If it is a label, pass --text.'}`,
        column.name,
      );
    }
    if (!isKnownText)
      column.refuse(
        (cell) => marksMissing(cell),
        (cell) =>
          `${quoted(cell)} marks a missing value. Fill it in or remove the row; if it is a label, pass --text.`,
      );
  }

  private positionOf(name: string): number {
    const { header } = this.whole;
    const matching = (same: (heading: string) => boolean): number[] =>
      [...header.keys()].filter((i) => same(header[i]));
    const exact = matching((heading) => heading === name.normalize());
    const found =
      exact.length > 0
        ? exact
        : matching((heading) => heading.toLowerCase() === name.normalize().toLowerCase());
    if (found.length === 1) return found[0];
    if (found.length > 1)
      throw new DataError(
        `${this.file}: columns ${found.map((i) => i + 1).join(' and ')} are both named ${quoted(name)}. If the header takes two rows, join them into one.`,
      );
    throw new DataError(
      `${this.file} has no column ${quoted(name)}. It has: ${this.names.map(quoted).join(', ')}.`,
    );
  }

  private codesOf(column: Column, order = inNaturalOrder): Int32Array {
    const known = this.options.levels?.get(column.name) ?? [];
    column.checkLabels(known);
    const levels = [...new Set([...known, ...[...new Set(column.cells)].sort(order)])];
    this.levels.set(column.name, levels);
    const codes = new Map(levels.map((level, code) => [level, code]));
    const coded = Int32Array.from(column.cells, (cell) => codes.get(cell) as number);
    levelsOfCodes.set(coded, levels);
    return coded;
  }
}

/** CSV, TSV or Stan's JSON. `note` hears of whatever was guessed or passed over. */
export function readTable(
  bytes: Uint8Array,
  file: string,
  options: ReadOptions,
  note: (text: string) => void,
): Table {
  const text = decodeText(bytes, file, options.encoding, note);
  if (/^\s*\{/.test(text) || /\.json$/i.test(file)) return readStanJson(text, file);
  if (/^(\s*#.*\n)*\s*["`]?[\w.]+["`]?\s*<-/.test(text))
    throw new DataError(
      `${file} is in R's dump format, which is not read. In R, save it with write.csv or cmdstanr::write_stan_json.`,
    );
  return new DelimitedTable(file, readSheet(text, file, options, note), options);
}

/** Does some work again without the incomplete rows, for as long as it fails on a column's missing values. */
export async function withCompleteRows<T>(
  table: Table,
  drops: boolean | undefined,
  work: (table: Table) => T | Promise<T>,
): Promise<T> {
  for (let [rows, completeIn] = [table, [] as string[]]; ; rows = table.reread({ completeIn })) {
    try {
      return await work(rows);
    } catch (error) {
      const column = MissingValues.behind(error)?.column;
      if (!drops || column === undefined || completeIn.includes(column)) throw error;
      completeIn = [...completeIn, column];
    }
  }
}
