/** The results of analyses as rows to keep, and the options of marginal means from text. */
import type { ContrastChoice } from '../regression/analysis/contrasts.js';
import { isNumeral } from '../formula/values.js';

/** With a header, from records that have the same keys. */
export function rowsOfRecords(records: readonly object[]): (string | number)[][] {
  const cellsOf = (record: object): (string | number)[] => Object.values(record) as (string | number)[];
  return [Object.keys(records[0] ?? {}), ...records.map(cellsOf)];
}

function split(line: string, example: string): [name: string, values: string[]] {
  const at = line.indexOf('=');
  const values = line
    .slice(at + 1)
    .split(',')
    .map((value) => value.trim().normalize());
  if (at < 1 || values.includes(''))
    throw new TypeError(`${JSON.stringify(line)} must be written as in ${example}.`);
  return [line.slice(0, at).trim().normalize(), values];
}

/** From lines such as `age = 40, 60`. */
export function valuesFrom(lines: readonly string[]): Record<string, string[]> {
  const entries = lines.map((line) => split(line, 'age = 40, 60'));
  const twice = entries.find(([name], i) => entries.findIndex(([other]) => other === name) < i);
  if (twice) throw new TypeError(`${twice[0]} is given values twice. List them once, with commas between.`);
  return Object.fromEntries(entries);
}

function weightFrom(text: string): number {
  const parts = text.split('/').map((part) => part.trim());
  if (parts.length > 2 || !parts.every(isNumeral))
    throw new TypeError(`The weight ${JSON.stringify(text)} must be a number, such as -0.5 or 1/3.`);
  return Number(parts[0]) / Number(parts[1] ?? 1);
}

/** From `pairs`, `reference`, or lines such as `treated = -1, 0.5, 0.5`. */
export function contrastsFrom(lines: readonly string[]): ContrastChoice | undefined {
  const [first] = lines;
  if (lines.length === 0) return undefined;
  if (lines.length === 1 && (first === 'pairs' || first === 'reference')) return first;
  const entries = lines.map((line) =>
    split(line, 'treated = -1, 0.5, 0.5, unless it is pairs or reference alone'),
  );
  if (new Set(entries.map(([name]) => name)).size < entries.length)
    throw new TypeError('Two contrasts have the same name.');
  return Object.fromEntries(entries.map(([name, weights]) => [name, weights.map(weightFrom)]));
}
