/** What a report says of an optimum or a posterior, and the same numbers as a table to keep. It draws nothing. */
import type { Summary } from '../draws/convergence.js';
import { SUMMARY_COLUMNS, summaryCells } from '../draws/table.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { rowsOfLog } from '../fit/search-log.js';
import { CompiledModel } from '../model/model.js';
import { printoutFor } from '../regression/explain.js';
import type { Note } from '../support/notes/note.js';
import { sum } from '../support/statistics.js';
import type { Report } from './page.js';
import type { Presented } from './presented.js';
import { reportedFactsOf, sourceOf } from './words.js';

export type Rows = (string | number)[][];

/** With a header. Under REML the coefficients come first. */
export function estimateRows({ model, formulas }: Presented, optimum: Optimum): Rows {
  const { hyper } = CompiledModel.partsOf(model);
  const estimates = hyper.flatten('optimum', optimum.hyper);
  const errors = hyper.flatten('optimum', optimum.standardErrors);
  const integrated = formulas?.main.reml ? (printoutFor(optimum)?.coefficients ?? []) : [];
  return [
    ['name', 'estimate', 'standardError'],
    ...integrated.map(({ name, estimate, standardError }) => [name, estimate, standardError]),
    ...hyper.elementNames().map((name, i) => [name, estimates[i], errors[i]]),
  ];
}

export const summaryRows = (summary: Record<string, Summary>): Rows => [
  ['name', ...SUMMARY_COLUMNS],
  ...Object.entries(summary).map(([name, row]) => [name, ...SUMMARY_COLUMNS.map((column) => row[column])]),
];

export const outcomeOf = ({ status, logMarginal }: Optimum): string =>
  status === 'converged'
    ? `Log marginal: ${logMarginal.toFixed(6)}`
    : `The fit failed (${status}). These are the best values reached.`;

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
  const brief = (value: string | number): string =>
    typeof value === 'string' ? value : Number.isNaN(value) ? '-' : value.toPrecision(6);
  const rows = estimateRows(presented, optimum)
    .slice(1)
    .map((row) => row.map(brief));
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

export function runOf(fit: Fit): Run {
  const { method, seed, draws, notes } = fit;
  const { chains = [], remarks = [] } = Fit.contentsOf(fit) ?? {};
  return {
    method,
    seed,
    draws,
    notes,
    remarks,
    summary: fit.summary(),
    lengths: chains.map(({ length }) => length),
  };
}

/** `facts` say what was fitted. */
export function posteriorReport(run: Run, facts: readonly string[]): Report {
  const { method, seed, lengths, summary, remarks, notes, draws } = run;
  const rows = Object.entries(summary).map(([name, row]) => [name, ...summaryCells(row)]);
  const chains = `${lengths.length} ${lengths.length === 1 ? 'chain' : 'chains'}`;
  return {
    title: 'Posterior of the hyperparameters',
    facts: [...facts, `${sum(lengths)} draws by ${method} in ${chains}, with seed ${seed}.`, ...remarks],
    tables: [{ rows: [['', ...SUMMARY_COLUMNS], ...rows] }],
    notes,
    draws,
    isPosterior: true,
    hasTraces: method === 'nuts' || method === 'joint',
  };
}
