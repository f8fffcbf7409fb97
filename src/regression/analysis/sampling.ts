/**
 * The sampling distribution of a regression's coefficients β, from which the tests of their combinations follow.
 *
 * Where the outcome is normal, β̂ has a covariance C(φ) given the other hyperparameters φ. Satterthwaite's degrees of
 * freedom for lᵀβ are 2 / Var(log lᵀC(φ̂)l), and that variance comes from φ̂'s covariance by the delta method.
 */
import { dot } from '../../algorithms/vectors.js';
import { standardErrorOf } from '../../fit/delta-method.js';
import { sum } from '../../support/statistics.js';
import { criticalValue, MANY_DF, twoSidedTail } from '../../support/tails.js';
import type { FormulaModel } from '../formula-model.js';

export interface Sampling {
  readonly estimates: Float64Array;
  /** A row for each coefficient. Their products are the covariance. */
  readonly root: readonly Float64Array[];
  /** The same for the directions that the data do not determine. */
  readonly flat: readonly Float64Array[];
  /** For Satterthwaite's method: for each l, the rates of log lᵀCl along the columns of the root of φ̂'s covariance. */
  logRates?(combinations: readonly Float64Array[]): Promise<number[][]>;
}

/** Whether the outcome, or its log, is normal with a mean that is linear in all the latent values. */
export const isLinearNormal = ({ response, predictors }: FormulaModel): boolean =>
  Boolean(response.outcome.isQuadratic) &&
  !response.data.censored &&
  !predictors.get('dispersion')?.terms.length;

/** Σ weightsᵢ × rowsᵢ, where most weights may be 0. */
export function sumOfRows(rows: readonly Float64Array[], weights: Float64Array): Float64Array {
  const total = new Float64Array(rows[0]?.length ?? 0);
  weights.forEach((weight, i) => {
    if (weight !== 0) for (let k = 0; k < total.length; k++) total[k] += weight * rows[i][k];
  });
  return total;
}

const squareOf = (x: Float64Array): number => dot(x, x);

/** NaN if the data do not determine the combination. */
const errorOf = ({ root, flat }: Sampling, weights: Float64Array): number =>
  standardErrorOf(squareOf(sumOfRows(root, weights)), squareOf(sumOfRows(flat, weights)));

/** They are infinite for Wald's tests. */
async function degreesOfFreedom(
  sampling: Sampling,
  combinations: readonly Float64Array[],
): Promise<number[]> {
  const rates = (await sampling.logRates?.(combinations)) ?? combinations.map(() => []);
  return rates
    .map((each) => 2 / sum(each.map((rate) => rate * rate)))
    .map((df) => (df >= MANY_DF ? Infinity : df));
}

export interface Estimated {
  readonly estimate: number;
  readonly standardError: number;
  /** Infinite where the normal distribution serves in place of t. */
  readonly df: number;
}

export async function combinationsOf(
  sampling: Sampling,
  combinations: readonly Float64Array[],
): Promise<Estimated[]> {
  const df = await degreesOfFreedom(sampling, combinations);
  return combinations.map((weights, i) => {
    const standardError = errorOf(sampling, weights);
    return { estimate: dot(weights, sampling.estimates), standardError, df: standardError > 0 ? df[i] : NaN };
  });
}

export function intervalOf(
  { estimate, standardError, df }: Estimated,
  level: number,
): { lower: number; upper: number } {
  const reach = standardError === 0 ? 0 : criticalValue(level, df) * standardError;
  return { lower: estimate - reach, upper: estimate + reach };
}

/** Against 0. */
export const statisticOf = ({ estimate, standardError }: Omit<Estimated, 'df'>): number =>
  standardError > 0 ? estimate / standardError : NaN;

export const pValueOf = (estimated: Estimated): number => twoSidedTail(statisticOf(estimated), estimated.df);

/** A combination for each coefficient by itself. */
export const unitRows = (count: number): Float64Array[] =>
  Array.from({ length: count }, (_, j) => new Float64Array(count).with(j, 1));
