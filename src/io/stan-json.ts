/** Data in Stan's JSON format: an object of numbers and rectangular arrays. */
import type { Cell } from '../formula/columns.js';
import { checkEntries, toDense, type Numbers } from '../support/arrays.js';
import { checkObject } from '../support/checks.js';
import { DataError } from '../support/lazy.js';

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

export function readStanJson(text: string, file: string) {
  const entries = inFile(file, () => {
    const parsed: unknown = JSON.parse(quoteBareWords(text), withInfinities);
    checkObject('the data', parsed);
    return new Map(Object.entries(parsed));
  });
  const entryOf = (name: string): unknown => {
    if (entries.has(name)) return entries.get(name);
    throw new Error(`there is no entry ${JSON.stringify(name)}. It has: ${[...entries.keys()].join(', ')}.`);
  };
  return {
    names: [...entries.keys()],
    levels: new Map<string, string[]>(),
    cells: (name: string) => inFile(file, () => entryOf(name) as Cell[]),
    where: (row: number) => `${file}, at index ${row}`,
    column: (name: string) =>
      inFile(file, () => {
        checkEntries(name, toDense(name, entryOf(name)), 'a number', (x) => !Number.isNaN(x));
        return entries.get(name) as Numbers;
      }),
  };
}
