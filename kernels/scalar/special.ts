/** Special functions in double precision. `webgpu/shaders/functions.ts` has their float32 twins. */

export const HALF_LOG_TWO_PI = 0.9189385332046727;

/** B₂, B₄, …: enough for 16 digits from the asymptotic series once x ≥ ASYMPTOTIC. */
export const BERNOULLI = [1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510];
const ASYMPTOTIC = 14;

const STIRLING = BERNOULLI.map((number, k) => number / ((2 * k + 2) * (2 * k + 1)));

/** log Γ(x) for x > 0. Below zero it is NaN, so that a density is undefined outside its support. */
export function lgamma(x: number): number {
  if (!(x >= 0)) return NaN;
  if (x === 1 || x === 2) return 0;
  if (x === Infinity) return x;
  let product = 1;
  for (; x < ASYMPTOTIC; x++) product *= x;
  const inverseSquare = 1 / (x * x);
  let series = 0;
  for (let k = STIRLING.length - 1; k >= 0; k--) series = series * inverseSquare + STIRLING[k];
  const shifted = (x - 0.5) * Math.log(x) - x + HALF_LOG_TWO_PI + series / x;
  return product === 1 ? shifted : shifted - Math.log(product);
}

/** For a whole n. The general power is many times slower. */
function inversePower(x: number, n: number): number {
  const inverse = 1 / x;
  let power = 1;
  for (let k = 0; k < n; k++) power *= inverse;
  return power;
}

/** Derivative `order + 1` of log Γ, for x > 0. */
export function polygamma(x: number, order: number): number {
  if (!(x > 0)) return NaN;
  let sum = 0;
  for (; x < ASYMPTOTIC; x++) sum += inversePower(x, order + 1);
  // The Euler–Maclaurin tail of Σ (x + j)^−(order + 1).
  sum += (order === 0 ? -Math.log(x) : inversePower(x, order) / order) + inversePower(x, order + 1) / 2;
  let factor = ((order + 1) / 2) * inversePower(x, order + 2);
  for (let k = 1; k <= BERNOULLI.length; k++) {
    sum += BERNOULLI[k - 1] * factor;
    factor *= ((order + 2 * k) * (order + 2 * k + 1)) / ((2 * k + 1) * (2 * k + 2) * x * x);
  }
  for (let k = 2; k <= order; k++) sum *= k;
  return order % 2 === 0 ? -sum : sum;
}

/** Beyond this many standard deviations the continued fraction replaces the series. */
const TAIL = 2.5;

const normalDensity = (x: number): number => Math.exp(-0.5 * x * x - HALF_LOG_TWO_PI);

/** Φ(x) − ½ = φ(x) Σ x^(2j+1) / (2j+1)!!, whose terms share a sign. */
function centralMass(x: number): number {
  let sum = x;
  for (let term = x, j = 3; Math.abs(term) > 1e-17 * Math.abs(sum); j += 2) sum += term *= (x * x) / j;
  return sum * normalDensity(x);
}

/** c_k = k / (z + c_(k+1)), and c₀ = z + c₁. */
function continuedFraction(z: number, order: number): number {
  let tail = 0;
  for (let k = 14 + order + Math.ceil(500 / (z * z)); k >= Math.max(order, 1); k--) tail = k / (z + tail);
  return order === 0 ? z + tail : tail;
}

const upperTail = (z: number): number => normalDensity(z) / continuedFraction(z, 0);

const normalCdf = (x: number): number => (x > TAIL ? 1 - upperTail(x) : 0.5 + centralMass(x));

/**
 * c₀ = φ(x)/Φ(x), and for higher orders the tails of its continued fraction at z = −x. They differentiate into
 * one another without cancellation: c₀′ = −c₀c₁ and c_k′ = c_k (c_(k+1) − c_k).
 */
export function mills(x: number, order: number): number {
  if (x < -TAIL) return continuedFraction(-x, order);
  let value = normalDensity(x) / normalCdf(x);
  for (let k = 0; k < order; k++) value = x + (k === 0 ? value : k / value);
  return value;
}

export function logNormalCdf(x: number): number {
  if (x < -TAIL) return -0.5 * x * x - HALF_LOG_TWO_PI - Math.log(continuedFraction(-x, 0));
  return x > TAIL ? Math.log1p(-upperTail(x)) : Math.log(normalCdf(x));
}

export function erf(x: number): number {
  const z = Math.abs(x) * Math.SQRT2;
  return Math.sign(x) * (z > TAIL ? 1 - 2 * upperTail(z) : 2 * centralMass(z));
}

/** Derivative `order` of (eˣ − 1)/x, which is ∫₀¹ t^order e^(xt) dt. */
export function exprel(x: number, order: number): number {
  if (Math.abs(x) < 2) {
    let sum = 0;
    for (let j = 24; j >= 0; j--) sum = 1 / (j + order + 1) + (sum * x) / (j + 1);
    return sum;
  }
  let value = Math.expm1(x) / x;
  for (let k = 1; k <= order; k++) value = (Math.exp(x) - k * value) / x;
  return value;
}

export const sigmoid = (x: number): number => 1 / (1 + Math.exp(-x));

export const softplus = (x: number): number => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));

/** Ties go to the even neighbour, as in tfjs. */
export const roundToEven = (x: number): number =>
  Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
