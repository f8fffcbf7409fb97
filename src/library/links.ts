/** How a likelihood's mean is tied to the linear predictor f. */
import { logNormalCdf, sigmoid } from '../../kernels/scalar/special.js';
import { normalQuantile } from '../support/normal.js';

export interface Link {
  readonly name: string;
  readonly apply: (mean: number) => number;
  readonly invert: (f: number) => number;
  /** The derivative of `invert`. */
  readonly slope: (f: number) => number;
}

export const IDENTITY: Link = { name: 'identity', apply: Number, invert: Number, slope: () => 1 };

export const LOG: Link = { name: 'log', apply: Math.log, invert: Math.exp, slope: Math.exp };

/** For the mean of a count that is at least 1. */
export const LOG_OF_EXCESS: Link = {
  name: 'log of the excess over 1',
  apply: (mean) => Math.log(Math.max(mean - 1, 0)),
  invert: (f) => 1 + Math.exp(f),
  slope: Math.exp,
};

export const LOGIT: Link = {
  name: 'logit',
  apply: (p) => Math.log(p / (1 - p)),
  invert: sigmoid,
  slope: (f) => sigmoid(f) * sigmoid(-f),
};

export const PROBIT: Link = {
  name: 'probit',
  apply: normalQuantile,
  invert: (f) => Math.exp(logNormalCdf(f)),
  slope: (f) => Math.exp((-f * f) / 2) / Math.sqrt(2 * Math.PI),
};

/** The complementary log-log: f is the log of a rate, and the mean is the chance of any event. */
export const CLOGLOG: Link = {
  name: 'cloglog',
  apply: (p) => Math.log(-Math.log1p(-p)),
  invert: (f) => -Math.expm1(-Math.exp(f)),
  slope: (f) => Math.exp(f - Math.exp(f)),
};
