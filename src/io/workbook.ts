/** A data file of any kind, which may be a workbook. */
import { decodeText } from './decode.js';
import { readDelimited } from './delimited.js';
import type { Grid } from './rows.js';
import { readText, tableOf } from './table.js';
import type { ReadOptions, Table } from './types.js';

export interface FileOptions extends ReadOptions {
  /** Of a workbook. By default, the first visible one that holds anything. */
  readonly sheet?: string;
}

const ZIP = [0x50, 0x4b, 3, 4];

const isWorkbook = (bytes: Uint8Array): boolean => ZIP.every((byte, i) => bytes[i] === byte);

/** The rows of delimited text or of a workbook's first sheet, with the header still among them. */
export async function readGrid(bytes: Uint8Array, file: string, encoding?: string): Promise<Grid> {
  if (isWorkbook(bytes)) {
    const { readWorkbook } = await import('./xlsx/book.js');
    const { sheet } = readWorkbook(bytes, file, { isData: () => true });
    return { ...sheet, notes: sheet.notes.filter(({ code }) => code !== 'header-or-data') };
  }
  const { text, notes } = decodeText(bytes, file, encoding);
  const grid = readDelimited(text, file);
  return { ...grid, notes: [...notes, ...grid.notes] };
}

/** A workbook's table comes with the names of its `sheets`. */
export async function readFile(
  bytes: Uint8Array,
  file: string,
  options: FileOptions,
): Promise<Table & { sheets?: string[] }> {
  if (!isWorkbook(bytes)) return readText(bytes, file, options);
  const { readWorkbook } = await import('./xlsx/book.js');
  const { sheet, sheets } = readWorkbook(bytes, file, options);
  return Object.assign(tableOf(sheet, file, options), { sheets });
}
