/** The results of a survival model, and their tables. */
import type { Note } from '../../support/notes/note.js';
import { brief, endsOf, percent, type Tables } from '../../support/printing.js';
import { labelsFrom, type RowLabels } from './row-labels.js';

export interface Estimated {
  readonly estimate: number;
  /** For a posterior, its sd. NaN if the data do not determine the estimate. */
  readonly standardError: number;
  readonly lower: number;
  readonly upper: number;
}

interface Noted {
  /** Of the intervals. */
  readonly level: number;
  readonly notes: Note[];
  /** The notes that are warnings, in words. */
  readonly message?: string;
}

/** `row` is a place in `at`, or in the data, from 0. It prints as tables. */
export interface Survival extends Noted {
  /** The chance of no event by each time. */
  readonly curves: (Estimated & { readonly row: number; readonly time: number })[];
  /** The time by which the event has come with each probability. */
  readonly quantiles: (Estimated & { readonly row: number; readonly probability: number })[];
}

/** It prints as a table. */
export interface HazardRatios extends Noted {
  /** Each has a coefficient's `name`, or else a `row` of `at`, and a `time` if any were given. */
  readonly ratios: (Estimated & { readonly name?: string; readonly row?: number; readonly time?: number })[];
}

function tableOf<Row extends Estimated>(
  title: string,
  { level, notes }: Noted,
  header: readonly string[],
  rows: readonly Row[],
  labelsOf: (row: Row) => string[],
): Tables['tables'] {
  if (rows.length === 0) return [];
  const isPosterior = notes.some(({ code }) => code === 'from-draws');
  const cells = rows.map((row) => [
    ...labelsOf(row),
    ...[row.estimate, row.standardError, row.lower, row.upper].map(brief),
  ]);
  const whole = [...header, 'Estimate', isPosterior ? 'Sd' : 'Std. error', ...endsOf(level)];
  return [{ title, rows: [whole, ...cells], labelColumns: header.length }];
}

export function tablesOfSurvival(result: Survival, labels: RowLabels): Tables {
  const { curves, quantiles, notes } = result;
  const tables = [
    ...tableOf('Survival', result, [...labels.header, 'Time'], curves, ({ row, time }) => [
      ...labels.cellsOf(row),
      String(time),
    ]),
    ...tableOf('Quantiles of the time', result, [...labels.header, 'Quantile'], quantiles, (each) => [
      ...labels.cellsOf(each.row),
      percent(each.probability),
    ]),
  ];
  return { facts: [], tables, notes };
}

export function tablesOfHazardRatios(result: HazardRatios, labels = labelsFrom([])): Tables {
  const { ratios, notes } = result;
  const areOfRows = ratios.some(({ row }) => row !== undefined);
  const hasTimes = ratios.some(({ time }) => time !== undefined);
  const header = [...(areOfRows ? labels.header : ['']), ...(hasTimes ? ['Time'] : [])];
  const title = areOfRows ? 'Hazard ratios, against the first row' : 'Hazard ratios';
  const tables = tableOf(title, result, header, ratios, ({ name = '', row, time }) => [
    ...(row === undefined ? [name] : labels.cellsOf(row)),
    ...(hasTimes ? [String(time)] : []),
  ]);
  return { facts: [], tables, notes };
}
