/** Results that print as tables. */
import { labelled, type Note } from './notes/note.js';
import type { Vocabulary } from './notes/remedies.js';

export interface Tables {
  readonly facts: readonly string[];
  /** The first row of each is its header. */
  readonly tables: readonly {
    readonly title: string;
    readonly rows: string[][];
    readonly labelColumns: number;
  }[];
  readonly notes: readonly Note[];
}

/** To five digits. */
export function brief(x: number): string {
  if (Number.isNaN(x)) return '-';
  const size = Math.abs(x);
  return size !== 0 && (size < 1e-4 || size >= 1e9)
    ? x.toExponential(4)
    : size >= 1e4
      ? x.toFixed(0)
      : x.toPrecision(5);
}

export const withDecimals = (x: number, decimals: number): string =>
  Number.isNaN(x) ? '-' : x.toFixed(decimals);

export const shownP = (p: number): string => (p < 1e-4 ? '<0.0001' : withDecimals(p, 4));

export const shownDf = (df: number): string => (df === Infinity ? 'Inf' : withDecimals(df, 1));

export const percent = (share: number): string => `${Number((100 * share).toPrecision(6))}%`;

/** The headings of a central interval's ends. */
export const endsOf = (level: number): string[] => [(1 - level) / 2, (1 + level) / 2].map(percent);

/** Names come from users' data, and must not steer a terminal. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** The columns of labels come first and are aligned left, and the rest right. */
export function formatTable(rows: readonly (readonly string[])[], labelColumns = 1): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0].map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column].length), 0),
  );
  return cells
    .map((row) =>
      row
        .map((cell, i) => (i < labelColumns ? cell.padEnd(widths[i]) : cell.padStart(widths[i])))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export const formatTables = ({ facts, tables, notes }: Tables, vocabulary?: Vocabulary): string =>
  [
    facts.map(printable).join('\n'),
    ...tables.map(
      ({ title, rows, labelColumns }) => `${printable(title)}:\n${formatTable(rows, labelColumns)}`,
    ),
    ...notes.map((note) => printable(labelled(note, vocabulary))),
  ]
    .filter(Boolean)
    .join('\n\n');

/** What it gains is not enumerable, so the result stays plain data to JSON and to structuredClone. */
export function printingAs<T extends object>(result: T, tables: () => Tables): T {
  const printing = { value: () => formatTables(tables()) };
  return Object.defineProperties(result, {
    toString: printing,
    [Symbol.for('nodejs.util.inspect.custom')]: printing,
  });
}
