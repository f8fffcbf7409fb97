/** The report: one page with no scripts and nothing to fetch. It is built as a DOM, so names stay text. */
import type { PlotOptions } from '@observablehq/plot';
import { isExact, type FitCheck, type PointCheck } from '../model-checks/check.js';
import { worded, type Note } from '../support/notes/note.js';
import type { Vocabulary } from '../support/notes/remedies.js';
import { thinned } from '../support/statistics.js';
import { drawPlot } from './axes.js';
import { densityPlot, HALF, scatterPlot, tracePlot, type Figure } from './plots.js';
import { blankDocument } from './svg.js';

export interface Report {
  readonly title: string;
  readonly facts: readonly string[];
  readonly notes: readonly Note[];
  /** The first row of each is its header. */
  readonly tables: readonly {
    readonly title?: string;
    readonly rows: readonly (readonly string[])[];
    /** To stand under it. */
    readonly facts?: readonly string[];
    readonly notes?: readonly Note[];
  }[];
  readonly draws?: Record<string, number[][]>;
  readonly isPosterior?: boolean;
  /** Whether the draws' order means anything, as it does in a Markov chain. */
  readonly hasTraces?: boolean;
  /** What each hyperparameter means, and its prior. */
  readonly glossary?: readonly (readonly string[])[];
  readonly searchLog?: readonly (readonly string[])[];
  readonly figures?: readonly Figure[];
  readonly check?: FitCheck | PointCheck;
}

const MOST_PLOTTED = 12;

/** Plots are drawn again at this width for a phone, so that their text need not shrink. */
const NARROW = 350;

const STYLE = `
  body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 58rem; margin: 2rem auto; padding: 0 1rem }
  h2 { margin-top: 2rem; border-bottom: 1px solid #d8dde5 }
  h1 { font-size: 1.6rem } p { overflow-wrap: anywhere } .fact { margin: 0.15rem 0 }
  .scroll { overflow-x: auto; margin: 1rem 0 } .glossary th, .glossary td { text-align: left; vertical-align: top; white-space: normal }
  figure { display: inline-block; margin: 0.5rem 0; max-width: 100% } figure svg { display: block !important } .narrow { display: none }
  @media (max-width: 600px) {
    .wide { display: none } .narrow { display: block }
    .cards tr, .cards td { display: block; text-align: left; white-space: normal } .cards tr:first-child { display: none }
    .cards tr { padding: 0.4rem 0; border-top: 1px solid #d8dde5 } .cards td:first-child { font-weight: 600 }
    .cards td { padding: 0 } .cards td:empty { display: none !important }
    .cards:not(.glossary) td + td { display: inline-block; margin-right: 0.9rem; white-space: nowrap }
    .cards td[data-label]::before { content: attr(data-label) ' '; color: #667085 }
  }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums }
  th, td { padding: 0.2rem 0.7rem; text-align: right; white-space: nowrap } th:first-child, td:first-child { text-align: left; white-space: normal; overflow-wrap: anywhere; min-width: 5rem }
  tr:first-child { border-bottom: 1px solid #8a94a3 }
  svg { display: inline-block !important; max-width: 100%; height: auto; vertical-align: top }
  .good, .doubtful, .bad, .note { padding: 0.6rem 1rem; border-left: 4px solid } .note { border-color: #d8dde5 }
  .good { border-color: #2f8f4e; background: #eef8f1 } .doubtful { border-color: #c98a00; background: #fff8e5 }
  .bad { border-color: #c2452d; background: #fdeeea }`;

const EXACTNESS =
  'The approximation is exact for this model, as it is when the likelihood is normal and linear in the latent values. Every ' +
  'correction was zero but for rounding, so there is nothing to plot.';

