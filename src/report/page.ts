/** The report: one page with no scripts and nothing to fetch. It is built as a DOM, so names stay text. */
import type { PlotOptions } from '@observablehq/plot';
import type { FitCheck, PointCheck } from '../model-checks/check.js';
import { thinned } from '../support/statistics.js';
import { densityPlot, latentPlot, scatterPlot, tracePlot, type LatentCurve } from './plots.js';
import { blankDocument, render } from './svg.js';

export interface Report {
  readonly title: string;
  readonly facts: readonly string[];
  readonly warnings: readonly string[];
  /** The first row of each is its header. */
  readonly tables: readonly { readonly title?: string; readonly rows: readonly (readonly string[])[] }[];
  readonly draws?: Record<string, number[][]>;
  /** Whether the draws' order means anything, as it does in a Markov chain. */
  readonly hasTraces?: boolean;
  readonly latent?: LatentCurve;
  readonly check?: FitCheck | PointCheck;
}

const MOST_PLOTTED = 12;

const STYLE = `
  body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 58rem; margin: 2rem auto; padding: 0 1rem }
  h2 { margin-top: 2rem; border-bottom: 1px solid #d8dde5 }
  .scroll { overflow: auto; max-height: 32rem }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums }
  th, td { padding: 0.2rem 0.7rem; text-align: right } th:first-child, td:first-child { text-align: left }
  tr:first-child { border-bottom: 1px solid #8a94a3 }
  svg { display: inline-block !important; max-width: 100%; height: auto }
  .good, .doubtful, .bad { padding: 0.6rem 1rem; border-left: 4px solid }
  .good { border-color: #2f8f4e; background: #eef8f1 } .doubtful { border-color: #c98a00; background: #fff8e5 }
  .bad { border-color: #c2452d; background: #fdeeea }`;

export function reportPage({
  title,
  facts,
  warnings,
  tables,
  draws,
  hasTraces,
  latent,
  check,
}: Report): string {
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
  const addTable = (rows: Report['tables'][number]['rows']): void => {
    const element = add('table', '', {}, add('div', '', { class: 'scroll' }));
    rows.forEach((cells, i) => {
      const row = add('tr', '', {}, element);
      for (const cell of cells) add(i === 0 ? 'th' : 'td', cell, {}, row);
    });
  };
  const addPlots = (plots: PlotOptions[]): void =>
    add('div').append(...plots.map((plot) => render(plot, document)));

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
  for (const fact of facts) add('p', fact);
  for (const warning of warnings) add('p', warning, { class: 'doubtful' });
  for (const table of tables) {
    if (table.title) add('h2', table.title);
    addTable(table.rows);
  }

  if (check) {
    add('h2', 'Can the approximation be trusted?');
    add('p', check.message, { class: check.verdict });
    if ('shifts' in check) {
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
  if (latent) {
    add('h2', 'Latent values');
    add('p', 'Posterior means, within 1.96 standard deviations.');
    addPlots([latentPlot(latent)]);
  }
  const variables = Object.entries(draws ?? {}).filter(([, chains]) =>
    chains.some(({ length }) => length > 0),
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
  return `<!doctype html>\n${document.documentElement.outerHTML}\n`;
}
