// The tables of assembly/functions.ts, which generated code reads too. This file is also AssemblyScript.

/** `powers` has two to this many entries. */
export const POWER_BITS = 7;

// Positions in `constants`.
export const ONE = 0;
export const TWO = 1;
/** Below this eˣ becomes zero: arithmetic on subnormal numbers is a hundred times slower. */
export const EXP_LOWEST = 2;
/** 1.5 × 2⁵²: adding it leaves the nearest integer in the low bits. */
export const ROUNDER = 3;
/** POWERS / log 2, and its reciprocal in two parts of which the first multiplies exactly. */
export const STEPS_PER_UNIT = 4;
export const STEP = 5;
export const INVERSE_FACTORIALS = 7;
/** The first of those. */
export const HALF = 7;
export const LOG_TWO = 11;
/** 2⁵² + 1023, which turns exponent bits into a number. */
export const EXPONENT_BIAS = 13;
export const SMALLEST_NORMAL = 14;
export const INFINITY = 15;
export const ATANH_TERMS = 16;
/** Here eˣ has overflowed, and half of it has not. */
export const EXP_HIGHEST = 25;
/** From this x up, nine terms of the asymptotic series give log Γ and its derivative in full. */
export const SHIFT = 26;
export const HALF_LOG_TWO_PI = 27;
export const STIRLING_TERMS = 28;
export const DIGAMMA_TERMS = 37;
