/** What a report says of an optimum or a posterior, and the same numbers as a table to keep. It draws nothing. */
import type { Summary } from '../draws/convergence.js';
import { SUMMARY_COLUMNS, summaryTable, withoutMirrors } from '../draws/table.js';
import { Fit } from '../fit/fit.js';
import { wordsForError, type Optimum } from '../fit/optimum.js';
import { rowsOfLog } from '../fit/search-log.js';
import { CompiledModel } from '../model/model.js';
import { estimatesIn, type Estimate } from '../regression/estimates.js';
import { printoutFor } from '../regression/explain.js';
import type { Note } from '../support/notes/note.js';
import { sum } from '../support/statistics.js';
import type { Report } from './page.js';
import type { Presented } from './presented.js';
import { reportedFactsOf, sourceOf } from './words.js';

export type Rows = (string | number)[][];

const ESTIMATE_COLUMNS = ['estimate', 'standardError', 'lower', 'upper', 'df', 'pValue'] as const;

const estimatesOf = ({ model, formulas }: Presented, optimum: Optimum): Estimate[] =>
  estimatesIn(optimum, CompiledModel.partsOf(model).hyper, formulas);

/** With a header, and every element of a correlation matrix. Under REML the coefficients come first. */
export function estimateRows(presented: Presented, optimum: Optimum): Rows {
  const estimates = estimatesOf(presented, optimum);
  return [
    ['name', ...ESTIMATE_COLUMNS],
    ...estimates.map((row) => [row.name, ...ESTIMATE_COLUMNS.map((column) => row[column] ?? NaN)]),
  ];
}

export const summaryRows = (summary: Record<string, Summary>): Rows => [
  ['name', ...SUMMARY_COLUMNS],
  ...Object.entries(summary).map(([name, row]) => [name, ...SUMMARY_COLUMNS.map((column) => row[column])]),
];

export const outcomeOf = (optimum: Optimum): string =>
  optimum.status === 'converged'
    ? `Log marginal: ${optimum.logMarginal.toFixed(6)}${wordsForError(optimum)}`
    : `The fit failed (${optimum.status}). These are the best values reached.`;

/** A regression's optimum must have its printout. */
export function optimumReport(presented: Presented, optimum: Optimum, notes: readonly Note[]): Report {
  const printout = printoutFor(optimum);
  const searchLog = optimum.log && rowsOfLog(optimum.log);
  if (printout)
    return {
      title: 'Estimates',
      tables: printout.tables,
      searchLog,
      notes,
      facts: [...printout.facts, sourceOf(presented)],
    };
  const brief = (value: number): string => (Number.isNaN(value) ? '-' : value.toPrecision(6));
  const rows = estimatesOf(presented, optimum)
    .filter(({ isMirror }) => !isMirror)
    .map(({ name, estimate, standardError }) => [name, brief(estimate), brief(standardError)]);
  return {
    title: 'Estimates of the hyperparameters',
    facts: [...reportedFactsOf(presented, 'optimum'), outcomeOf(optimum)],
    tables: [{ rows: [['', 'estimate', 'std. error'], ...rows] }],
    searchLog,
    notes,
  };
}

/** Draws, from a fit or from files. */
export interface Run extends Pick<Fit, 'method' | 'seed' | 'draws'> {
  /** The draws in each chain. */
  readonly lengths: readonly number[];
  readonly summary: Record<string, Summary>;
  readonly remarks: readonly string[];
  readonly notes: readonly Note[];
}

/** With the coefficients under REML. */
export const tabulated = (fit: Fit): Record<string, Summary> => ({
  ...Fit.contentsOf(fit)?.integrated,
  ...fit.summary(),
});

export function runOf(fit: Fit): Run {
  const { method, seed, draws, notes } = fit;
  const { chains = [], remarks = [] } = Fit.contentsOf(fit) ?? {};
  return {
    method,
    seed,
    draws,
    notes,
    remarks,
    summary: tabulated(fit),
    lengths: chains.map(({ length }) => length),
  };
}

/** `facts` say what was fitted. */
export function posteriorReport(run: Run, facts: readonly string[]): Report {
  const { method, seed, lengths, summary, remarks, notes, draws } = run;
  const plotted = withoutMirrors(summary).flatMap(([name]) =>
    Object.hasOwn(draws, name) ? [[name, draws[name]] as const] : [],
  );
  const chains = `${lengths.length} ${lengths.length === 1 ? 'chain' : 'chains'}`;
  return {
    title: 'Posterior of the hyperparameters',
    facts: [...facts, `${sum(lengths)} draws by ${method} in ${chains}, with seed ${seed}.`, ...remarks],
    tables: [{ rows: summaryTable(summary) }],
    notes,
    draws: Object.fromEntries(plotted),
    isPosterior: true,
    hasTraces: method === 'nuts' || method === 'joint',
  };
}
