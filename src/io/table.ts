/** A data file as named columns, each checked when it is first used. */
import type { Numbers } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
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
}

const MISSING = /^(|na|n\/a|nan|null|none|nil|missing|[-–—.?]+|#[a-z/0!?]+)$/i;
/** Dates, percentages, amounts and measurements, which must not pass for labels. */
const NUMBER_LIKE = /^[-+(<>~=≈'"\p{Sc}\s]*\d/u;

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
    const position = this.positionOf(name);
    const cells = this.sheet.rows.map((row) => row.cells[position] ?? '');
    const refuse = (isBad: (cell: string) => boolean, problem: (cell: string) => string): void => {
      const bad = cells.findIndex(isBad);
      if (bad >= 0)
        throw new DataError(
          `${this.file}, row ${this.sheet.rows[bad].number}, column ${quoted(name)}: ${problem(cells[bad])}`,
        );
    };
    const isDeclaredText = this.options.text?.includes(name) || this.options.levels?.has(name);
    refuse(
      (cell) => cell === '',
      () => 'the cell is empty. Fill it in, or remove the row.',
    );
    if (!isDeclaredText) {
      refuse(
        (cell) => MISSING.test(cell),
        (cell) =>
          `${quoted(cell)} marks a missing value. Fill it in or remove the row; if it is a label, pass --text.`,
      );
    }
    if (!numeric && (isDeclaredText || !cells.some((cell) => isNumber(cell) || NUMBER_LIKE.test(cell))))
      return this.codesOf(name, cells, refuse);

    const advice = numeric ? '' : ' If the column holds group labels, pass --text.';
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

  private codesOf(
    name: string,
    cells: readonly string[],
    refuse: (isBad: (cell: string) => boolean, problem: (cell: string) => string) => void,
  ): Int32Array {
    const known = this.options.levels?.get(name) ?? [];
    const levels = [...new Set([...known, ...[...new Set(cells)].sort(inNaturalOrder)])];
    if (!this.options.text?.includes(name)) {
      refuse(
        (cell) => cell === name,
        () => 'the header is repeated. Remove the row.',
      );
      const spellings = new Map([...known, ...cells].toReversed().map((cell) => [cell.toLowerCase(), cell]));
      refuse(
        (cell) => spellings.get(cell.toLowerCase()) !== cell,
        (cell) =>
          `${quoted(cell)} differs from an earlier label only in case. Make them the same, or pass --text to keep both.`,
      );
    }
    this.levels.set(name, levels);
    const codes = new Map(levels.map((level, code) => [level, code]));
    return Int32Array.from(cells, (cell) => codes.get(cell) as number);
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
