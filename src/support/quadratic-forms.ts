/** The tail of a weighted sum of independent χ² variables, with a small relative error however far out it is. */
import { largest, sum } from './statistics.js';

export interface ChiSquaredTerm {
  readonly weight: number;
  readonly df: number;
}

/** The contour leans this far to the right for each step up, so that the integrand dies away without swinging long. */
const LEAN = 0.3;
const STEP = 0.05;
const REACH = 60;

/** Where K(s) − sq − log s is least on the real line, between its poles. K is the cumulant generating function. */
function saddleOf(terms: readonly ChiSquaredTerm[], q: number): number {
  let low = 0;
  let high = 1 / (2 * largest(terms.map(({ weight }) => weight)));
  for (let halving = 0; halving < 50; halving++) {
    const s = (low + high) / 2;
    const slope = sum(terms.map(({ weight, df }) => (df * weight) / (1 - 2 * weight * s))) - q - 1 / s;
    if (slope > 0) high = s;
    else low = s;
  }
  return low;
}

/** P(Σ weight × χ² > q) = ∫ exp(K(s) − sq) ds / 2πis, along a hyperbola through the saddle. Some weight is above 0, and q is not below. */
function tailOfSum(terms: readonly ChiSquaredTerm[], q: number): number {
  const saddle = saddleOf(terms, q);
  const bends = terms.map(({ weight, df }) => 2 * df * (weight / (1 - 2 * weight * saddle)) ** 2);
  const width = 1 / Math.sqrt(sum(bends) + 1 / saddle ** 2);
  let total = 0;
  for (let u = STEP / 2; u < REACH; u += STEP) {
    const x = saddle + LEAN * width * (Math.cosh(u) - 1);
    const y = width * Math.sinh(u);
    let logSize = -x * q - Math.log(Math.hypot(x, y));
    let angle = -y * q - Math.atan2(y, x);
    for (const { weight, df } of terms) {
      logSize -= (df / 2) * Math.log(Math.hypot(1 - 2 * weight * x, 2 * weight * y));
      angle -= (df / 2) * Math.atan2(-2 * weight * y, 1 - 2 * weight * x);
    }
    const size = width * Math.exp(logSize);
    total += size * (Math.cos(angle) * Math.cosh(u) + Math.sin(angle) * LEAN * Math.sinh(u));
    if (size * Math.cosh(u) <= 1e-14 * Math.abs(total)) break;
  }
  return Math.min(Math.max((STEP * total) / Math.PI, 0), 1);
}

/** Of Σ weight × χ², over an independent χ² per degree of freedom if `denominatorDf` is finite. The weights are above 0. */
export function quadraticFormTail(
  statistic: number,
  terms: readonly ChiSquaredTerm[],
  denominatorDf = Infinity,
): number {
  if (Number.isNaN(statistic) || !(denominatorDf > 0)) return NaN;
  if (statistic <= 0) return 1;
  if (denominatorDf === Infinity) return tailOfSum(terms, statistic);
  return tailOfSum([...terms, { weight: -statistic / denominatorDf, df: denominatorDf }], 0);
}
