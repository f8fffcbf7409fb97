/** Pieces that several pages share, for a posterior. */
import { SUMMARY_COLUMNS, summaryCells } from '../../src/draws/table.js';
import type { Summary } from '../../src/index.js';
import { densityPlot, tracePlot } from '../../src/report/plots.js';
import { element, figure, table, type Child } from './elements.js';
import { inPage } from './wording.js';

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
  warnings.map((text) => element('p', { className: 'doubtful' }, inPage(text)));

export function drawSampled(
  { draws, summary, warnings }: Partial<Sampled>,
  labels: Record<string, string> = {},
): Child[] {
  const variables = Object.entries(draws ?? {}).map(([name, chains]) => ({
    label: labels[name] ?? name,
    chains,
  }));
  // Importance sampling gives one set of draws, in no order.
  const plots = variables.some(({ chains }) => chains.length > 1)
    ? figure(
        "NUTS's draws after warm-up, with a colour for each chain",
        variables.map(({ label, chains }) => tracePlot(label, chains)),
        'half',
      )
    : draws &&
      figure(
        'The posterior of each hyperparameter',
        variables.map(({ label, chains }) => densityPlot(label, chains[0])),
        'half',
      );
  return [plots, summary && summaryTable(summary), ...warningsOf(warnings)];
}
