/** Data in Stan's JSON format: an object of numbers and rectangular arrays. */
import type { Cell } from '../formula/columns.js';
import { checkEntries, toDense, type Numbers } from '../support/arrays.js';
import { checkObject } from '../support/checks.js';
import { DataError } from '../support/lazy.js';
import { Notes, type Note } from '../support/notes/note.js';
import type { Table } from './types.js';

function inFile<T>(file: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw new DataError(`${file}: ${(cause as Error).message}`, { cause });
  }
}

/** JSON has no infinity, so Stan writes it as a string, or as a bare word. */
const withInfinities = (_: string, value: unknown): unknown =>
  typeof value === 'string' && /^[+-]?inf(inity)?$/i.test(value)
    ? value.startsWith('-')
      ? -Infinity
      : Infinity
    : value;

const quoteBareWords = (text: string): string =>
  text.replace(/"(?:[^"\\]|\\.)*"|([+-]?(?:Infinity|Inf|NaN)\b)/g, (whole, word?: string) =>
    word ? `"${word}"` : whole,
  );

function tableOf(entries: ReadonlyMap<string, unknown>, file: string, notes: readonly Note[]): Table {
  const used = new Map<string, unknown>();
  function entryOf(name: string): unknown {
    if (entries.has(name)) return entries.get(name);
    throw new Error(
      `there is no entry ${JSON.stringify(name)}. ${entries.size > 0 ? `It has: ${[...entries.keys()].join(', ')}` : 'The file is empty'}.`,
    );
  }
  const use = (name: string): unknown => used.set(name, entryOf(name)).get(name);
  return {
    names: [...entries.keys()],
    used,
    notes: new Notes(notes),
    levels: new Map<string, string[]>(),
    dates: new Map<string, undefined>(),
    hasColumnWith: (labels) =>
      [...entries.values()].some(
        (entry) => Array.isArray(entry) && labels.every((label) => entry.includes(label)),
      ),
    written: (name) => [entryOf(name)].flat().map(String),
    cells: (name: string) => inFile(file, () => use(name) as Cell[]),
    column: (name: string) =>
      inFile(file, () => {
        checkEntries(name, toDense(name, entryOf(name)), 'a number', (x) => !Number.isNaN(x));
        return use(name) as Numbers;
      }),
    where: (row: number) => `${file}, at index ${row}`,
    /** No option changes how JSON is read. */
    reread: () => tableOf(entries, file, notes),
  };
}

export function readStanJson(text: string, file: string, notes: readonly Note[]): Table {
  if (text.trim() === '') throw new DataError(`${file} is empty.`);
  const entries = inFile(file, () => {
    const parsed: unknown = JSON.parse(quoteBareWords(text), withInfinities);
    checkObject('the data', parsed);
    return new Map(Object.entries(parsed));
  });
  return tableOf(entries, file, notes);
}
