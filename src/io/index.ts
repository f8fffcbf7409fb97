/** The entry `tfjs-laplace/io`. */
import type { Cell } from '../formula/columns.js';
import * as check from '../support/checks.js';
import type { Note } from '../support/notes/note.js';
import { columnsOf } from './columns.js';
import { DATE_ORDERS, type DateOrder } from './dates.js';
import { readFile } from './workbook.js';

export interface ReadTableOptions {
  /** What notes and errors call the file. */
  readonly name?: string;
  /** Of a workbook. By default, the first visible one that holds anything. */
  readonly sheet?: string;
  /** Columns to read as labels, whatever they look like. */
  readonly text?: readonly string[];
  /** Columns to read as dates, although they look like numbers. */
  readonly dates?: readonly string[];
  /** The rest are found from the file if they are left out. */
  readonly dateOrder?: DateOrder;
  readonly decimal?: '.' | ',';
  readonly delimiter?: string;
  /** Counted from 1. */
  readonly headerRow?: number;
  /** Of bytes that are not Unicode, such as `'windows-1250'`. */
  readonly encoding?: string;
}

export interface DataTable<Columns = Record<string, Cell[]>> {
  /** Numbers, truth values, dates or text, with `null` for a missing value. They can be given as `data`. */
  readonly columns: Columns;
  /** What was chosen or passed over, and any column that could not be read. */
  readonly notes: Note[];
  /** Of a workbook: the names of all its worksheets. */
  readonly sheets?: string[];
}

const isText = (value: unknown): boolean => typeof value === 'string';
const text = check.satisfying('text', isText);
const names = check.satisfying('a list of names', (value) => Array.isArray(value) && value.every(isText));

const OPTION_CHECKS = {
  name: text,
  sheet: text,
  text: names,
  dates: names,
  dateOrder: check.oneOf(DATE_ORDERS),
  decimal: check.oneOf(['.', ',']),
  delimiter: check.satisfying('one character', (value) => typeof value === 'string' && value.length === 1),
  headerRow: check.wholeFrom(1),
  encoding: text,
};

const FILE_NAME = /^[^\n,;\t]*\.(csv|tsv|txt|json|xlsx)$/i;

function bytesOf(source: unknown): Uint8Array {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (Object.prototype.toString.call(source) === '[object ArrayBuffer]')
    return new Uint8Array(source as ArrayBuffer);
  if (typeof source === 'string' && !FILE_NAME.test(source)) return new TextEncoder().encode(source);
  throw check.misuse("readTable's first argument", "a file's contents, as text or bytes", source);
}

/** Reads CSV, TSV, a workbook or JSON, as the command does. `Columns` lets a program say what it expects. */
export async function readTable<Columns = Record<string, Cell[]>>(
  textOrBytes: string | Uint8Array | ArrayBuffer,
  options: ReadTableOptions = {},
): Promise<DataTable<Columns>> {
  check.checkOptions('readTable: options', options, OPTION_CHECKS);
  const { name = 'The table', ...reading } = options;
  const encoding = typeof textOrBytes === 'string' ? 'utf-8' : options.encoding;
  const table = await readFile(bytesOf(textOrBytes), name, { ...reading, encoding });
  const { columns, notes } = columnsOf(table);
  return { columns: columns as Columns, notes, ...(table.sheets && { sheets: table.sheets }) };
}
