/** A data file as named columns, each checked when it is first used. */
import { levelsOfCodes, type Cell } from '../formula/columns.js';
import { doubtAboutLabels, sortedLabels, spellingAmong } from '../formula/labels.js';
import { dateOf } from '../formula/values.js';
import type { Numbers } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
import { advised, Notes } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';
import { listOf } from '../support/words.js';
import { datesIn, daysIn } from './column-dates.js';
import { hasTrueNumbers, labelsIn, numbersIn } from './column-numbers.js';
import { Column, MissingValues } from './column.js';
import { decodeText } from './decode.js';
import { readDelimited } from './delimited.js';
import { isDated, isDuration, isGap, isTruth, labelOf, quoted, shown, type Entry } from './entry.js';
import { looksLikeRecords, readRecords } from './records.js';
import { checkForTotal, sheetOf, type Sheet } from './rows.js';
import { readStanJson } from './stan-json.js';
import type { ReadOptions, Table } from './types.js';

const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** Labels are read as numbers only if that gives them back, which 007 and an id of 17 digits do not. */
function inOneKind(labels: readonly (string | number)[]): readonly Cell[] {
  const areNumbers = labels.every((label) => typeof label === 'number' || String(Number(label)) === label);
  return labels.map((label) => (areNumbers ? Number(label) : String(label)));
}

export function noteOtherCase({ notes }: Table, name: string, heading: string): void {
  notes.add('name-in-other-case', `${name} was taken to be the column ${quoted(heading)}.`);
}

class SheetTable implements Table {
  readonly names: readonly string[];
  readonly levels: Table['levels'] = new Map();
  readonly dates: Table['dates'] = new Map();
  readonly used = new Map<string, unknown>();
  readonly notes: Notes;
  private readonly sheet: Sheet;

  constructor(
    private readonly file: string,
    private readonly whole: Sheet,
    private readonly options: ReadOptions,
  ) {
    this.names = [...new Set(whole.header.filter(Boolean))];
    this.notes = new Notes(whole.notes);
    for (const name of options.levels ? [] : [...(options.text ?? []), ...(options.dates ?? [])])
      this.positionOf(name);
    const checked = (options.completeIn ?? []).map((name) => this.columnIn(whole, name));
    const rows = whole.rows.filter((_, row) => checked.every(({ cells, gaps }) => !gaps.has(cells[row])));
    this.sheet = { ...whole, rows };
    if (rows.length === 0)
      throw new DataError(`${file} has no complete row: there are ${this.gapsIn(checked)}.`);
    if (checked.length === 0) return;
    for (const column of checked) this.noteGaps(column);
    const dropped = `${whole.rows.length - rows.length} of ${whole.rows.length} rows`;
    this.notes.add('rows-dropped', `Dropped ${dropped}, for ${this.gapsIn(checked)}.`);
  }

  get rows(): number {
    return this.sheet.rows.length;
  }

  reread(changes: ReadOptions): Table {
    return new SheetTable(this.file, this.whole, { ...this.options, ...changes });
  }

  withColumn(name: string, values: ArrayLike<number>): Table {
    const { whole } = this;
    const header = [...whole.header.map((heading) => (heading === name ? '' : heading)), name];
    const rows = whole.rows.map(({ number, cells }, row) => ({
      number,
      cells: [...whole.header.map((_, j) => cells[j] ?? ''), values[row]],
    }));
    return new SheetTable(this.file, { ...whole, header, rows }, this.options);
  }

  where(row: number): string {
    return `${this.file}, row ${this.sheet.rows[row].number}`;
  }

  written(name: string): (string | null)[] {
    const position = this.sheet.header.indexOf(name);
    return this.sheet.rows.map(({ cells }) => labelOf(cells[position] ?? '') || null);
  }

  hasColumnWith(labels: readonly string[]): boolean {
    const { header, rows } = this.whole;
    return header.some((_, j) => labels.every((label) => rows.some(({ cells }) => cells[j] === label)));
  }

