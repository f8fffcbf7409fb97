/** A data file of any kind: an Excel workbook's sheet goes the same way as CSV. */
import Papa from 'papaparse';
import { MS_PER_DAY, showDate } from '../formula/values.js';
import { DataError } from '../support/lazy.js';
import { listOf } from '../support/words.js';
import { quoted } from './column.js';
import { readTable } from './table.js';
import type { ReadOptions, Table } from './types.js';

export interface FileOptions extends ReadOptions {
  /** Of a workbook. The first that holds anything by default. */
  readonly sheet?: string;
}

const ZIP = [0x50, 0x4b, 3, 4];

/** A workbook holds times as fractions of a day, which miss the second by rounding. */
const textOf = (cell: unknown): unknown =>
  Object.prototype.toString.call(cell) === '[object Date]'
    ? showDate((Math.round(Number(cell) / 1000) * 1000) / MS_PER_DAY)
    : cell;

/** A workbook's table comes with the names of all its `sheets`. */
export async function readFile(
  bytes: Uint8Array,
  file: string,
  options: FileOptions,
  note: (text: string) => void,
): Promise<Table & { sheets?: string[] }> {
  if (!ZIP.every((byte, i) => bytes[i] === byte)) return readTable(bytes, file, options, note);
  const { default: readWorkbook } = await import('read-excel-file/universal');
  const all = await readWorkbook(new Blob([Uint8Array.from(bytes)])).catch((cause: unknown) => {
    throw new DataError(
      `${file} is an archive, but not an .xlsx workbook that can be read. Save it as .xlsx or CSV.`,
      { cause },
    );
  });
  const sheets = all.filter(({ data }) => data.length > 0);
  const names = listOf(
    sheets.map(({ sheet }) => quoted(sheet)),
    12,
  );
  const chosen = sheets.find(({ sheet }) => sheet === (options.sheet ?? sheet));
  if (!chosen)
    throw new DataError(
      sheets.length > 0
        ? `${file} has no sheet ${quoted(options.sheet ?? '')}. It has ${names}.`
        : `${file} is empty.`,
    );
  if (options.sheet === undefined && sheets.length > 1)
    note(`${file} has the sheets ${names}, and the first was read. For another, pass --sheet.`);
  const csv = Papa.unparse(chosen.data.map((row) => row.map(textOf)));
  const table = readTable(
    new TextEncoder().encode(csv),
    file,
    { ...options, delimiter: ',', encoding: undefined },
    note,
  );
  return Object.assign(table, { sheets: sheets.map(({ sheet }) => sheet) });
}
