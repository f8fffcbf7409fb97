/** Which way a file of many outcomes runs, and which of its rows or columns is each row of the data. */
import { plainSpelling } from '../../formula/labels.js';
import { DataError } from '../../support/lazy.js';
import { advised } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { holdsNumber, isFilled, isGap, labelOf, quoted } from '../entry.js';
import type { Row } from '../rows.js';
import type { Table } from '../types.js';

/** What each outcome is in the file. */
export type Direction = 'rows' | 'columns';

export interface Matrix {
  readonly file: string;
  readonly header: readonly string[];
  readonly rows: readonly Row[];
}

export interface Layout {
  readonly direction: Direction;
  /** For each row of the data, its place across the direction. */
  readonly places: readonly number[];
  /** The column that names the outcomes, or that names the rows of the data. */
  readonly labels?: number;
  /** Whether the two files were matched by names; and how they were, in a sentence. */
  readonly isByName?: boolean;
  readonly matching: string;
}

interface Key {
  readonly name: string;
  readonly labels: readonly string[];
}

/** The data's columns that tell every row from the others. R gives its row names no heading. A measurement is no key. */
function keysOf(data: Table): Key[] {
  return [...data.names, ''].flatMap((name) => {
    const labels = data.written(name);
    const isKey = !labels.includes(null) && new Set(labels).size === labels.length;
    const isMeasured = labels.some((label) => label !== null && holdsNumber(label) && !/^\d+$/.test(label));
    return isKey && !isMeasured ? { name: name || 'row name', labels: labels as string[] } : [];
  });
}

/** The place among `names` of each of the key's labels. Undefined if the names are of something else, and an error if they lack just some. */
function placesOf(key: Key, names: readonly string[], file: string): number[] | undefined {
  const spelt = names.map(plainSpelling);
  const first = new Map(spelt.map((name, place) => [name, place] as const).reverse());
  const last = new Map(spelt.map((name, place) => [name, place]));
  const labels = key.labels.map(plainSpelling);
  const lacking = key.labels.filter((_, row) => !first.has(labels[row]));
  if (2 * lacking.length >= labels.length) return undefined;
  if (lacking.length > 0)
    throw new DataError(
      `${file} has most of the data's ${key.name}, but not ${listOf(lacking.map(quoted))}.`,
    );
  const twice = labels.findIndex((label) => first.get(label) !== last.get(label));
  if (twice >= 0) throw new DataError(`${file} has the ${key.name} ${quoted(key.labels[twice])} twice.`);
  return labels.map((label) => first.get(label) as number);
}

/** Labels that just count from 1 may be positions, whatever the data's key says. */
function checkNotPositions(
  key: Key,
  labels: readonly string[],
  places: readonly number[],
  file: string,
): void {
  const isCounting = labels.every((label, i) => Number(label) === i + 1);
  if (isCounting && places.some((place, row) => place !== places[0] + row))
    throw new DataError(
      `The labels in ${file} count from 1, so they may be the data's ${key.name} or only positions, and those differ. ` +
        `Put the data in the order of its ${key.name}, or give both files labels that are not numbers.`,
    );
}

const byName = (key: Key, kind: Direction, others: number): string =>
  `Its ${kind} were matched to the data by ${key.name}` +
  (others > 0 ? `, and ${others} others were passed over.` : '.');

const byPosition = (kind: Direction): string =>
  `Its ${kind} were taken to be in the order of the data's rows, as no column of the data names them.`;

const isLabel = (row: Row, column: number): boolean => {
  const cell = row.cells[column] ?? '';
  return isFilled(cell) && !holdsNumber(cell) && !isGap(cell);
};

function inRows({ file, header, rows }: Matrix, keys: readonly Key[], count: number): Layout | undefined {
  for (const key of keys) {
    const places = placesOf(key, header, file);
    if (!places) continue;
    const taken = new Set(places);
    checkNotPositions(key, header.slice(taken.has(0) ? 0 : 1), places, file);
    const labels = [...header.keys()].find((j) => !taken.has(j) && (j === 0 || isLabel(rows[0], j)));
    const others = header.length - count - (labels === undefined ? 0 : 1);
    return { direction: 'rows', places, labels, isByName: true, matching: byName(key, 'columns', others) };
  }
  const first = header.length - count;
  const fits = first === 1 || (first === 0 && !isLabel(rows[0], 0));
  if (!fits) return undefined;
  const places = Array.from({ length: count }, (_, row) => first + row);
  return { direction: 'rows', places, labels: first === 1 ? 0 : undefined, matching: byPosition('columns') };
}

function inColumns({ file, header, rows }: Matrix, keys: readonly Key[], count: number): Layout | undefined {
  for (const key of keys) {
    const labels = Math.max(0, header.indexOf(key.name));
    const names = rows.map(({ cells }) => labelOf(cells[labels] ?? ''));
    // Counts can look like row numbers.
    const isKey = header[labels] === key.name || new Set(names).size === names.length;
    const places = isKey && placesOf(key, names, file);
    if (!places) continue;
    // In a file that is also the data, counts that all differ are still an outcome.
    if (labels > 0 && names.every(holdsNumber) && places.every((place, row) => place === row)) continue;
    if (header[labels] !== key.name) checkNotPositions(key, names, places, file);
    return {
      direction: 'columns',
      places,
      labels,
      isByName: true,
      matching: byName(key, 'rows', rows.length - count),
    };
  }
  if (rows.length !== count) return undefined;
  return { direction: 'columns', places: [...rows.keys()], matching: byPosition('rows') };
}

export function layoutOf(matrix: Matrix, data: Table, given?: Direction): Layout {
  const { file, header, rows } = matrix;
  const count = data.rows as number;
  const keys = keysOf(data);
  const found = [
    given === 'columns' ? undefined : inRows(matrix, keys, count),
    given === 'rows' ? undefined : inColumns(matrix, keys, count),
  ].filter((layout) => layout !== undefined);
  const named = found.filter(({ isByName }) => isByName);
  const [layout, other] = named.length > 0 ? named : found;
  if (layout && !other) return layout;
  if (other)
    throw advised(
      new DataError(`It is not clear whether ${file} has an outcome in each row or in each column.`),
      'unclear-outcomes',
    );
  throw new DataError(
    `The data have ${count} rows, but ${file} has ${rows.length} rows below its header and ${header.length} columns, and ` +
      `does not name the data's rows. It needs ${given === 'rows' ? 'a column' : given ? 'a row' : 'a row or a column'} for each of them.`,
  );
}
