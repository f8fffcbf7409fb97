/** The distributions of test statistics. Degrees of freedom may be fractions, or infinite. */
import jStat from 'jstat';
import { lgamma, logNormalCdf } from '../../kernels/scalar/special.js';
import { normalQuantile } from './normal.js';

/** From here up a denominator's degrees of freedom count as infinite, which is nearer than jStat's rounding then is. */
export const MANY_DF = 1e6;

/** Q(a + 1, x) = Q(a, x) + xᵃe⁻ˣ/Γ(a + 1), upwards from Q(0, x) = 0 or Q(½, x) = 2Φ(−√(2x)). `df` is whole. */
export function chiSquaredTail(statistic: number, df: number): number {
  if (Number.isNaN(statistic)) return NaN;
  if (statistic <= 0) return 1;
  const x = statistic / 2;
  const isOdd = df % 2 === 1;
  let tail = isOdd ? 2 * Math.exp(logNormalCdf(-Math.sqrt(statistic))) : 0;
  for (let a = isOdd ? 0.5 : 0; a < df / 2; a++) tail += Math.exp(a * Math.log(x) - x - lgamma(a + 1));
  return Math.min(tail, 1);
}

export function fTail(statistic: number, df: number, denominatorDf: number): number {
  if (Number.isNaN(statistic) || !(denominatorDf > 0)) return NaN;
  if (denominatorDf >= MANY_DF) return chiSquaredTail(df * statistic, df);
  return jStat.ibeta(denominatorDf / (denominatorDf + df * statistic), denominatorDf / 2, df / 2);
}

/** Of Student's t, or with no `df` of a standard normal. */
export const twoSidedTail = (t: number, df = Infinity): number => fTail(t * t, 1, df);

/** How many standard errors a central interval reaches on each side. */
export function criticalValue(level: number, df = Infinity): number {
  if (!(df > 0)) return NaN;
  const p = (1 + level) / 2;
  return df >= MANY_DF ? normalQuantile(p) : jStat.studentt.inv(p, df);
}

/** Of the studentised range of so many means, at √2 t. It is good to about 1e-9, and NaN below 2 degrees of freedom. */
export const rangeTail = (t: number, means: number, df: number): number =>
  df >= 2 ? 1 - jStat.tukey.cdf(Math.SQRT2 * Math.abs(t), means, Math.min(df, MANY_DF)) : NaN;
