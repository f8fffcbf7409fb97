/**
 * Fits one component to weighted draws, by their moments, a coordinate at a time. Each change from its parent is shrunk
 * by its own noise (Breiman's garrote): in many dimensions, the noise would otherwise spoil a good start.
 */
import { zeroRows } from '../../support/arrays.js';
import { sum } from '../../support/statistics.js';
import { dot, entrywise, lowerTimes, moved, scaled, type Triangle } from '../vectors.js';
import { levelled, parabola, type Component } from './component.js';

/** A value for each draw. */
type Column = Float64Array;

/** The draws' v, as a column for each coordinate. */
export function whitened({ mean, root }: Component, positions: readonly Float64Array[]): Column[] {
  const columns: Column[] = [];
  root.forEach((row, i) => {
    const column = new Float64Array(positions.length);
    for (let n = 0; n < column.length; n++) column[n] = (positions[n][i] - mean[i]) / row[i];
    columns.forEach((earlier, j) => subtract(column, row[j] / row[i], earlier));
    columns.push(column);
  });
  return columns;
}

/** Their e. */
export function straightened({ bends }: Component, columns: readonly Column[]): Column[] {
  const parabolas: Column[] = [];
  return columns.map((column, i) => {
    const e = column.slice();
    parabolas.forEach((earlier, j) => subtract(e, bends[i][j], earlier));
    parabolas.push(e.map(parabola));
    return e;
  });
}

function subtract(x: Column, factor: number, y: Column): void {
  if (factor !== 0) for (let n = 0; n < x.length; n++) x[n] -= factor * y[n];
}

interface Estimate {
  readonly value: number;
  /** Its variance. */
  readonly noise: number;
}

/** The weighted regression of y on x through zero. */
export function slopeOf(y: Column, x: Column, weights: Column): Estimate {
  let xx = 0;
  let xy = 0;
  let noise = 0;
  for (let n = 0; n < x.length; n++) {
    xx += weights[n] * x[n] * x[n];
    xy += weights[n] * x[n] * y[n];
  }
  const value = xy / xx;
  for (let n = 0; n < x.length; n++) {
    const term = weights[n] * x[n] * (y[n] - value * x[n]);
    noise += term * term;
  }
  return { value, noise: noise / (xx * xx) };
}

/** The skewness for each unit of skew, and the limits within which a component stays well behaved. */
const SKEWNESS = 1.6;
const MOST_SKEW = 0.75;
const MOST_FLARE = 1.5;

const within = (limit: number, x: number): number => Math.min(Math.max(x, -limit), limit);

const product = (a: Triangle, b: Triangle): Triangle =>
  a.map((row) => {
    const result = new Float64Array(row.length);
    row.forEach((entry, k) => b[k].forEach((value, j) => (result[j] += entry * value)));
    return result;
  });

/** The draws' weights, which sum to 1, and what they can be trusted for. */
class Evidence {
  /** The variance of the weighted mean of standard normals. */
  readonly noise: number;
  /** The parent counts for a draw for each coordinate, which keeps a fit to few draws from collapsing. */
  readonly trust: number;
  private readonly threshold: number;

  constructor(
    readonly weights: Column,
    size: number,
  ) {
    this.noise = dot(weights, weights);
    this.trust = 1 / (1 + size * this.noise);
    this.threshold = 0.7 * Math.log(1 + size);
  }

  shrunk({ value, noise }: Estimate): number {
    return value * Math.max(0, 1 - (this.threshold * noise) / (value * value) || 0);
  }
}

/** Each draw's scale, from a row of flares and the earlier coordinates' levels. */
function scalesOf(flare: Float64Array, levels: readonly Column[], count: number): Column {
  const scales = new Float64Array(count).fill(flare[levels.length]);
  levels.forEach((level, j) => subtract(scales, -flare[j], level));
  for (let n = 0; n < count; n++) scales[n] = Math.exp(scales[n]);
  return scales;
}

function quotient(x: Column, y: Column): Column {
  const result = new Float64Array(x.length);
  for (let n = 0; n < x.length; n++) result[n] = x[n] / y[n];
  return result;
}

/** The log scale's slopes, after one step of scoring on the sizes of the residuals over their present scales. */
function flared(
  flare: Float64Array,
  standard: Column,
  levels: readonly Column[],
  evidence: Evidence,
): Float64Array {
  const { weights, trust } = evidence;
  const sizes = standard.map(Math.abs);
  const excess = scaled(sizes, 1 / dot(weights, sizes)).map((size) => size - 1);
  return flare.map((slope, j) => {
    if (j === levels.length) return slope;
    const { value, noise } = slopeOf(excess, levels[j], weights);
    return within(
      MOST_FLARE,
      slope + trust * evidence.shrunk({ value, noise: Math.max(noise, evidence.noise / 2) }),
    );
  });
}