  column(name: string, numeric = false): Numbers {
    const column = this.usedColumn(name);
    const isKnownText = column.isText || this.options.levels?.has(name);
    this.checkComplete(column, isKnownText);
    const dates = isKnownText && !numeric ? undefined : datesIn(column);
    if (!numeric && (isKnownText || (!dates && !column.looksLikeNumbers)))
      return this.use(name, this.codesOf(column));
    const indexing = numeric ? undefined : this.options.indexing?.(name);
    if (dates && indexing === 'labels' && !column.looksLikeNumbers)
      return this.use(name, this.codesOf(column));
    if (dates) this.dates.set(name, dates.order);
    const values = dates
      ? daysIn(column, dates, indexing === undefined || indexing === 'indices' ? this.notes : new Notes())
      : numbersIn(column, this.notes, numeric ? undefined : '');
    const infinite = column.present.find((_, i) => !Number.isFinite(values[i]));
    if (infinite !== undefined) {
      const finding = `${column.where(infinite)}: ${shown(infinite)} is infinite`;
      if (numeric) throw new DataError(`${finding}, and cannot be fitted.`);
      this.notes.add('infinite-value', `${finding}, which few models can take.`);
    }
    const labels = column.present.map(labelOf);
    const areMerged =
      labels.every((label) => /^[1-9]\d*$/.test(label)) && new Set(values).size < new Set(labels).size;
    if (areMerged && !numeric) {
      this.notes.add(
        'read-as-labels',
        `${name} has more digits than a number can hold, so it was read as labels.`,
      );
      return this.use(name, this.codesOf(column));
    }
    const all = this.use(name, column.spread(values) as number[]);
    if (!indexing || (!dates && !values.every(Number.isInteger))) return all;
    if (indexing === 'indices')
      return values.every((value) => value === (value | 0)) ? Int32Array.from(all) : all;
    return this.codesOf(column, new Map(labels.map((label, i) => [label, values[i]])));
  }

  cells(name: string, asLabels: boolean): Cell[] {
    const column = this.usedColumn(name);
    this.noteGaps(column);
    const values = this.valuesFor(column, asLabels);
    const cells = column.spread(values ?? inOneKind(labelsIn(column, this.notes)));
    // Labels that are all text count in a fingerprint as they were written.
    const isWritten = !values && !hasTrueNumbers(column);
    if (!this.used.has(name)) this.use(name, isWritten ? column.spread(this.asWritten(column)) : cells);
    return cells;
  }

  private asWritten(column: Column): readonly Cell[] {
    const labels = column.present.map(labelOf);
    return column.isText ? labels : inOneKind(labels);
  }

  /** Undefined if they are labels. */
  private valuesFor(column: Column, asLabels: boolean): readonly Cell[] | undefined {
    const { name, present } = column;
    if (column.isText) return present.map(labelOf);
    if (present.every(isTruth)) return present.map((cell) => /^t/i.test(labelOf(cell)));
    const dates = datesIn(column);
    if (dates && !(asLabels && dates.ambiguous)) {
      this.dates.set(name, dates.order);
      return daysIn(column, dates, this.notes).map(dateOf);
    }
    if (asLabels ? present.some(isDuration) : column.looksLikeNumbers)
      return numbersIn(column, this.notes, ` If the column holds labels, write factor(${name}).`);
    if (dates)
      this.notes.add(
        'unclear-dates',
        `${name} may hold dates, but their day could be their month, so as labels they are in the order of text.`,
      );
    this.checkLabels(column);
    return undefined;
  }

  private use<T>(name: string, values: T): T {
    this.used.set(name, values);
    return values;
  }

  private columnIn(sheet: Sheet, name: string): Column {
    return new Column(this.file, sheet, name, this.positionOf(name), this.options);
  }

  private usedColumn(name: string): Column {
    const column = this.columnIn(this.sheet, name);
    column.check();
    const heading = this.sheet.header[column.position];
    if (heading !== name.normalize()) noteOtherCase(this, name, heading);
    return column;
  }

  private gapsIn(columns: readonly Column[]): string {
    const counts = columns.flatMap(({ name, cells, gaps }) => {
      const { length } = cells.filter((cell) => gaps.has(cell));
      return length > 0 ? `${name} (${length})` : [];
    });
    return `missing values in ${listOf(counts, 12)}`;
  }

  /** Among numbers, R too takes NA for a gap. Any other mark is a guess, as "none" may mean 0. */
  private noteGaps(column: Column): void {
    const areLabels = !column.looksLikeNumbers;
    const marks = [...column.gaps].filter((gap) => gap !== '' && (areLabels || gap !== 'NA'));
    if (marks.length === 0) return;
    const text = `In ${column.name}, ${listOf(marks.map(shown))} ${marks.length > 1 ? 'were' : 'was'} read as a missing value.`;
    this.notes.add('read-as-missing', text, areLabels ? [column.asText] : []);
  }

