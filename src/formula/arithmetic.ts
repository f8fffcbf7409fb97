/** R's arithmetic, where JavaScript's differs. A last digit matters, as `floor`, `==` or `factor` may come next. */
import { roundToEven } from '../../kernels/scalar/special.js';

export function power(x: number, y: number): number {
  if (x === 1) return 1;
  if (x === 0) return 0 ** y;
  // 10 ** -5 is not 1e-5, but one division of exact numbers is rounded correctly.
  const isReciprocal = y < 0 && Number.isInteger(x) && Number.isInteger(y) && Number.isSafeInteger(x ** -y);
  return isReciprocal ? 1 / x ** -y : x ** y;
}

const FRACTION_BITS = 120;
const ONE = 1n << BigInt(FRACTION_BITS);

/** log m = 2 atanh((m − 1) / (m + 1)) by its series, in fixed point, for m near 1. */
function fixedPointLog(m: bigint): bigint {
  const z = ((m - ONE) * ONE) / (m + ONE);
  let total = 0n;
  for (let k = 1n, term = z; term !== 0n; k += 2n, term = (term * z * z) / (ONE * ONE)) total += term / k;
  return 2n * total;
}

/** The nearest double to log x, which C's `log` gives and `Math.log` may miss by one. */
function nearestLog(x: number): number {
  const exponent = Math.min(1023, Math.round(Math.log2(x)));
  const mantissa = BigInt((x / 2 ** exponent) * 2 ** FRACTION_BITS);
  return Number(BigInt(exponent) * fixedPointLog(2n * ONE) + fixedPointLog(mantissa)) / 2 ** FRACTION_BITS;
}

export function logarithm(x: number, base: number): number {
  if (base === 10) return Math.log10(x);
  if (base === 2) return Math.log2(x);
  const ratio = Math.log(x) / Math.log(base);
  const isNearlyWhole = Math.abs(ratio / Math.round(ratio) - 1) < 4 * Number.EPSILON;
  return isNearlyWhole ? nearestLog(x) / nearestLog(base) : ratio;
}

/** It has the sign of b. */
export function remainder(a: number, b: number): number {
  const rest = a % b;
  return rest !== 0 && rest < 0 !== b < 0 ? rest + b : rest;
}

/** The floor of the exact a / b. The stored 0.1 is a little over a tenth, so it goes into 1 nine times. */
export function quotient(a: number, b: number): number {
  const ratio = a / b;
  if (!Number.isFinite(ratio)) return ratio;
  const rest = a % b;
  return Math.round((a - rest) / b) - Number(rest !== 0 && rest < 0 !== b < 0);
}

const SIGNIFICANT_DIGITS = 15;

const powerOfTen = (exponent: number): number => Number(`1e${exponent}`);

/** To the nearer of the two stored numbers with so many decimals, or if they are as near, to the even one. */
export function rounded(x: number, digits: number): number {
  const places = Math.floor(digits + 0.5);
  if (Number.isNaN(places)) return NaN;
  if (places === 0) return roundToEven(x);
  if (x < 0) return -rounded(-x, places);
  const size = (Math.floor(Math.log2(x)) + 0.5) * Math.log10(2);
  if (x === 0 || places + size > SIGNIFICANT_DIGITS) return x;
  const scale = powerOfTen(places);
  if (scale === 0) return 0;
  const steps = Math.floor(x * scale);
  const below = steps / scale;
  const above = Math.ceil(x * scale) / scale;
  const isBelow = x - below === above - x ? steps % 2 === 0 : x - below < above - x;
  return isBelow ? below : above;
}

/** Σ(x − centre), with the error of each addition carried along (Neumaier). */
function excessOver(centre: number, values: Float64Array): number {
  let total = 0;
  let error = 0;
  function add(term: number): void {
    const next = total + term;
    error += Math.abs(total) >= Math.abs(term) ? total - next + term : term - next + total;
    total = next;
  }
  for (const value of values) {
    add(value);
    add(-centre);
  }
  return total + error;
}

/** R sums in extended precision, so that the mean of 0.1, 0.2 and 0.3 is 0.2. */
export function exactMean(values: Float64Array): number {
  const rough = values.reduce((total, value) => total + value, 0) / values.length;
  return Number.isFinite(rough) ? rough + excessOver(rough, values) / values.length : rough;
}

export function median(values: Float64Array): number {
  if (values.some(Number.isNaN)) return NaN;
  const middle = (values.length - 1) / 2;
  const sorted = values.toSorted();
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** The root of Σ(x − centre)² / (n − 1). */
export function spreadAbout(centre: number, values: Float64Array): number {
  const meanSquare = exactMean(values.map((value) => (value - centre) ** 2));
  return Math.sqrt((meanSquare * values.length) / (values.length - 1));
}

/** As R writes a number that is to be a level, by which 0.1 + 0.2 and 0.3 are one. Whole numbers may be ids, and are kept. */
export const asLevel = (x: number): number =>
  Number.isInteger(x) ? x : Number(x.toPrecision(SIGNIFICANT_DIGITS));

/** From the first to the last, which are both exact. */
export function evenlySpaced(from: number, to: number, count: number): number[] {
  const step = (to - from) / (count - 1);
  return Array.from({ length: count }, (_, i) => (i === 0 ? from : i === count - 1 ? to : from + i * step));
}

/** R's default, of type 7, with its order of operations: a break that is a last digit off moves rows to another interval. */
export function sampleQuantile(sorted: Float64Array, p: number): number {
  const place = 1 + (sorted.length - 1) * p;
  const share = place - Math.floor(place);
  const low = sorted[Math.floor(place) - 1];
  const high = sorted[Math.ceil(place) - 1];
  return low === high ? low : (1 - share) * low + share * high;
}

/** As C's `%.3g` writes a number with 3 digits. That rounds an exact half to the even digit, and JavaScript rounds it up. */
export function withDigits(x: number, digits: number): string {
  if (x < 0) return `-${withDigits(-x, digits)}`;
  if (x === Infinity) return 'Inf';
  const [exact, ownExponent] = x.toExponential(100).split('e');
  const kept = exact.slice(0, digits + 1);
  const isEvenHalf = /^50*$/.test(exact.slice(digits + 1)) && /[02468]\.?$/.test(kept);
  const nearest = Number(isEvenHalf ? `${kept}e${ownExponent}` : x.toPrecision(digits));
  const [mantissa, exponent] = nearest.toExponential().split('e');
  if (Number(exponent) >= -4 && Number(exponent) < digits) return String(nearest);
  return `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
}
