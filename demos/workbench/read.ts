import { readTable, type DataTable, type ReadTableOptions } from '../../src/io/index.js';
import type { DataFile } from './options.js';

/** `text` and `dates` may name columns that this file lacks. The options that are returned do not. */
export async function readKnown(
  { name, bytes }: DataFile,
  { text = [], dates = [], ...layout }: ReadTableOptions,
): Promise<DataTable & Required<Pick<ReadTableOptions, 'text' | 'dates'>>> {
  const plain = await readTable(bytes, { name, ...layout });
  const isThere = (column: string): boolean => Object.hasOwn(plain.columns, column);
  const kinds = { text: text.filter(isThere), dates: dates.filter(isThere) };
  const isChanged = kinds.text.length + kinds.dates.length > 0;
  return { ...(isChanged ? await readTable(bytes, { name, ...layout, ...kinds }) : plain), ...kinds };
}
