/** A smooth's effective degrees of freedom, and the tests of Wood (2013) that it is 0 everywhere. */
import { Matrix, solve } from 'ml-matrix';
import { eigenpairsOf } from './symmetric.js';
import { dot } from '../../algorithms/vectors.js';
import { quadraticFormTail } from '../../support/quadratic-forms.js';
import { largest, mean, sum } from '../../support/statistics.js';
import type { Moments } from './moments.js';

export interface Tested {
  readonly edf: number;
  /** The mean of the statistic, if the smooth is 0. */
  readonly referenceDf: number;
  /** On the scale of χ². */
  readonly statistic: number;
  readonly pValue: number;
}

/** Below this share, what the data say of a coefficient is lost in rounding. */
const LEAST_SHARE = 1e-8;

/** For each direction of the penalised coefficients, the share of its prior variance that the data remove. */
function sharesOf({ covariance }: Moments, unpenalised: number, sd: number): number[] {
  const last = covariance.rows - 1;
  const axes = eigenpairsOf(covariance.subMatrix(unpenalised, last, unpenalised, last));
  return axes.map(({ value }) => (sd > 0 ? Math.max(1 - value / (sd * sd), 0) : 0));
}

/** The curve's values at the data along their axes of most variance, each over its standard error. */
function standardised({ estimates, covariance }: Moments, gram: Matrix): number[] {
  const root = new Matrix(
    eigenpairsOf(gram).map(({ value, vector }) => vector.map((x) => x * Math.sqrt(Math.max(value, 0)))),
  );
  const values = Float64Array.from(root.mmul(Matrix.columnVector(estimates)).getColumn(0));
  const axes = eigenpairsOf(root.mmul(covariance).mmul(root.transpose()));
  return axes
    .filter(({ value }) => value > 1e-14 * axes[0].value)
    .map(({ value, vector }) => dot(vector, values) / Math.sqrt(value));
}

/**
 * Wald's test on the leading axes. A fraction ν of a degree of freedom mixes in one more, with a sign that is arbitrary, so
 * the p-values of both signs are averaged.
 */
function waldTest(z: readonly number[], degrees: number, denominatorDf: number): Omit<Tested, 'edf'> {
  const referenceDf = Math.min(degrees, z.length);
  const whole = Math.floor(referenceDf);
  const nu = referenceDf - whole;
  const next = z[whole] ?? 0;
  const statistic = sum(z.slice(0, whole).map((x) => x * x)) + nu * next * next;
  const mixed = Math.sqrt(2 * nu * (1 - nu)) * z[whole - 1] * next;
  const greater = (1 + nu + Math.sqrt(1 - nu * nu)) / 2;
  const terms = [
    { weight: 1, df: whole - 1 },
    { weight: greater, df: 1 },
    { weight: 1 + nu - greater, df: 1 },
  ].filter(({ weight, df }) => weight > 0 && df > 0);
  const tails = [mixed, -mixed].map((each) => quadraticFormTail(statistic + each, terms, denominatorDf));
  return { referenceDf, statistic, pValue: mean(tails) };
}

/** For a smooth that is all penalised, and so is 0 when its variance is. */
function varianceTest(
  { estimates, covariance }: Moments,
  shares: readonly number[],
  denominatorDf: number,
): Omit<Tested, 'edf'> {
  if (largest(shares) < LEAST_SHARE) return { referenceDf: 0, statistic: 0, pValue: 1 };
  const b = Matrix.columnVector(estimates);
  const statistic = b.dot(solve(covariance, b));
  const terms = shares.filter((share) => share > 0).map((weight) => ({ weight, df: 1 }));
  return { referenceDf: sum(shares), statistic, pValue: quadraticFormTail(statistic, terms, denominatorDf) };
}

export interface Setting {
  /** The number of the coefficients that have no penalty, and the prior sd of the others. */
  readonly unpenalised: number;
  readonly sd: number;
  /** Of the smooth's columns. */
  readonly gram: Matrix;
  readonly denominatorDf: number;
}

export function testOf(moments: Moments, { unpenalised, sd, gram, denominatorDf }: Setting): Tested {
  const shares = sharesOf(moments, unpenalised, sd);
  const edf = unpenalised + sum(shares);
  if (unpenalised === 0) return { edf, ...varianceTest(moments, shares, denominatorDf) };
  // The degrees of freedom of an estimate that is corrected for its smoothing bias.
  const degrees = unpenalised + sum(shares.map((share) => share * (2 - share)));
  return { edf, ...waldTest(standardised(moments, gram), degrees, denominatorDf) };
}
