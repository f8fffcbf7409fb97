/** Pieces that several pages share, for a posterior. */
import { summaryTable } from '../../src/draws/table.js';
import type { Summary } from '../../src/index.js';
import { densityPlot, tracePlot } from '../../src/report/plots.js';
import { worded, type Note } from '../../src/support/notes/note.js';
import { element, figure, table, type Child } from './elements.js';
import { PAGE } from './vocabulary.js';

export interface Sampled {
  readonly draws: Record<string, number[][]>;
  readonly summary: Record<string, Summary>;
  readonly notes: readonly Note[];
}

/** In the page's own words. */
export const paragraphsOf = (notes: readonly Note[] = [], vocabulary = PAGE): Child[] =>
  notes.map((note) =>
    element('p', { className: note.level === 'warning' ? 'doubtful' : 'aside' }, worded(note, vocabulary)),
  );

export function drawSampled(
  { draws, summary, notes }: Partial<Sampled>,
  labels: Record<string, string> = {},
): Child[] {
  // A run that was stopped may have no draws to plot.
  const variables = Object.entries(draws ?? {})
    .filter(([, chains]) => chains.some(({ length }) => length > 1))
    .map(([name, chains]) => ({ label: labels[name] ?? name, chains }));
  if (variables.length === 0) return paragraphsOf(notes);
  // Importance sampling gives one set of draws, in no order.
  const plots = variables.some(({ chains }) => chains.length > 1)
    ? figure(
        "NUTS's draws after warm-up, with a colour for each chain",
        variables.map(({ label, chains }) => tracePlot(label, chains)),
        'half',
      )
    : figure(
        'The posterior of each hyperparameter',
        variables.map(({ label, chains }) => densityPlot(label, chains[0])),
        'half',
      );
  return [plots, summary && table(summaryTable(summary)), ...paragraphsOf(notes)];
}
