// The commonest functions, on pairs of doubles, to within a few units in the last place.
import {
  ATANH_TERMS,
  DIGAMMA_TERMS,
  EXPONENT_BIAS,
  EXP_HIGHEST,
  EXP_LOWEST,
  HALF,
  HALF_LOG_TWO_PI,
  INFINITY,
  INVERSE_FACTORIALS,
  LOG_TWO,
  ONE,
  POWER_BITS,
  ROUNDER,
  SHIFT,
  SMALLEST_NORMAL,
  STEP,
  STEPS_PER_UNIT,
  STIRLING_TERMS,
  TWO,
} from '../table-layout';
import { multiplyAdd } from './vector';

const POWERS = 1 << POWER_BITS;
const EXPREL_TERMS = 24;
const EXPREL_ORDERS = 8;
/** 2^(j / POWERS + 1), and the Taylor coefficients of each derivative of (eˣ − 1)/x. */
export const powers = memory.data(POWERS * 8, 16);
const exprelTerms = memory.data(EXPREL_ORDERS * EXPREL_TERMS * 8, 16);
for (let j = 0; j < POWERS; j++) store<f64>(powers + j * 8, Math.pow(2, f64(j) / POWERS) * 2);
/** What each of those powers lacks, as seen from the nearer of 2 and 4. */
const roundingOfPowers = memory.data(POWERS * 8, 16);
for (let j = 0; j < POWERS; j++) {
  const isLow = 2 * j < POWERS;
  const nearer = isLow ? 2.0 : 4.0;
  const gap = nearer * Math.expm1((f64(isLow ? j : j - POWERS) / POWERS) * Math.LN2);
  store<f64>(roundingOfPowers + j * 8, gap - (load<f64>(powers + j * 8) - nearer));
}
for (let order = 0; order < EXPREL_ORDERS; order++) {
  let factorial = 1.0;
  for (let j = 0; j < EXPREL_TERMS; factorial *= ++j) {
    store<f64>(exprelTerms + (order * EXPREL_TERMS + j) * 8, 1 / (factorial * (j + order + 1)));
  }
}

// Engines rebuild a SIMD literal at each use, but load one from memory in a single instruction.
// prettier-ignore
export const constants = memory.data<f64>([
  1, 2, -707, 6755399441055744, 184.6649652337873, 0.0054152123475432745, 5.812982117197185e-13,
  1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 0.6931471803691238, 1.9082149292705877e-10, 4503599627371519,
  2.2250738585072014e-308, Infinity, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19,
  710, 10, 0.9189385332046727,
  1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680, 1.0 / 1188, -691.0 / 360360, 1.0 / 156, -3617.0 / 122400, 43867.0 / 244188,
  1.0 / 12, -1.0 / 120, 1.0 / 252, -1.0 / 240, 1.0 / 132, -691.0 / 32760, 1.0 / 12, -3617.0 / 8160, 43867.0 / 14364,
]);

function constant(position: i32): v128 {
  return v128.load64_splat(constants + position * 8);
}

function pairOf(first: f64, second: f64): v128 {
  return f64x2.replace_lane(f64x2.splat(first), 1, second);
}

/** Holds x / STEP, to the nearest whole number, in its low bits. */
function inSteps(x: v128): v128 {
  return multiplyAdd(x, constant(STEPS_PER_UNIT), constant(ROUNDER));
}

/** eʳ − 1, for what is left of x after those steps. */
function growthOf(x: v128, rounded: v128): v128 {
  const steps = f64x2.sub(rounded, constant(ROUNDER));
  const r = f64x2.sub(f64x2.sub(x, f64x2.mul(steps, constant(STEP))), f64x2.mul(steps, constant(STEP + 1)));
  const r2 = f64x2.mul(r, r);
  const low = multiplyAdd(r, constant(INVERSE_FACTORIALS + 1), constant(INVERSE_FACTORIALS));
  const high = multiplyAdd(r, constant(INVERSE_FACTORIALS + 3), constant(INVERSE_FACTORIALS + 2));
  return multiplyAdd(r2, multiplyAdd(r2, high, low), r);
}

function entriesOf(table: usize, rounded: v128): v128 {
  const first = v128.load64_zero(table + (i32x4.extract_lane(rounded, 0) & (POWERS - 1)) * 8);
  return v128.load64_lane(table + (i32x4.extract_lane(rounded, 2) & (POWERS - 1)) * 8, first, 1);
}

