/** A job's results, from its journals alone: as text, as tables and as a report. */
import { join } from 'node:path';
import type { Comparison } from '../../fit/compare.js';
import { toCsv } from '../../io/csv.js';
import { summariseComparison } from '../../refits/bootstrap/compare.js';
import { summarise, type Origin, type Replicate } from '../../refits/bootstrap/summary.js';
import { byCoefficient, tidyRowsOf, type OutcomeFit, type TidyRow } from '../../refits/estimates.js';
import type { Rows } from '../../report/contents.js';
import type { Report } from '../../report/page.js';
import { bootstrapReport, comparisonReport, outcomesReport } from '../../report/refits.js';
import { warningsOf, type Note } from '../../support/notes/note.js';
import { formatTable, printable } from '../../support/printing.js';
import { EXIT } from '../failure.js';
import { saveReport } from '../present.js';
import { REFITS_FILE, save } from '../results-folder.js';
import { printResult } from '../terminal.js';
import { COMMAND } from '../vocabulary.js';
import type { Merged } from './journal.js';

export interface OutcomesDetails {
  /** What was fitted, and what holds for every outcome. */
  readonly facts: readonly string[];
  readonly notes: readonly Note[];
}

export interface BootstrapDetails {
  readonly facts: readonly string[];
  readonly origin: Origin;
  readonly level: number;
  /** For a test. */
  readonly comparison?: Omit<Comparison, 'notes' | 'warnings'> & { readonly precision: 32 | 64 };
}

export interface Results {
  readonly report: Report;
  /** By the name of the file. */
  readonly tables: Record<string, Rows>;
  readonly json: object;
  /** Whether every fit has been made, and some have not failed. */
  readonly isSuccess: boolean;
  /** For figures. */
  readonly rows?: readonly TidyRow[];
}

export const TIDY_HEADER = [
  'outcome',
  'name',
  'estimate',
  'standardError',
  'df',
  'statistic',
  'p',
  'fdr',
  'status',
  'logLikelihood',
  'rows',
  'notes',
  'message',
];

export const cellsOf = ({ fit, name, estimate, standardError, df, z, p, fdr }: TidyRow): Rows[number] => [
  fit.outcome,
  name,
  estimate,
  standardError,
  df ?? NaN,
  z,
  p,
  fdr,
  fit.status,
  fit.logLikelihood,
  fit.rows,
  [...new Set(fit.notes.map(({ code }) => code))].join(' '),
  warningsOf(fit.notes, COMMAND).join(' '),
];

function ofOutcomes({ details, results: fits, gaps }: Merged<OutcomesDetails, OutcomeFit>): Results {
  const rows = tidyRowsOf(fits, gaps.length === 0);
  const report = outcomesReport(fits, rows, details.facts, [...gaps, ...details.notes]);
  const failures = fits.filter(({ status }) => status !== 'converged').length;
  const discoveries = [...byCoefficient(rows)].map(([name, family]) => [
    name,
    family.filter(({ fdr }) => fdr <= 0.05).length,
  ]);
  return {
    report,
    rows,
    tables: { 'summary.csv': [TIDY_HEADER, ...rows.map(cellsOf)] },
    json: {
      outcomes: fits.length,
      failures,
      ...(gaps.length === 0 && { discoveries: Object.fromEntries(discoveries) as object }),
    },
    isSuccess: gaps.length === 0 && failures < fits.length,
  };
}

/** A row for each refit, with NA in one that failed. */
const refitRows = ({ names }: Origin, replicates: readonly Replicate[]): Rows => [
  [...names],
  ...replicates.map(({ values }) => names.map((_, i) => values?.[i] ?? NaN)),
];

function ofBootstrap({ details, results, gaps }: Merged<BootstrapDetails, Replicate>): Results {
  const { facts, level, comparison } = details;
  const origin = { ...details.origin, notes: [...gaps, ...details.origin.notes] };
  const refits = refitRows(origin, results);
  const isSuccess = gaps.length === 0 && results.some(({ values }) => values);
  if (comparison) {
    const { precision, ...plain } = comparison;
    const test = summariseComparison(plain, origin, results, precision);
    const columns = [
      'statistic',
      'degreesOfFreedom',
      'pValue',
      'mcse',
      'chiSquaredPValue',
      'failures',
    ] as const;
    const summary = [[...columns], columns.map((column) => test[column])];
    const tables = { 'summary.csv': summary, [REFITS_FILE]: refits };
    return {
      report: comparisonReport(test, facts),
      tables,
      json: { ...test, draws: test.draws.length },
      isSuccess,
    };
  }
  const bootstrap = summarise(origin, results, level);
  const { summary, failures, seed } = bootstrap;
  const columns = ['estimate', 'bias', 'standardError', 'lower', 'upper', 'mcse'] as const;
  const rows = Object.entries(summary).map(([name, row]) => [name, ...columns.map((column) => row[column])]);
  return {
    report: bootstrapReport(bootstrap, facts),
    tables: { 'summary.csv': [['name', ...columns], ...rows], [REFITS_FILE]: refits },
    json: { draws: results.length - failures, failures, level, seed, summary },
    isSuccess,
  };
}

export const resultsOf = (merged: Merged<unknown, unknown>): Results =>
  merged.job.kind === 'outcomes'
    ? ofOutcomes(merged as Merged<OutcomesDetails, OutcomeFit>)
    : ofBootstrap(merged as Merged<BootstrapDetails, Replicate>);

export async function saveResults(folder: string, { tables, report, rows }: Results): Promise<void> {
  for (const [name, table] of Object.entries(tables)) save(join(folder, name), toCsv(table));
  const figures = rows && (await import('../../report/discoveries.js')).discoveryFigures(rows);
  await saveReport(join(folder, 'report.html'), { ...report, figures });
}

/** Returns the exit code. */
export function printResults({ report, json, isSuccess }: Results, asJson?: boolean): number {
  const { facts, tables, notes } = report;
  const text = [
    facts.map(printable).join('\n'),
    ...tables.map(({ title = '', rows }) => `${printable(title)}:\n${formatTable(rows)}`),
  ];
  const record = {
    status: isSuccess ? 'complete' : 'failed',
    ...json,
    notes,
    warnings: warningsOf(notes, COMMAND),
  };
  printResult(asJson, record, text.join('\n\n'), notes);
  return isSuccess ? EXIT.success : EXIT.failedFit;
}
