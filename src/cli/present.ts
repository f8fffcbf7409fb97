/** Results as a table, a summary file and a report. */
import { join } from 'node:path';
import { formatSummary, printable, SUMMARY_COLUMNS, summaryCells } from '../draws/table.js';
import type { Fit } from '../fit/fit.js';
import { toCsv } from '../io/csv.js';
import type { Report } from '../report/page.js';
import { factsOf, glossaryOf, levelsOf, remarksOn, withColumn } from './description.js';
import type { Estimate } from './estimate.js';
import type { Loaded } from './load.js';
import { save } from './results-folder.js';
import { isFromNuts, type SavedRun } from './saved-run.js';
import { printResult } from './terminal.js';
import { inCommand } from './wording.js';

/** With the model's glossary, and given an estimate its figures. The plotting library loads slowly, so only now. */
export async function saveReport(
  path: string,
  report: Report,
  loaded?: Loaded,
  estimate?: Estimate,
): Promise<void> {
  const figures = loaded && estimate && (await (await import('./figures.js')).figuresOf(loaded, estimate));
  const glossary = loaded && glossaryOf(loaded, !report.draws);
  const tables = report.tables.map((table) => ({
    ...table,
    rows: table.rows.map(([name, ...cells]) => [loaded ? withColumn(loaded, name) : name, ...cells]),
  }));
  const warnings = report.warnings.map(inCommand);
  save(
    path,
    (await import('../report/page.js')).reportPage({ ...report, tables, warnings, glossary, figures }),
  );
}

export function reportOf({ chains, summary, warnings, remarks, draws }: SavedRun, loaded?: Loaded): Report {
  const [{ method, seed }] = chains;
  const count = chains.reduce((total, { values }) => total + values.length, 0);
  const rows = Object.entries(summary).map(([name, row]) => [name, ...summaryCells(row)]);
  return {
    title: 'Posterior of the hyperparameters',
    facts: [
      ...(loaded ? factsOf(loaded) : []),
      `${count} draws by ${method} in ${chains.length} ${chains.length === 1 ? 'chain' : 'chains'}, with seed ${seed}.`,
      ...remarks,
    ],
    tables: [{ rows: [['', ...SUMMARY_COLUMNS], ...rows] }],
    warnings,
    draws,
    hasTraces: isFromNuts(chains[0]),
  };
}

export async function saveSummary(folder: string, run: SavedRun, loaded?: Loaded, fit?: Fit): Promise<void> {
  const rows = Object.entries(run.summary).map(([name, row]) => [
    name,
    ...SUMMARY_COLUMNS.map((column) => row[column]),
  ]);
  save(join(folder, 'summary.csv'), toCsv([['name', ...SUMMARY_COLUMNS], ...rows]));
  await saveReport(join(folder, 'report.html'), reportOf(run, loaded), loaded, fit);
}

export function printRun(run: SavedRun, status: Fit['status'], json?: boolean, loaded?: Loaded): void {
  const { chains, summary, remarks, weighing, superchains } = run;
  const [[{ method, seed }], warnings] = [chains, run.warnings.map(inCommand)];
  const transitions = chains.flatMap(({ sampler }) => sampler);
  const result = {
    ...{ status, method, seed, backend: loaded?.model.backend },
    ...{ draws: chains.map(({ values }) => values.length), summary },
    divergences: transitions.filter(({ divergent }) => divergent).length,
    solverFailures: weighing?.solverFailures ?? transitions.filter(({ failure }) => failure).length,
    ...{ approximation: weighing?.approximation, logEvidence: weighing?.logEvidence, superchains },
    ...{ warnings, levels: levelsOf(loaded) },
  };
  const said = [...(loaded ? remarksOn(loaded) : []).map(printable), ...remarks];
  printResult(json, result, [formatSummary(summary), ...said].join('\n\n'), warnings);
}