/** The change to the log scale that gives the residuals a variance of 1, and their skew. */
function shapeOf(standard: Column, skew: number, evidence: Evidence): { logScale: number; skew: number } {
  const { weights, trust, noise } = evidence;
  const squares = entrywise(entrywise(standard, standard), weights);
  const second = sum(squares);
  const third = dot(squares, standard);
  const toSkew = {
    value: (third / second ** 1.5 / SKEWNESS || 0) - skew,
    noise: (6 * noise) / SKEWNESS ** 2,
  };
  return {
    logScale: evidence.shrunk({ value: Math.log(trust * second + 1 - trust) / 2, noise: noise / 2 }),
    skew: within(MOST_SKEW, skew + trust * evidence.shrunk(toSkew)),
  };
}

/** A false bend does more harm than a false slope, so its noise counts this many times. */
const DOUBT_IN_BENDS = 4;

/**
 * One pass over a constant, the lines and as many parabolas. It updates their shrunk coefficients, and the residual
 * with them.
 */
function sweep(
  residual: Column,
  regressors: readonly Column[],
  slopes: Float64Array,
  weights: Column,
  evidence: Evidence,
): void {
  regressors.forEach((x, j) => {
    const { value, noise } = slopeOf(residual, x, weights);
    const doubt = 2 * j > regressors.length ? DOUBT_IN_BENDS : 1;
    const slope = evidence.trust * evidence.shrunk({ value: slopes[j] + value, noise: doubt * noise });
    subtract(residual, slope - slopes[j], x);
    slopes[j] = slope;
  });
}

/** A coordinate's centre and scale are fitted in turn, up to this many times, while some change is this large. */
const TURNS = { most: 3, change: 0.15 };

/** `columns` are the draws, whitened by the parent. The weights sum to 1. */
export function refitted(parent: Component, columns: readonly Column[], weights: Column): Component {
  const evidence = new Evidence(weights, columns.length);
  const ones = new Float64Array(weights.length).fill(1);
  const [shifts, skews] = zeroRows(2, columns.length);
  const change: Float64Array[] = [];
  const bends: Float64Array[] = [];
  const flares: Float64Array[] = [];
  const lines: Float64Array[] = [];
  const parabolas: Float64Array[] = [];
  const levels: Float64Array[] = [];
  columns.forEach((column, i) => {
    const residual = column.slice();
    parabolas.forEach((x, j) => subtract(residual, parent.bends[i][j], x));
    const regressors = [ones, ...lines, ...parabolas];
    const slopes = new Float64Array(regressors.length);
    let flare = parent.flares[i];
    for (let turn = 0, hasMoved = true; turn < TURNS.most && hasMoved; turn++) {
      const scales = scalesOf(flare, levels, ones.length);
      const before = [...slopes, ...flare];
      // Draws in the mouth of a funnel say less about its centre.
      sweep(residual, regressors, slopes, quotient(weights, entrywise(scales, scales)), evidence);
      flare = flared(flare, quotient(residual, scales), levels, evidence);
      hasMoved = [...slopes, ...flare].some((value, j) => Math.abs(value - before[j]) > TURNS.change);
    }
    const shape = shapeOf(
      quotient(residual, scalesOf(flare, levels, ones.length)),
      parent.skews[i],
      evidence,
    );
    // L's diagonal takes up so much of the scale that e keeps a variance of about 1.
    const intercept = -0.8 * sum(flare.slice(0, i).map((slope) => slope * slope));
    const diagonal = Math.exp(flare[i] + shape.logScale - intercept);
    const row = Float64Array.of(...slopes.subarray(1, i + 1), diagonal);
    // The earlier v bring parabolas of their own into this row.
    const bend = parent.bends[i].map((value, j) => (j < i ? value + slopes[i + 1 + j] : 0));
    bends.forEach((earlier, j) => earlier.forEach((value, k) => (bend[k] -= row[j] * value)));

    shifts[i] = slopes[0];
    skews[i] = shape.skew;
    change.push(row);
    bends.push(scaled(bend, 1 / diagonal));
    flares.push(flare.with(i, intercept));
    lines.push(scaled(residual, 1 / diagonal));
    parabolas.push(lines[i].map(parabola));
    levels.push(lines[i].map(levelled));
  });
  const mean = moved(parent.mean, 1, lowerTimes(parent.root, shifts));
  return { mean, root: product(parent.root, change), bends, flares, skews };
}