function scaleOf(rounded: v128): v128 {
  return i64x2.add(constant(HALF), i64x2.shl(i64x2.shr_u(rounded, POWER_BITS), 52));
}

function clampedExponent(x: v128): v128 {
  return f64x2.pmin(f64x2.pmax(x, constant(EXP_LOWEST)), constant(EXP_HIGHEST));
}

/** ../codegen/exponential.ts writes the same into loops. */
function expPair(given: v128): v128 {
  const x = inline.always(clampedExponent(given));
  const rounded = inSteps(x);
  const table = inline.always(entriesOf(powers, rounded));
  const growth = inline.always(growthOf(x, rounded));
  const result = f64x2.mul(multiplyAdd(table, growth, table), inline.always(scaleOf(rounded)));
  return v128.andnot(result, f64x2.lt(given, constant(EXP_LOWEST)));
}

/** Of nine terms, from `first` on. By Estrin's scheme, whose chain of dependent steps is half of Horner's. */
function polynomial(x: v128, first: i32): v128 {
  const x2 = f64x2.mul(x, x);
  const x4 = f64x2.mul(x2, x2);
  const low = multiplyAdd(line(x, first + 2), x2, line(x, first));
  const high = multiplyAdd(line(x, first + 6), x2, line(x, first + 4));
  return multiplyAdd(multiplyAdd(constant(first + 8), x4, high), x4, low);
}

function line(x: v128, first: i32): v128 {
  return multiplyAdd(constant(first + 1), x, constant(first));
}

/** x = 2ᵏm with m within √2 of 1, and log m = 2 atanh((m − 1) / (m + 1)). */
export function logPair(x: v128): v128 {
  const isUsual = v128.and(f64x2.ge(x, constant(SMALLEST_NORMAL)), f64x2.lt(x, constant(INFINITY)));
  const safe = v128.bitselect(x, constant(ONE), isUsual);
  const exponent = i64x2.shr_u(i64x2.add(safe, i64x2.splat(0x00095f619980c433)), 52);
  const f = f64x2.sub(i64x2.add(i64x2.sub(safe, i64x2.shl(exponent, 52)), constant(ONE)), constant(ONE));
  const k = f64x2.sub(v128.or(exponent, i64x2.splat(0x4330000000000000)), constant(EXPONENT_BIAS));
  const s = f64x2.div(f, f64x2.add(f, constant(TWO)));
  const z = f64x2.mul(s, s);
  const series = inline.always(polynomial(z, ATANH_TERMS));
  const logM = multiplyAdd(s, f64x2.sub(f64x2.mul(series, z), f), f);
  const result = multiplyAdd(k, constant(LOG_TWO), multiplyAdd(k, constant(LOG_TWO + 1), logM));
  if (i64x2.all_true(isUsual)) return result;
  return v128.bitselect(
    result,
    pairOf(Math.log(f64x2.extract_lane(x, 0)), Math.log(f64x2.extract_lane(x, 1))),
    isUsual,
  );
}

/** The log of the rounded sum, corrected for the rounding. */
export function log1pPair(x: v128): v128 {
  const sum = f64x2.add(x, constant(ONE));
  const correction = f64x2.div(f64x2.sub(x, f64x2.sub(sum, constant(ONE))), sum);
  return f64x2.add(inline.always(logPair(sum)), v128.and(correction, f64x2.eq(correction, correction)));
}

/** Odd and even terms are summed apart, which halves the chain of dependent steps. */
function exprelSeries(x: v128, order: i32, terms: i32): v128 {
  const first = exprelTerms + order * EXPREL_TERMS * 8;
  const square = f64x2.mul(x, x);
  let even = f64x2.splat(0);
  let odd = even;
  for (let term = first + (terms - 2) * 8; term >= first; term -= 16) {
    even = multiplyAdd(even, square, v128.load64_splat(term));
    odd = multiplyAdd(odd, square, v128.load64_splat(term, 8));
  }
  return multiplyAdd(odd, x, even);
}

