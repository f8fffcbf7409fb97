/** Delimited text as rows of cells. */
import Papa from 'papaparse';
import { DataError } from '../support/lazy.js';
import { noteOf } from '../support/notes/note.js';
import { isFilled, quoted, tidied } from './entry.js';
import type { Grid, Row } from './rows.js';

/** In order of precedence: a file with semicolons throughout may well have commas too. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];
const NAMES: Record<string, string | undefined> = { '\t': 'tabs', ';': 'semicolons', ' ': 'spaces' };
const SAMPLE_CHARACTERS = 200_000;

function split(text: string, delimiter: string): { rows: Row[]; unclosed?: number } {
  const blank = delimiter === '\t' ? ' ' : ' \\t';
  // A quote after spaces still opens a quoted cell.
  const plain =
    delimiter === ' '
      ? text.replace(/^[ \t]+|[ \t]+$/gm, '').replace(/[ \t]+/g, ' ')
      : text.replace(new RegExp(`(^|[${delimiter.replace(/[\\\]^-]/, '\\$&')}])[${blank}]+"`, 'gm'), '$1"');
  const { data, errors } = Papa.parse<string[]>(plain, { delimiter, newline: '\n' });
  const rows = data.map((cells, i) => ({ number: i + 1, cells: cells.map(tidied) }));
  const fault = errors.find(({ type }) => type === 'Quotes');
  return { rows: rows.filter(({ cells }) => cells.some(isFilled)), unclosed: fault && (fault.row ?? 0) + 1 };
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

export function readDelimited(text: string, file: string, given?: string): Grid {
  const hint = /^"?sep=(.)"?[^\n]*/i.exec(text);
  const body = text.slice(hint?.[0].length ?? 0);
  const declared = given ?? hint?.[1];
  const delimiter = declared ?? guessDelimiter(body);
  const { rows, unclosed } = split(body, delimiter);
  if (unclosed) throw new DataError(`${file}, row ${unclosed}: a quoted cell is not closed properly.`);
  const isExpected = declared !== undefined || delimiter === (/\.tsv$/i.test(file) ? '\t' : ',');
  const guess = `${file} was split into columns at ${NAMES[delimiter] ?? quoted(delimiter)}.`;
  return { rows, delimiter, notes: isExpected ? [] : [noteOf('delimiter-guessed', guess)] };
}
