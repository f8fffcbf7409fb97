/** Many fits of a regression as one table, with false-discovery rates. */
import type { Optimum } from '../fit/optimum.js';
import type { Definition } from '../model/compiled/varying.js';
import { statisticOf } from '../regression/analysis/sampling.js';
import { estimatesIn } from '../regression/estimates.js';
import { formulasOf } from '../regression/formula-model.js';
import type { Note } from '../support/notes/note.js';
import { twoSidedTail } from '../support/tails.js';

interface Estimate {
  readonly name: string;
  readonly estimate: number;
  readonly standardError: number;
  /** Whether it is a coefficient, for which 0 is a value to test. */
  readonly isTested: boolean;
  /** Satterthwaite's, for a test by t. */
  readonly df?: number;
}

/** What is kept of one outcome's fit. */
export interface OutcomeFit {
  readonly outcome: string;
  readonly status: Optimum['status'] | 'refused';
  readonly logLikelihood: number;
  readonly rows: number;
  readonly estimates: readonly Estimate[];
  readonly notes: readonly Note[];
}

function estimatesOf(optimum: Optimum, { spec, hyper }: Definition): Estimate[] {
  return estimatesIn(optimum, hyper, formulasOf(spec))
    .filter(({ isFree, isMirror }) => isFree && !isMirror)
    .map(({ name, estimate, standardError, df }) => ({
      name,
      estimate,
      standardError,
      isTested: df !== undefined,
      ...(Number.isFinite(df) && { df }),
    }));
}

/** A fit that failed has no estimates. Notes that are `common` to all the fits are left out. */
export function outcomeFitOf(
  outcome: string,
  optimum: Optimum,
  own: Definition | undefined,
  common: readonly Note[],
): OutcomeFit {
  const { status, logMarginal, outcomes, notes } = optimum;
  return {
    outcome,
    status: notes.some(({ code }) => code === 'outcome-refused') ? 'refused' : status,
    logLikelihood: logMarginal,
    rows: outcomes.count,
    estimates: own && status === 'converged' ? estimatesOf(optimum, own) : [],
    notes: notes.filter(({ text }) => !common.some((note) => note.text === text)),
  };
}

/** Benjamini and Hochberg's adjustment. A NaN is no test, and is not counted. */
export function falseDiscoveryRates(pValues: readonly number[]): number[] {
  const tested = [...pValues.keys()]
    .filter((i) => !Number.isNaN(pValues[i]))
    .sort((a, b) => pValues[b] - pValues[a]);
  const rates = pValues.map(() => NaN);
  let least = 1;
  tested.forEach((i, above) => {
    least = Math.min(least, (pValues[i] * tested.length) / (tested.length - above));
    rates[i] = least;
  });
  return rates;
}

export interface TidyRow extends Estimate {
  readonly fit: OutcomeFit;
  readonly z: number;
  readonly p: number;
  fdr: number;
}

const NO_ESTIMATE: Estimate = { name: '', estimate: NaN, standardError: NaN, isTested: false };

/** A row for each estimate, or one row for a fit that has none. They have no false-discovery rates yet. */
export const rowsOfFit = (fit: OutcomeFit): TidyRow[] =>
  (fit.estimates.length > 0 ? fit.estimates : [NO_ESTIMATE]).map((each) => {
    const z = each.isTested ? statisticOf(each) : NaN;
    return { ...each, fit, z, p: twoSidedTail(z, each.df), fdr: NaN };
  });

/** For each coefficient, its row in each fit. */
export function byCoefficient(rows: readonly TidyRow[]): Map<string, TidyRow[]> {
  const families = new Map<string, TidyRow[]>();
  for (const row of rows)
    if (row.isTested && !families.get(row.name)?.push(row)) families.set(row.name, [row]);
  return families;
}

/** Each coefficient is a family of tests of its own. The rates need every outcome, so there are none unless the fits are `complete`. */
export function tidyRowsOf(fits: readonly OutcomeFit[], complete: boolean): TidyRow[] {
  const rows = fits.flatMap(rowsOfFit);
  for (const family of complete ? byCoefficient(rows).values() : [])
    falseDiscoveryRates(family.map(({ p }) => p)).forEach((rate, i) => (family[i].fdr = rate));
  return rows;
}
