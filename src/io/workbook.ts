/** A data file of any kind, which may be a workbook. */
import { readText, tableOf } from './table.js';
import type { ReadOptions, Table } from './types.js';

export interface FileOptions extends ReadOptions {
  /** Of a workbook. By default, the first visible one that holds anything. */
  readonly sheet?: string;
}

const ZIP = [0x50, 0x4b, 3, 4];

/** A workbook's table comes with the names of its `sheets`. */
export async function readFile(
  bytes: Uint8Array,
  file: string,
  options: FileOptions,
): Promise<Table & { sheets?: string[] }> {
  if (!ZIP.every((byte, i) => bytes[i] === byte)) return readText(bytes, file, options);
  const { readWorkbook } = await import('./xlsx/book.js');
  const { sheet, sheets } = readWorkbook(bytes, file, options);
  return Object.assign(tableOf(sheet, file, options), { sheets });
}
