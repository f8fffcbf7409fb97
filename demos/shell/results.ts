/** Pieces that several pages share, for the results of NUTS. */
import { SUMMARY_COLUMNS, summaryCells } from '../../src/draws/table.js';
import type { Summary } from '../../src/index.js';
import { tracePlot } from '../../src/report/plots.js';
import { element, figure, table, type Child } from './elements.js';

export interface Sampled {
  readonly draws: Record<string, number[][]>;
  readonly summary: Record<string, Summary>;
  readonly warnings: string[];
}

const summaryTable = (summary: Record<string, Summary>): HTMLElement =>
  table([
    ['', ...SUMMARY_COLUMNS],
    ...Object.entries(summary).map(([name, row]) => [name, ...summaryCells(row)]),
  ]);

export const warningsOf = (warnings: readonly string[] = []): Child[] =>
  warnings.map((text) => element('p', { className: 'doubtful' }, text));

export function drawSampled(
  { draws, summary, warnings }: Partial<Sampled>,
  labels: Record<string, string> = {},
): Child[] {
  const traces = Object.entries(draws ?? {}).map(([name, chains]) => tracePlot(labels[name] ?? name, chains));
  return [
    draws && figure('Draws after warm-up, with a colour for each chain', traces, 'half'),
    summary && summaryTable(summary),
    ...warningsOf(warnings),
  ];
}
