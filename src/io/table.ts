/** A data file as named columns, each checked when it is first used. */
import { levelsOfCodes, type Cell } from '../formula/columns.js';
import type { Numbers } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
import { marksMissing } from '../support/missing.js';
import { decodeText } from './decode.js';
import { decimalShownBy, isNumber, parseNumber, type Decimal } from './numbers.js';
import { readSheet, type Layout, type Sheet } from './rows.js';
import { readStanJson } from './stan-json.js';

export interface ReadOptions extends Layout {
  readonly encoding?: string;
  readonly decimal?: Decimal;
  /** Columns to read as group labels, whatever they look like. */
  readonly text?: readonly string[];
  /** Levels from another file, whose codes this one must keep. */
  readonly levels?: ReadonlyMap<string, readonly string[]>;
}

export interface Table {
  readonly names: readonly string[];
  /** Of the text columns that have been used. The code of a level is its position. */
  readonly levels: ReadonlyMap<string, readonly string[]>;
  /** Numbers, or for text an `Int32Array` of codes. With `numeric`, text is an error. */
  column(name: string, numeric?: boolean): Numbers;
  /** For a formula: numbers, truth values or text, with null where a value is missing. */
  cells(name: string, asLabels: boolean): Cell | ArrayLike<Cell>;
  /** The file and the row of an observation. */
  where(row: number): string;
}

/** Throws for the first cell that is bad. */
type Refusal = (isBad: (cell: string) => boolean, problem: (cell: string) => string) => void;

