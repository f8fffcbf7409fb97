/** Where observations lie on the scale of the linear predictor, and how widely. Default priors are scaled to that. */
import { sum } from '../support/statistics.js';
import { LOGIT, type Link } from './links.js';

/** Each has a number for each row. */
export interface Observations {
  readonly y: Float64Array;
  /** The trials or the exposure, or ones. */
  readonly size: Float64Array;
  readonly offset: Float64Array;
  /** A weight of 2 counts a row twice. */
  readonly weights: Float64Array;
}

/** Of the predictor less its offset. */
export interface Extent {
  readonly centre: number;
  readonly spread: number;
  /** A continuous outcome on the predictor's scale, less the offset. */
  readonly working?: Float64Array;
  /** The working values are all the same but for rounding, and `spread` is made up. */
  readonly isConstant?: boolean;
  /** Of counts: their variance beyond a Poisson's at one rate, as a share of the squared mean. Of amounts: all of it. */
  readonly excess?: number;
  /** Of counts and amounts: the outcomes' own. */
  readonly mean?: number;
}

function weightedSum(values: Float64Array, weights: Float64Array): number {
  let total = 0;
  for (let row = 0; row < values.length; row++) total += weights[row] * values[row];
  return total;
}

export const weightedMean = (values: Float64Array, weights: Float64Array): number =>
  weightedSum(values, weights) / sum(weights);

/** Outcomes outside the support are left for the likelihood to name. */
const finiteOrZero = (x: number): number => (Number.isFinite(x) ? x : 0);

export function ofMeasurements({ y, offset, weights }: Observations, link: Link): Extent {
  const working = y.map((value, row) => link.apply(value) - offset[row]);
  const isUsable = (_: number, row: number): boolean => weights[row] > 0 && Number.isFinite(working[row]);
  const values = working.filter(isUsable);
  const counts = weights.filter(isUsable);
  const centre = weightedMean(values, counts) || 0;
  const squares = values.map((value) => (value - centre) ** 2);
  const sd = Math.sqrt(weightedMean(squares, counts));
  const isConstant =
    working.every(Number.isFinite) &&
    values.every((value) => Math.abs(value - values[0]) <= 4 * Number.EPSILON * Math.abs(value));
  return { centre, spread: (!isConstant && sd) || Math.abs(centre) || 1, working, isConstant };
}

export function ofCounts({ y, size, offset, weights }: Observations): Extent {
  const exposure = size.map((value, row) => value * Math.exp(offset[row]));
  const rate = (weightedSum(y, weights) + 0.5) / weightedSum(exposure, weights);
  const means = exposure.map((value) => rate * value);
  const beyond = means.map((mean, row) => (y[row] - mean) ** 2 - mean);
  const squares = means.map((mean) => mean * mean);
  const excess = weightedSum(beyond, weights) / weightedSum(squares, weights);
  return {
    centre: finiteOrZero(Math.log(rate)),
    spread: 1,
    excess: Math.max(finiteOrZero(excess), 0),
    mean: weightedMean(means, weights),
  };
}

/** Of the rows that are past a hurdle. */
export const ofPositiveCounts = (observations: Observations): Extent =>
  ofCounts({
    ...observations,
    weights: observations.weights.map((weight, row) => (observations.y[row] > 0 ? weight : 0)),
  });

/** Of outcomes of at least 0, in any units. */
export function ofAmounts({ y, size, offset, weights }: Observations): Extent {
  const exposure = size.map((value, row) => value * Math.exp(offset[row]));
  const rate = weightedSum(y, weights) / weightedSum(exposure, weights);
  const means = exposure.map((value) => rate * value);
  const errors = means.map((mean, row) => (y[row] - mean) ** 2);
  const squares = means.map((mean) => mean * mean);
  return {
    centre: finiteOrZero(Math.log(rate)),
    spread: 1,
    isConstant: y.every((value) => value === y[0]),
    excess: finiteOrZero(weightedSum(errors, weights) / weightedSum(squares, weights)) || 1,
    mean: Math.exp(finiteOrZero(Math.log(weightedMean(y, weights)))),
  };
}

/** `unit` is about how much of the link's scale a logit is. A link that is no multiple of the logit must be given. */
export function ofProportions({ y, size, offset, weights }: Observations, unit: number, link?: Link): Extent {
  const share = (weightedSum(y, weights) + 0.5) / (weightedSum(size, weights) + 1);
  return {
    centre: finiteOrZero(link?.apply(share) ?? unit * LOGIT.apply(share)) - weightedMean(offset, weights),
    spread: 2 * unit,
  };
}