/** Remedies are put in the words of `vocabulary`. */
export function reportPage(report: Report, vocabulary?: Vocabulary): string {
  const { title, tables, draws, hasTraces, glossary, figures = [], check, searchLog } = report;
  const document = blankDocument();
  const add = (
    tag: string,
    text = '',
    attributes: Record<string, string> = {},
    parent: Element = document.body,
  ): Element => {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  // On a phone, a table that is too wide becomes a card for each row, so that no number is cut off.
  const addTable = (
    rows: Report['tables'][number]['rows'],
    kind = rows[0].length > 3 ? 'cards' : '',
  ): void => {
    const element = add('table', '', { class: kind }, add('div', '', { class: 'scroll' }));
    rows.forEach((cells, i) => {
      const row = add('tr', '', {}, element);
      cells.forEach((cell, j) =>
        add(i === 0 ? 'th' : 'td', cell, i > 0 && j > 0 ? { 'data-label': rows[0][j] } : {}, row),
      );
    });
  };
  function addWords({ facts = [], notes = [] }: Partial<Pick<Report, 'facts' | 'notes'>>): void {
    for (const fact of facts) add('p', fact, { class: 'fact' });
    for (const note of notes)
      add('p', worded(note, vocabulary), { class: note.level === 'warning' ? 'doubtful' : 'note' });
  }
  function addPlots(plots: readonly PlotOptions[]): void {
    const isWide = plots.some(({ width = 0 }) => width > HALF);
    add('div', '', isWide ? { class: 'wide' } : {}).append(...plots.map((plot) => drawPlot(plot, document)));
    if (isWide)
      add('div', '', { class: 'narrow' }).append(
        ...plots.map((plot) => drawPlot({ ...plot, width: NARROW }, document)),
      );
  }

  add('meta', '', { charset: 'utf-8' }, document.head);
  add('meta', '', { name: 'viewport', content: 'width=device-width' }, document.head);
  add(
    'meta',
    '',
    { 'http-equiv': 'Content-Security-Policy', content: "default-src 'none'; style-src 'unsafe-inline'" },
    document.head,
  );
  add('title', 'tfjs-laplace report', {}, document.head);
  add('style', STYLE, {}, document.head);
  add('h1', title);
  addWords(report);
  for (const table of tables) {
    if (table.title) add('h2', table.title);
    addTable(table.rows);
    addWords(table);
  }
  if (glossary) {
    add('h2', 'What the hyperparameters mean');
    addTable(glossary, 'cards glossary');
  }

  if (check) {
    add('h2', 'Can the approximation be trusted?');
    for (const note of check.notes) add('p', worded(note, vocabulary), { class: check.verdict });
    if (isExact(check)) add('p', EXACTNESS);
    else if ('shifts' in check) {
      const rows = Object.entries(check.shifts).map(([name, s]) => [
        name,
        s.mean.toPrecision(4),
        s.correctedMean.toPrecision(4),
        `${s.shift.toFixed(2)} ± ${s.mcse.toFixed(2)}`,
      ]);
      addTable([['', 'mean', 'corrected mean', 'shift in sds'], ...rows]);
      add(
        'p',
        'The error in the log marginal at each draw. A level cloud does no harm; a slope moves the posterior.',
      );
      const plotted = Object.entries(check.draws).slice(0, MOST_PLOTTED);
      addPlots(
        plotted.map(([name, values]) =>
          scatterPlot(
            values.map((value, i) => [value, check.corrections[i]]),
            name,
            'correction',
          ),
        ),
      );
    }
  }
  for (const figure of figures) {
    add('h2', figure.title);
    add('p', figure.caption);
    addPlots(figure.plots);
  }
  const variables = Object.entries(draws ?? {}).filter(([, chains]) =>
    chains.some(({ length }) => length > 1),
  );
  if (variables.length > 0) {
    add('h2', hasTraces ? 'Traces and densities' : 'Densities');
    if (hasTraces) add('p', 'A colour for each chain.');
    if (variables.length > MOST_PLOTTED)
      add('p', `The first ${MOST_PLOTTED} of ${variables.length} hyperparameters are shown.`);
    addPlots(
      variables
        .slice(0, MOST_PLOTTED)
        .flatMap(([name, chains]) => [
          ...(hasTraces ? [tracePlot(name, chains)] : []),
          densityPlot(name, thinned(chains.flat(), 4000)),
        ]),
    );
  }
  if (searchLog) {
    add('h2', 'How the search went');
    addTable(searchLog, 'glossary');
  }
  return `<!doctype html>\n${document.documentElement.outerHTML}\n`;
}
