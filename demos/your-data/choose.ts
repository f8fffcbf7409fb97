/** A likelihood that suits an outcome, for a visitor who has not chosen one. */
import { columnsIn } from '../../src/formula/columns.js';
import { parseFormula } from '../../src/formula/parse.js';
import { namesIn } from '../../src/formula/syntax.js';
import { isFactor } from '../../src/formula/values.js';
import { dataOf } from '../../src/io/regression-from-table.js';
import type { Table } from '../../src/io/types.js';
import { likelihoodFor, type LikelihoodName } from '../../src/library/observation-models.js';
import { fittedRows, respelt } from '../../src/regression/rows.js';
import { mean, variance } from '../../src/support/statistics.js';

/** Whole numbers that never come this near to 0 are taken for measurements. */
const SMALL_COUNT = 5;

/** Counts whose variance is more than this many times their mean get the negative binomial. */
const OVERDISPERSED = 3;

export function likelihoodForOutcome(y: readonly number[]): LikelihoodName {
  const narrowest = likelihoodFor(y);
  if (narrowest === 'bernoulli' || narrowest === 'beta') return narrowest;
  if (narrowest !== 'poisson' || y.every((count) => count > SMALL_COUNT)) return 'normal';
  return variance(y) > OVERDISPERSED * mean(y) ? 'negativeBinomial' : 'poisson';
}

export function likelihoodForFormula(table: Table, formula: string): LikelihoodName {
  const { response } = parseFormula(formula.normalize());
  if (response?.kind === 'call' && ['cbind', 'Surv'].includes(response.name))
    return response.name === 'Surv' ? 'weibull' : 'binomial';
  if (!response) return 'normal';
  const { frame } = fittedRows(respelt(columnsIn('data', dataOf(table)), namesIn(response)), [response]);
  return isFactor(frame.variable(response))
    ? 'bernoulli'
    : likelihoodForOutcome([...frame.numbers(response)]);
}