  private checkComplete(column: Column, isKnownText = false): void {
    const gap = [...column.gaps].find((cell) => cell === '' || !isKnownText);
    if (gap !== undefined) {
      const { header } = this.sheet;
      const all = this.names.filter((name) => header.indexOf(name) === header.lastIndexOf(name));
      const finding = gap === '' ? 'the cell is empty' : `${shown(gap)} marks a missing value`;
      const counts = this.gapsIn(all.map((name) => this.columnIn(this.sheet, name)));
      const text = `${column.where(gap)}: ${finding}. Of ${this.rows} rows, the file has ${counts}.`;
      const remedies: Remedy[] = [{ option: 'dropMissing' }];
      if (gap !== '' && !column.isNumeric) remedies.push(column.asText);
      throw advised(new MissingValues(text, column.name), 'missing-values', remedies);
    }
    if (isKnownText) return;
    column.refuse(
      (cell) => isGap(cell),
      (cell) => `${shown(cell)} marks a missing value. Fill it in or remove the row, unless it is a label.`,
      [column.asText],
    );
  }

  /** `known` are the labels of another file. */
  private checkLabels(column: Column, known: readonly string[] = []): void {
    if (column.isText || column.isNumeric) return;
    column.checkHeaderOnce();
    const labels = [...known, ...column.present.map(labelOf)];
    const spellings = new Map(labels.toReversed().map((label) => [label.toLowerCase(), label]));
    column.refuse(
      (cell) => spellings.get(labelOf(cell).toLowerCase()) !== labelOf(cell),
      (cell) =>
        `${shown(cell)} differs from an earlier label only in case. Make them the same, unless they are two.`,
      [column.asText],
    );
    const date: Entry | undefined = column.present.find(isDated);
    if (date !== undefined && !datesIn(column))
      this.notes.add(
        'mixed-cells',
        `${column.where(date)}: ${shown(date)} is among labels. The spreadsheet may have made a date of one.`,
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
    const places = found.map((i) => this.whole.letters?.[i] ?? i + 1);
    if (found.length > 1)
      throw new DataError(
        `${this.file}: columns ${places.join(' and ')} are both named ${quoted(name)}. If the header takes two rows, join them into one.`,
      );
    throw new DataError(
      `${this.file} has no column ${quoted(name)}. It has: ${this.names.map(quoted).join(', ')}.`,
    );
  }

  /** In the order of `values`, if the labels have them. */
  private codesOf(column: Column, values?: ReadonlyMap<string, number>): Int32Array {
    const known = this.options.levels?.get(column.name) ?? [];
    this.checkLabels(column, known);
    const labels = column.cells.map(labelOf).map(spellingAmong(known));
    const sorted = values
      ? [...new Set(labels)].sort((a, b) => Number(values.get(a)) - Number(values.get(b)))
      : sortedLabels(labels, inNaturalOrder);
    const levels = [...new Set([...known, ...sorted])];
    const doubt = doubtAboutLabels(column.name, levels);
    if (doubt) this.notes.add('labels-alike', doubt);
    this.levels.set(column.name, levels);
    const codes = new Map(levels.map((level, code) => [level, code]));
    const coded = Int32Array.from(labels, (label) => codes.get(label) as number);
    levelsOfCodes.set(coded, levels);
    return coded;
  }
}

export function tableOf(sheet: Sheet, file: string, options: ReadOptions): Table {
  checkForTotal(sheet, file);
  return new SheetTable(file, sheet, options);
}

/** CSV, TSV, records in JSON, or Stan's JSON. */
export function readText(bytes: Uint8Array, file: string, options: ReadOptions): Table {
  const { text, notes } = decodeText(bytes, file, options.encoding);
  if (looksLikeRecords(text)) return tableOf(readRecords(text, file, notes), file, options);
  if (/^\s*\{/.test(text) || /\.json$/i.test(file)) return readStanJson(text, file, notes);
  if (/^(\s*#.*\n)*\s*["`]?[\w.]+["`]?\s*<-/.test(text))
    throw new DataError(
      `${file} is in R's dump format, which is not read. In R, save it with write.csv or cmdstanr::write_stan_json.`,
    );
  const grid = readDelimited(text, file, options.delimiter);
  return tableOf(sheetOf({ ...grid, notes: [...notes, ...grid.notes] }, file, options), file, options);
}

/** Does some work again without the incomplete rows, for as long as it fails on a column's missing values. */
export async function withCompleteRows<T>(
  table: Table,
  drops: boolean | undefined,
  work: (table: Table) => T | Promise<T>,
): Promise<T> {
  const completeIn: string[] = [];
  for (let rows = table; ; rows = table.reread({ completeIn: [...completeIn] })) {
    try {
      return await work(rows);
    } catch (error) {
      const column = MissingValues.behind(error)?.column;
      if (!drops || column === undefined || completeIn.includes(column)) throw error;
      completeIn.push(column);
    }
  }
}
