/** The entries of a model's data that have a value for each of its observations. */
import { levelsOfCodes, type Cell } from '../formula/columns.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { DataError } from '../support/lazy.js';
import { readingOf } from '../support/readings.js';
import { listOf } from '../support/words.js';
import type { Observations } from './observations.js';

export interface Column {
  readonly name: string;
  readonly values: readonly number[];
  /** If the values are codes for text, the label of each code. */
  readonly levels?: readonly string[];
}

export const labelAt = ({ values, levels }: Column, row: number): string =>
  levels?.[values[row]] ?? String(values[row]);

/** If the entry came from a file's text. */
export function levelsIn({ spec }: ModelParts, name: string): readonly string[] | undefined {
  const column: unknown = spec.data?.[name];
  return levelsOfCodes.get((readingOf(column)?.numbers() ?? column) as object);
}

export const entryNamed = ({ data }: ModelParts, wanted: string): string | undefined =>
  data.has(wanted) ? wanted : [...data.keys()].find((name) => name.toLowerCase() === wanted.toLowerCase());

/** The cells as codes, in order of first appearance. An empty cell is a label too. */
export function labelled(name: string, cells: readonly Cell[]): Column {
  const labels = cells.map((cell) => String(cell ?? '.'));
  const codes = new Map([...new Set(labels)].map((label, code) => [label, code]));
  return { name, values: labels.map((label) => codes.get(label) as number), levels: [...codes.keys()] };
}

/** An entry that no function reads may hold text, as the columns of dosing records do. */
function entryAsColumn(parts: ModelParts, name: string): Column {
  const cells: unknown = parts.spec.data?.[name];
  const isText = !readingOf(cells) && Array.isArray(cells) && cells.some((cell) => typeof cell === 'string');
  if (isText) return labelled(name, cells as Cell[]);
  return { name, values: Array.from(parts.data.get(name)?.values ?? []), levels: levelsIn(parts, name) };
}

/**
 * In any case. It must be as long as each outcome: one that is as long as several together may be in another order than
 * they are, as when each takes its own rows of one column.
 */
export function columnNamed(parts: ModelParts, { outcomes }: Observations, wanted: string): Column {
  const name = entryNamed(parts, wanted);
  if (name === undefined)
    throw new DataError(
      `The model's data have no ${wanted}. They have ${listOf([...parts.data.keys()], 12) || 'no entries'}.`,
    );
  const { values, levels } = entryAsColumn(parts, name);
  if (outcomes.some((size) => size !== values.length))
    throw new DataError(
      `${name} has ${values.length} values, but the model's ${outcomes.length > 1 ? 'outcomes have' : 'outcome has'} ` +
        `${listOf(outcomes.map(String))}, so it cannot be matched to the observations.`,
    );
  return { name, values: outcomes.flatMap(() => values), levels };
}

/** The first of these that the data have, can be read, and matches the observations. */
export function usualColumn(
  parts: ModelParts,
  observations: Observations,
  names: readonly string[],
): Column | undefined {
  for (const name of names.filter((each) => entryNamed(parts, each) !== undefined)) {
    try {
      return columnNamed(parts, observations, name);
    } catch (error) {
      // A column that the model does not read may hold anything.
      if (!(error instanceof DataError || error instanceof TypeError || error instanceof RangeError))
        throw error;
    }
  }
  return undefined;
}

/** NONMEM's names for the subject, the time, and the endpoint of an observation. */
export const USUAL_NAMES = { subject: ['id'], along: ['time'], by: ['dvid', 'cmt'] };

export const varies = ({ values }: Column): boolean => values.some((value) => value !== values[0]);

/** A DVID that is the same all through does not hide a CMT that is not. */
export function endpointColumn(parts: ModelParts, observations: Observations): Column | undefined {
  const found = USUAL_NAMES.by.flatMap((name) => usualColumn(parts, observations, [name]) ?? []);
  return found.find(varies) ?? found.at(0);
}