/** Dates, percentages, amounts and measurements, which must not pass for labels. */
const NUMBER_LIKE = /^[-+(<>~=≈'"\p{Sc}\s]*\d/u;

const isNumberLike = (cell: string): boolean => isNumber(cell) || NUMBER_LIKE.test(cell);

const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

class DelimitedTable implements Table {
  readonly names: readonly string[];
  readonly levels = new Map<string, readonly string[]>();

  constructor(
    private readonly file: string,
    private readonly sheet: Sheet,
    private readonly options: ReadOptions,
  ) {
    this.names = [...new Set(sheet.header.filter(Boolean))];
    for (const name of options.levels ? [] : (options.text ?? [])) this.positionOf(name);
  }

  column(name: string, numeric = false): Numbers {
    const cells = this.textOf(name);
    const refuse = this.refusal(name, cells);
    const isDeclaredText = this.options.text?.includes(name) || this.options.levels?.has(name);
    refuse(
      (cell) => cell === '',
      () => 'the cell is empty. Fill it in, or remove the row.',
    );
    if (!isDeclaredText) {
      refuse(
        (cell) => marksMissing(cell),
        (cell) =>
          `${quoted(cell)} marks a missing value. Fill it in or remove the row; if it is a label, pass --text.`,
      );
    }
    if (!numeric && (isDeclaredText || !cells.some(isNumberLike))) return this.codesOf(name, cells, refuse);
    return this.numbersIn(cells, refuse, numeric ? '' : ' If the column holds group labels, pass --text.');
  }

  cells(name: string, asLabels: boolean): Cell[] {
    const all = this.textOf(name);
    const isDeclaredText = this.options.text?.includes(name);
    const distinct = [...new Set(all)];
    const isNumeric =
      distinct.some(isNumber) && distinct.every((cell) => isNumber(cell) || marksMissing(cell));
    const missing = new Set(
      distinct.filter((cell) =>
        isDeclaredText ? cell === '' : marksMissing(cell, isNumeric ? 'numbers' : 'labels'),
      ),
    );
    const present = distinct.filter((cell) => !missing.has(cell));
    const refuse = this.refusal(name, all, present);
    // A label is read as a number only if that gives it back, which 007 and an id of 17 digits do not.
    const isPlain = (cell: string): boolean => String(Number(cell)) === cell;
    let values: readonly Cell[] = present;
    if (!isDeclaredText && present.every((cell) => /^(true|false)$/i.test(cell)))
      values = present.map((cell) => /^t/i.test(cell));
    else if (isDeclaredText || !(asLabels ? present.every(isPlain) : present.some(isNumberLike)))
      this.checkLabels(name, present, refuse);
    else if (asLabels) values = present.map(Number);
    else
      values = this.numbersIn(
        present,
        refuse,
        ` If the column holds labels, write factor(${name}) or pass --text.`,
      );
    const read = new Map(present.map((cell, i) => [cell, values[i]]));
    return all.map((cell) => read.get(cell) ?? null);
  }

  where(row: number): string {
    return `${this.file}, row ${this.sheet.rows[row].number}`;
  }

  private textOf(name: string): string[] {
    const position = this.positionOf(name);
    return this.sheet.rows.map((row) => row.cells[position] ?? '');
  }

  /** Only the cells that are `judged` can be bad. They are in the order in which they first appear. */
  private refusal(name: string, cells: readonly string[], judged = cells): Refusal {
    return (isBad, problem) => {
      const bad = judged.find(isBad);
      if (bad !== undefined)
        throw new DataError(`${this.where(cells.indexOf(bad))}, column ${quoted(name)}: ${problem(bad)}`);
    };
  }

  private numbersIn(cells: readonly string[], refuse: Refusal, advice: string): number[] {
    refuse(
      (cell) => !isNumber(cell),
      (cell) => `${quoted(cell)} is not a number.${advice}`,
    );
    const decimal = this.decimalFor(cells);
    if (!decimal) {
      const differs = (cell: string): boolean => parseNumber(cell, '.') !== parseNumber(cell, ',');
      refuse(
        differs,
        (cell) =>
          `it is not clear whether the mark in ${quoted(cell)} is a decimal one. Pass --decimal . or --decimal ,`,
      );
    }
    refuse(
      (cell) => Number.isNaN(parseNumber(cell, decimal ?? '.')),
      (cell) => `${quoted(cell)} is not a number with the decimal mark "${decimal}".`,
    );
    return cells.map((cell) => parseNumber(cell, decimal ?? '.'));
  }

  private positionOf(name: string): number {
    const { header } = this.sheet;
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
        `${this.file}: columns ${found.map((i) => i + 1).join(' and ')} are both named ${quoted(name)}.`,
      );
    throw new DataError(
      `${this.file} has no column ${quoted(name)}. It has: ${this.names.map(quoted).join(', ')}.`,
    );
  }

  /** The column decides if it can, then the rest of the file, then the delimiter. */
  private decimalFor(cells: readonly string[]): Decimal | undefined {
    const { delimiter, rows } = this.sheet;
    const isPlain = delimiter !== ';' && !cells.some((cell) => cell.includes(','));
    return (
      this.options.decimal ??
      decimalShownBy(cells) ??
      (isPlain && delimiter === ',' ? '.' : decimalShownBy(rows.flatMap((row) => row.cells))) ??
      (isPlain ? '.' : undefined)
    );
  }

  private checkLabels(name: string, cells: readonly string[], refuse: Refusal): void {
    if (this.options.text?.includes(name)) return;
    refuse(
      (cell) => cell === name,
      () => 'the header is repeated. Remove the row.',
    );
    const known = this.options.levels?.get(name) ?? [];
    const spellings = new Map([...known, ...cells].toReversed().map((cell) => [cell.toLowerCase(), cell]));
    refuse(
      (cell) => spellings.get(cell.toLowerCase()) !== cell,
      (cell) =>
        `${quoted(cell)} differs from an earlier label only in case. Make them the same, or pass --text to keep both.`,
    );
  }

  private codesOf(name: string, cells: readonly string[], refuse: Refusal): Int32Array {
    this.checkLabels(name, cells, refuse);
    const known = this.options.levels?.get(name) ?? [];
    const levels = [...new Set([...known, ...[...new Set(cells)].sort(inNaturalOrder)])];
    this.levels.set(name, levels);
    const codes = new Map(levels.map((level, code) => [level, code]));
    const coded = Int32Array.from(cells, (cell) => codes.get(cell) as number);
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
  return new DelimitedTable(file, readSheet(text, file, options, note), options);
}
