/** Delimited text as a header and rows of cells. */
import Papa from 'papaparse';
import { DataError } from '../support/lazy.js';
import { isNumber } from './numbers.js';

interface Row {
  /** Counted from 1, as a spreadsheet does. */
  readonly number: number;
  readonly cells: readonly string[];
}

export interface Sheet {
  readonly delimiter: string;
  readonly header: readonly string[];
  readonly rows: readonly Row[];
}

export interface Layout {
  readonly delimiter?: string;
  readonly headerRow?: number;
}

/** In order of precedence: a file with semicolons throughout may well have commas too. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];
const SAMPLE_CHARACTERS = 200_000;

const filled = ({ cells }: Row): number => cells.filter(Boolean).length;

function commonest(counts: readonly number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, 1 + (tally.get(count) ?? 0));
  return [...tally].sort(([a, timesA], [b, timesB]) => timesB - timesA || b - a)[0]?.[0] ?? 0;
}

function split(text: string, delimiter: string): { rows: Row[]; unclosed?: number } {
  const blank = delimiter === '\t' ? ' ' : ' \\t';
  // A quote after spaces still opens a quoted cell.
  const tidied =
    delimiter === ' '
      ? text.replace(/^[ \t]+|[ \t]+$/gm, '').replace(/[ \t]+/g, ' ')
      : text.replace(new RegExp(`(^|[${delimiter.replace(/[\\\]^-]/, '\\$&')}])[${blank}]+"`, 'gm'), '$1"');
  const { data, errors } = Papa.parse<string[]>(tidied, { delimiter, newline: '\n' });
  const rows = data.map((cells, i) => ({
    number: i + 1,
    cells: cells.map((cell) => cell.replace(/[\u200b-\u200f]/g, '').trim()),
  }));
  const fault = errors.find(({ type }) => type === 'Quotes');
  return { rows: rows.filter((row) => filled(row) > 0), unclosed: fault && (fault.row ?? 0) + 1 };
}

function guessDelimiter(text: string): string {
  const sample = text.slice(0, SAMPLE_CHARACTERS);
  const fits = DELIMITERS.map((delimiter) => {
    const widths = split(sample, delimiter).rows.map(({ cells }) => cells.length);
    const share = widths.filter((width) => width > 1).length / widths.length;
    return { delimiter, share };
  });
  // Spaces are in titles and names too, so they count only where there is nothing else.
  const others = fits.slice(0, -1);
  const best = Math.max(...others.map(({ share }) => share));
  return (
    (best >= 0.5 ? others.find(({ share }) => share >= best - 0.1) : fits.find(({ share }) => share > 0.9))
      ?.delimiter ?? ','
  );
}

/** The first row of names that is about as wide as the data. A title is narrower, or stands apart. */
function findHeader(rows: readonly Row[]): Row | undefined {
  const width = commonest(rows.map(filled));
  const isNames = (row: Row): boolean =>
    filled(row) >= Math.max(Math.min(2, width), width - 1) &&
    !row.cells[0].startsWith('# ') &&
    row.cells.filter(isNumber).length < filled(row) / 2;
  const first = rows.findIndex(
    (row) =>
      isNames(row) || (filled(row) >= width && row.cells.some(isNumber) && !row.cells[0].startsWith('#')),
  );
  const [row, next] = [rows[first] as Row | undefined, rows[first + 1] as Row | undefined];
  if (!row || !isNames(row)) return undefined;
  const nextIsHeader =
    next &&
    isNames(next) &&
    !next.cells.some(isNumber) &&
    rows.slice(first + 2, first + 9).some(({ cells }) => cells.some(isNumber));
  return nextIsHeader && (filled(next) > filled(row) || next.number > row.number + 1 || width === 1)
    ? next
    : row;
}

export function readSheet(text: string, file: string, layout: Layout, note: (text: string) => void): Sheet {
  const hint = /^"?sep=(.)"?[^\n]*/i.exec(text);
  const body = text.slice(hint?.[0].length ?? 0);
  const delimiter = layout.delimiter ?? hint?.[1] ?? guessDelimiter(body);
  const { rows: all, unclosed } = split(body, delimiter);
  if (unclosed) throw new DataError(`${file}, row ${unclosed}: a quoted cell is not closed properly.`);
  if (all.length === 0) throw new DataError(`${file} is empty.`);
  const header = layout.headerRow ? all.find(({ number }) => number === layout.headerRow) : findHeader(all);
  if (!header)
    throw new DataError(
      `${file}: no row of column names was found. Add one, or say which it is with --header-row.`,
    );
  const rows = all.filter(({ number }) => number > header.number);
  if (rows.length === 0)
    throw new DataError(`${file} has no rows below its header, which is row ${header.number}.`);
  if (all[0] !== header)
    note(`${file}: the header is row ${header.number}, and what is above it was passed over.`);

  // R's write.table gives its row names no heading.
  const lacksFirst = rows.every(
    ({ cells }, i) => cells.length === header.cells.length + 1 && cells[0] === String(i + 1) && cells.at(-1),
  );
  const names = lacksFirst ? ['', ...header.cells] : header.cells;
  const long = rows.find(({ cells }) => cells.slice(names.length).some(Boolean));
  if (long) {
    throw new DataError(
      `${file}, row ${long.number}: there are ${long.cells.length} cells, but the header has ${names.length}. Quote cells that hold the delimiter, or pass --delimiter.`,
    );
  }
  const total = rows
    .slice(-3)
    .find(({ cells }) =>
      /^((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average):?$/i.test(cells.find(Boolean) ?? ''),
    );
  if (total && !rows.slice(0, -3).some(({ cells }) => cells.find(Boolean) === total.cells.find(Boolean))) {
    throw new DataError(
      `${file}, row ${total.number} looks like a total, not an observation. Remove it, or rename its label if it is one.`,
    );
  }
  return { delimiter, header: names, rows };
}
