/** Delimited text as rows of cells. */
import Papa from 'papaparse';
import { DataError } from '../support/lazy.js';
import { noteOf } from '../support/notes/note.js';
import { isFilled, quoted, remembering, tidied } from './entry.js';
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
  const rows: Row[] = [];
  // Cells that are the same share one string, without which a matrix of counts takes several times the memory.
  const tidy = remembering(tidied);
  let number = 0;
  let unclosed: number | undefined;
  function step({ data, errors }: Papa.ParseStepResult<string[]>): void {
    const cells = data.map(tidy);
    number++;
    if (errors.some(({ type }) => type === 'Quotes')) unclosed ??= number;
    if (cells.some(isFilled)) rows.push({ number, cells });
  }
  Papa.parse<string[]>(plain, { delimiter, newline: '\n', step });
  return { rows, unclosed };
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