/** Near 0, 1 is taken from the table's power exactly, and what that power lost to rounding is put back. It has no branch. */
export function expm1Pair(given: v128): v128 {
  const x = inline.always(clampedExponent(given));
  const rounded = inline.always(inSteps(x));
  const table = inline.always(entriesOf(powers, rounded));
  const scale = inline.always(scaleOf(rounded));
  const lost = inline.always(entriesOf(roundingOfPowers, rounded));
  const rest = multiplyAdd(table, inline.always(growthOf(x, rounded)), lost);
  const inverse = f64x2.div(constant(ONE), scale);
  return f64x2.mul(f64x2.add(f64x2.sub(table, inverse), rest), scale);
}

export function exprelPair(x: v128, orders: v128): v128 {
  const order = i32(f64x2.extract_lane(orders, 0));
  if (order >= EXPREL_ORDERS) return f64x2.splat(NaN);
  const isSmall = f64x2.lt(f64x2.abs(x), constant(TWO));
  if (i64x2.all_true(isSmall)) return exprelSeries(x, order, EXPREL_TERMS);
  const power = expPair(x);
  const inverse = f64x2.div(constant(ONE), x);
  let value = f64x2.mul(f64x2.sub(power, constant(ONE)), inverse);
  for (let k = 1; k <= order; k++) value = f64x2.mul(multiplyAdd(f64x2.splat(-k), value, power), inverse);
  return v128.any_true(isSmall)
    ? v128.bitselect(exprelSeries(x, order, EXPREL_TERMS), value, isSmall)
    : value;
}

export function softplusPair(x: v128): v128 {
  return f64x2.add(f64x2.max(x, f64x2.splat(0)), log1pPair(expPair(f64x2.neg(f64x2.abs(x)))));
}

/** (x + j)(x + 9 − j) = x(x + 9) + j(9 − j) */
function risingPair(u: v128, j: i32): v128 {
  return f64x2.add(u, f64x2.splat(f64(j * (9 - j))));
}

/** For x > 0, by way of Γ(x + 10) if x is small. */
export function lgammaPair(x: v128): v128 {
  const isSmall = f64x2.lt(x, constant(SHIFT));
  const z = f64x2.add(x, v128.and(constant(SHIFT), isSmall));
  const inverse = f64x2.div(constant(ONE), z);
  const series = polynomial(f64x2.mul(inverse, inverse), STIRLING_TERMS);
  const rest = multiplyAdd(series, inverse, f64x2.sub(constant(HALF_LOG_TWO_PI), constant(HALF)));
  const value = multiplyAdd(f64x2.sub(z, constant(HALF)), f64x2.sub(logPair(z), constant(ONE)), rest);
  if (!v128.any_true(isSmall)) return value;
  const u = f64x2.mul(x, f64x2.add(x, f64x2.splat(9)));
  const product = f64x2.mul(
    f64x2.mul(u, f64x2.mul(risingPair(u, 1), risingPair(u, 2))),
    f64x2.mul(risingPair(u, 3), risingPair(u, 4)),
  );
  const shifted = f64x2.sub(value, v128.and(logPair(product), isSmall));
  const isRoot = v128.or(f64x2.eq(x, constant(ONE)), f64x2.eq(x, constant(TWO)));
  return v128.bitselect(f64x2.splat(NaN), v128.andnot(shifted, isRoot), f64x2.lt(x, f64x2.splat(0)));
}

/** The derivative of log Γ, likewise. */
export function digammaPair(x: v128): v128 {
  const isSmall = f64x2.lt(x, constant(SHIFT));
  const z = f64x2.add(x, v128.and(constant(SHIFT), isSmall));
  const inverse = f64x2.div(constant(ONE), z);
  const series = polynomial(f64x2.mul(inverse, inverse), DIGAMMA_TERMS);
  const value = f64x2.sub(logPair(z), f64x2.mul(multiplyAdd(series, inverse, constant(HALF)), inverse));
  // Σ 1 / (x + j) = (2x + 9) Σ 1 / risingPair, as one fraction.
  const u = f64x2.mul(x, f64x2.add(x, f64x2.splat(9)));
  let above = constant(ONE);
  let below = u;
  for (let j = 1; j < 5; j++) {
    above = multiplyAdd(above, risingPair(u, j), below);
    below = f64x2.mul(below, risingPair(u, j));
  }
  const sum = f64x2.div(f64x2.mul(above, multiplyAdd(x, constant(TWO), f64x2.splat(9))), below);
  return v128.bitselect(
    f64x2.sub(value, v128.and(sum, isSmall)),
    f64x2.splat(NaN),
    f64x2.gt(x, f64x2.splat(0)),
  );
}
