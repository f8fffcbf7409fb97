/** Results as a table, a summary file and a report. */
import { join } from 'node:path';
import { formatSummary } from '../draws/table.js';
import type { Fit } from '../fit/fit.js';
import type { Optimum, SearchStep } from '../fit/optimum.js';
import { rowsOfLog } from '../fit/search-log.js';
import { rowsOfRecords } from '../io/analyses.js';
import { toCsv } from '../io/csv.js';
import { printoutFor } from '../regression/explain.js';
import { estimateRows, optimumReport, outcomeOf, posteriorReport, summaryRows } from '../report/contents.js';
import type { Estimate } from '../report/estimate.js';
import type { Report } from '../report/page.js';
import { choicesOf, levelsOf, reportedFactsOf } from '../report/words.js';
import { Notes, warningsOf } from '../support/notes/note.js';
import { formatTable, printable, formatTables } from '../support/printing.js';
import type { Loaded } from './load.js';
import { save } from './results-folder.js';
import { OPTIMUM_FORMAT, type SavedRun } from './saved-run.js';
import { printResult, unshown } from './terminal.js';
import { COMMAND } from './vocabulary.js';

/** The plotting library loads slowly, so only now. */
export async function saveReport(
  path: string,
  report: Report,
  loaded?: Loaded,
  estimate?: Estimate,
): Promise<void> {
  const { pageOf } = await import('../report/compose.js');
  save(path, await pageOf(report, COMMAND, loaded, estimate));
}

export function reportOf(run: SavedRun, loaded?: Loaded): Report {
  const [{ method, seed, facts = [] }] = run.chains;
  const lengths = run.chains.map(({ values }) => values.length);
  return posteriorReport(
    { ...run, method, seed, lengths },
    loaded ? reportedFactsOf(loaded, 'posterior') : facts,
  );
}

export async function saveSummary(folder: string, run: SavedRun, loaded?: Loaded, fit?: Fit): Promise<void> {
  save(join(folder, 'summary.csv'), toCsv(summaryRows(run.summary)));
  await saveReport(join(folder, 'report.html'), reportOf(run, loaded), loaded, fit);
}

/** As `optimum.json` and `--json` have it. */
export function optimumRecord(loaded: Loaded, optimum: Optimum) {
  const notes = [...new Notes([...loaded.notes, ...optimum.notes])];
  const { coefficients, smooths = [] } = printoutFor(optimum) ?? {};
  return {
    format: OPTIMUM_FORMAT,
    fingerprint: loaded.fingerprint,
    ...optimum,
    notes,
    message: warningsOf(notes, COMMAND).join(' ') || undefined,
    coefficients,
    ...(smooths.length > 0 && { smooths }),
    backend: loaded.model.backend,
    levels: levelsOf(loaded),
    description: loaded.model.description,
  };
}

export async function saveEstimates(folder: string, loaded: Loaded, optimum: Optimum): Promise<void> {
  save(join(folder, 'summary.csv'), toCsv(estimateRows(loaded, optimum)));
  const { notes, smooths } = optimumRecord(loaded, optimum);
  if (smooths) save(join(folder, 'smooths.csv'), toCsv(rowsOfRecords(smooths)));
  const report = optimumReport(loaded, optimum, notes);
  await saveReport(
    join(folder, 'report.html'),
    report,
    loaded,
    optimum.status === 'converged' ? optimum : undefined,
  );
}

function formatLog(log: readonly SearchStep[]): string {
  const rows = rowsOfLog(log);
  const numbers = formatTable(rows.map((row) => row.slice(0, -1))).split('\n');
  return numbers.map((line, i) => `${line}  ${printable(rows[i][2])}`).join('\n');
}

export function printOptimum(loaded: Loaded, optimum: Optimum, json?: boolean): void {
  const record = optimumRecord(loaded, optimum);
  const printout = printoutFor(optimum);
  if (optimum.log && !json) printResult(false, record, `${formatLog(optimum.log)}\n`);
  if (printout)
    return printResult(json, record, formatTables({ ...printout, notes: unshown(record.notes) }, COMMAND));
  const [{ rows }] = optimumReport(loaded, optimum, []).tables;
  const facts = [...choicesOf(loaded, 'optimum'), outcomeOf(optimum)].map(printable).join('\n');
  printResult(json, record, `${formatTable(rows)}\n\n${facts}`, record.notes);
}

export function printRun(run: SavedRun, status: Fit['status'], json?: boolean, loaded?: Loaded): void {
  const { chains, summary, remarks, notes, weighing, superchains } = run;
  const [{ method, seed, facts = [] }] = chains;
  const transitions = chains.flatMap(({ sampler }) => sampler);
  const result = {
    status,
    method,
    seed,
    backend: loaded?.model.backend,
    draws: chains.map(({ values }) => values.length),
    summary,
    divergences: transitions.filter(({ divergent }) => divergent).length,
    solverFailures: weighing?.solverFailures ?? transitions.filter(({ failure }) => failure).length,
    approximation: weighing?.approximation,
    logEvidence: weighing?.logEvidence,
    superchains,
    notes,
    warnings: warningsOf(notes, COMMAND),
    levels: levelsOf(loaded),
    description: loaded?.model.description,
  };
  const said = [facts.map(printable).join('\n'), ...remarks].filter(Boolean);
  printResult(json, result, [formatSummary(summary), ...said].join('\n\n'), notes);
}
