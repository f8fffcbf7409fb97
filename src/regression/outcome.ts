/**
 * A likelihood as the distribution of one observation, in plain numbers, for predictions and residuals. Its parameters
 * come as one vector u, on scales that have no bounds.
 */
import { sigmoid } from '../../kernels/scalar/special.js';
import { LOGIT, type Link } from '../library/links.js';
import {
  OBSERVATION_MODELS,
  ORDERED_LOGISTIC,
  type BaseName,
  type ObservationModel,
} from '../library/observation-models.js';
import { withExtraZeros } from '../library/observation-options.js';
import type { Random } from '../support/random.js';

/** The places in u: the predictor, the log of the dispersion, the logit of the extra zeros, and then the model's `others`. */
export const SLOT = { f: 0, dispersion: 1, zero: 2, rest: 3 } as const;

export interface Outcome extends ObservationModel {
  readonly name: BaseName | 'orderedLogistic';
  readonly isInflated: boolean;
  /** The link of the mean of one trial. Undefined if that is just f. */
  readonly linked?: (u: Float64Array) => number;
  moments(u: Float64Array, size: number): [mean: number, variance: number];
  draw(random: Random, u: Float64Array, size: number): number;
  /** For an ordered outcome. `values` are what the data call the categories, or else their numbers from 0. */
  readonly categories?: {
    readonly labels: readonly string[];
    readonly values: readonly number[];
    probabilities(u: Float64Array): number[];
  };
}

const NONE = new Float64Array(0);

const spreadIn = (u: Float64Array): number => Math.exp(u[SLOT.dispersion]);

/** Most likelihoods have none, and this runs for every simulation. */
const othersIn = (u: Float64Array): Float64Array => (u.length > SLOT.rest ? u.subarray(SLOT.rest) : NONE);

export function outcomeOf(name: BaseName, isInflated: boolean): Outcome {
  const base = OBSERVATION_MODELS[name];
  const { family, link, shift } = base;
  const meanOf = (u: Float64Array): number => link.invert(u[SLOT.f] + (shift?.(spreadIn(u)) ?? 0));
  const keptShare = (u: Float64Array): number => (isInflated ? sigmoid(-u[SLOT.zero]) : 1);
  return {
    ...(isInflated ? withExtraZeros(base) : base),
    name,
    isInflated,
    linked: isInflated || shift ? (u) => link.apply(keptShare(u) * meanOf(u)) : undefined,
    moments(u, size) {
      const mean = meanOf(u);
      const kept = keptShare(u);
      const variance = size * base.variance(mean, spreadIn(u), othersIn(u));
      return [kept * size * mean, kept * (variance + (1 - kept) * (size * mean) ** 2)];
    },
    draw(random, u, size) {
      if (isInflated && random() > keptShare(u)) return 0;
      return family.draw(random, base.parameters(u[SLOT.f], spreadIn(u), size, othersIn(u)), NONE);
    },
  };
}

/** Its mean is that of `values`, and its link the logit of the mean's place between the lowest and the highest. */
export function orderedOutcome(labels: readonly string[], values: readonly number[]): Outcome {
  const low = values[0];
  const span = values[values.length - 1] - low;
  function probabilities(u: Float64Array): number[] {
    const shares = othersIn(u).map((cutpoint) => sigmoid(cutpoint - u[SLOT.f]));
    // Draws from the estimates' normal approximation may be out of order.
    const below = [0, ...shares.sort(), 1];
    return values.map((_, j) => below[j + 1] - below[j]);
  }
  function moments(u: Float64Array): [number, number] {
    const p = probabilities(u);
    const mean = values.reduce((total, value, j) => total + p[j] * value, 0);
    return [mean, values.reduce((total, value, j) => total + p[j] * (value - mean) ** 2, 0)];
  }
  const link: Link = {
    name: LOGIT.name,
    apply: (mean) => LOGIT.apply((mean - low) / span),
    invert: (f) => low + span * sigmoid(f),
    slope: (f) => span * LOGIT.slope(f),
  };
  return {
    ...ORDERED_LOGISTIC,
    name: 'orderedLogistic',
    isInflated: false,
    link,
    linked: (u) => link.apply(moments(u)[0]),
    moments,
    draw: (random, u) => values[ORDERED_LOGISTIC.family.draw(random, { f: u[SLOT.f] }, othersIn(u))],
    categories: { labels, values, probabilities },
  };
}

/** As a user would name it, without its link. */
export const familyOf = (name: string): string => name.replace(/(Log|Logit|Probit)$/, '');
