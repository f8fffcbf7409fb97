/** What a search is told about its target, which is nothing that has units. */
import type { Target } from '../target.js';
import type { Logging } from './log.js';

export interface Geometry extends Logging {
  /** For each coordinate, the scale that it is on. */
  readonly links: readonly ('identity' | 'log' | 'logit')[];
  /** Whether it is a log or logit. */
  readonly isBounded: readonly boolean[];
  /** Whether it is a term of a sum that the model exponentiates, and whether the covariance reads it. */
  readonly isInExponent: readonly boolean[];
  /** Whether a solver reads any of them. */
  readonly hasSolver?: boolean;
  /** Those in a rate that is known to be able to trade places with another. */
  readonly swappable?: readonly number[];
  readonly isInCovariance: readonly boolean[];
  /** Its `init`, or the middle of its prior. NaN if it has neither. */
  readonly initial: Float64Array;
  /** Sets of coordinates whose negation turns the sign of all one variable's correlations. */
  readonly reflections: readonly (readonly number[])[];
  /** Whether a point far from the maximum can take hundreds of times as long as one near it. */
  readonly isSlowFarOut?: boolean;
  readonly noise: Target['noise'];
  /** About the squared distance from the maximum, in standard errors, at which a climb may stop. */
  readonly tolerance: number;
  /** The step of the gradient's differences, in standard errors, and the factor by which one may miss it. */
  readonly step: number;
  readonly slack: number;
  /** The spacing of the target's numbers at 1. */
  readonly epsilon: number;
  /** A combination of coordinates counts as flat if its standard error is this many times theirs, given the others. */
  readonly resolution: number;
}

export const coordinatesWhere = ({ links }: Geometry, holds: (i: number) => boolean): number[] =>
  [...links.keys()].filter(holds);

/** The logs that seem to be the scale of the likelihood's noise. Those that are rates as well do if there is no other. */
export function noisesOf(geometry: Geometry): number[] {
  const { links, isInCovariance, isInExponent } = geometry;
  const own = coordinatesWhere(geometry, (i) => links[i] === 'log' && !isInCovariance[i]);
  return own.filter((i) => !isInExponent[i] || own.every((other) => isInExponent[other]));
}

/** The direction in which these coordinates move together. */
export const indicatorOf = (some: readonly number[], { initial }: Geometry): Float64Array =>
  initial.map((_, i) => Number(some.includes(i)));

/** The coordinates that have no `init` or prior, by kind. */
export interface Unknowns {
  /** The unbounded ones, the logs, and those logs that are noise scales. */
  readonly locations: readonly number[];
  readonly scales: readonly number[];
  readonly noises: readonly number[];
  /** All that the covariance does not read, and those of them that are logs or in an exponent. */
  readonly others: readonly number[];
  readonly factors: readonly number[];
}

export function unknownsOf(geometry: Geometry): Unknowns {
  const { links, initial, isInCovariance, isInExponent } = geometry;
  const unknown = coordinatesWhere(geometry, (i) => Number.isNaN(initial[i]));
  const others = unknown.filter((i) => !isInCovariance[i]);
  return {
    locations: unknown.filter((i) => links[i] === 'identity'),
    scales: unknown.filter((i) => links[i] === 'log'),
    noises: noisesOf(geometry).filter((i) => Number.isNaN(initial[i])),
    others,
    factors: others.filter((i) => isInExponent[i] || links[i] === 'log'),
  };
}
