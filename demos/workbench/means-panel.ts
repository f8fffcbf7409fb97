/** Marginal means and their contrasts. They go as soon as an option changes. */
import { rowsOfRecords } from '../../src/io/analyses.js';
import { toCsv } from '../../src/io/csv.js';
import { tablesOfMeans } from '../../src/regression/analysis/means-tables.js';
import { download, element, fill } from '../shell/elements.js';
import { Controls } from './controls.js';
import type { Jobs } from './jobs.js';
import { MEANS } from './options.js';
import { shownTables } from './tables.js';
import { FOR_SAVED_FIT } from './vocabulary.js';

export function meansPanel(jobs: Jobs, saved: string, columns: readonly string[]): HTMLElement {
  const controls = new Controls(MEANS);
  controls.offerColumns(columns);
  const status = element('p', { id: 'means-status', role: 'status' });
  const answer = element('div', { id: 'means' });

  function clear(): void {
    jobs.abandon(status);
    status.textContent = '';
    status.className = '';
    fill(answer);
  }

  async function ask(): Promise<void> {
    clear();
    const result = (await jobs.run({ means: controls.values(), of: saved }, status))?.means;
    if (!result) return;
    const downloads = (['means', 'contrasts'] as const).map(
      (name) =>
        result[name].length > 0 &&
        download(`Download the ${name}`, `${name}.csv`, () => toCsv(rowsOfRecords(result[name]))),
    );
    fill(
      answer,
      ...shownTables(tablesOfMeans(result), FOR_SAVED_FIT),
      element('div', { className: 'controls' }, ...downloads),
    );
  }

  return element(
    'section',
    { oninput: clear },
    element('h2', {}, 'Marginal means'),
    element('div', { className: 'controls' }, ...Object.values(controls.labels)),
    element(
      'div',
      { className: 'controls' },
      element('button', { type: 'button', onclick: ask }, 'Give the means'),
    ),
    status,
    answer,
  );
}
