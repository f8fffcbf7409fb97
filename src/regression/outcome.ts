/**
 * Each likelihood as a distribution of one observation, in plain numbers, for predictions and residuals. Its parameters
 * come as one vector u, on scales that have no bounds.
 */
import { lgamma, logNormalCdf, sigmoid } from '../../kernels/scalar/special.js';
import { familyOf } from '../library/likelihoods/family.js';
import * as likelihoods from '../library/likelihoods/index.js';
import { fullNameOf, type LikelihoodName } from '../library/observation-models.js';
import { normalQuantile } from '../support/normal.js';
import type { Random } from '../support/random.js';

/** The places in u: the predictor, the log of the dispersion, the logit of the extra zeros, and then log ν or the cutpoints. */
export const SLOT = { f: 0, dispersion: 1, zero: 2, rest: 3 } as const;

interface Link {
  readonly name: string;
  readonly apply: (mean: number) => number;
  readonly invert: (f: number) => number;
  readonly slope: (f: number) => number;
}

const IDENTITY: Link = { name: 'identity', apply: Number, invert: Number, slope: () => 1 };
const LOG: Link = { name: 'log', apply: Math.log, invert: Math.exp, slope: Math.exp };
const LOGIT: Link = {
  ...{ name: 'logit', apply: (p) => Math.log(p / (1 - p)), invert: sigmoid },
  slope: (f) => sigmoid(f) * sigmoid(-f),
};
const PROBIT: Link = {
  ...{ name: 'probit', apply: normalQuantile, invert: (f) => Math.exp(logNormalCdf(f)) },
  slope: (f) => Math.exp((-f * f) / 2) / Math.sqrt(2 * Math.PI),
};

/** `spread` is the dispersion on its natural scale, and `size` the number of trials. */
interface Distribution {
  readonly link: Link;
  /** The hyperparameter that a dispersion formula replaces. */
  readonly dispersion?: 'sigma' | 'dispersion' | 'shape' | 'precision';
  readonly isDiscrete?: boolean;
  /** Whether its log is concave in f. */
  readonly isConcave?: boolean;
  /** The log of the mean less f, where they differ. */
  readonly shift?: (spread: number) => number;
  /** Of one trial. */
  variance(mean: number, spread: number, nu: number): number;
  values(f: number, spread: number, size: number, nu: number): Record<string, number>;
}

const ofTrials = (link: Link): Distribution => ({
  ...{ link, isDiscrete: true, isConcave: true },
  variance: (p) => p * (1 - p),
  values: (f, _, trials) => ({ f, trials }),
});

const DISTRIBUTIONS = {
  normal: {
    ...{ link: IDENTITY, dispersion: 'sigma', isConcave: true },
    variance: (_, sd) => sd * sd,
    values: (mean, sd) => ({ mean, sd }),
  },
  studentT: {
    ...{ link: IDENTITY, dispersion: 'sigma' },
    variance: (_, scale, nu) => (nu > 2 ? (scale * scale) / (1 - 2 / nu) : Infinity),
    values: (mean, scale, _, nu) => ({ mean, scale, nu }),
  },
  logNormal: {
    ...{ link: LOG, dispersion: 'sigma', isConcave: true },
    shift: (sd) => (sd * sd) / 2,
    variance: (mean, sd) => mean * mean * Math.expm1(sd * sd),
    values: (meanLog, sdLog) => ({ meanLog, sdLog }),
  },
  bernoulliLogit: ofTrials(LOGIT),
  bernoulliProbit: ofTrials(PROBIT),
  binomialLogit: ofTrials(LOGIT),
  binomialProbit: ofTrials(PROBIT),
  poissonLog: {
    link: LOG,
    isDiscrete: true,
    isConcave: true,
    variance: Number,
    values: (logRate) => ({ logRate }),
  },
  negativeBinomialLog: {
    ...{ link: LOG, dispersion: 'dispersion', isDiscrete: true, isConcave: true },
    variance: (mean, dispersion) => mean + (mean * mean) / dispersion,
    values: (logMean, dispersion) => ({ logMean, dispersion }),
  },
  gammaLog: {
    ...{ link: LOG, dispersion: 'shape', isConcave: true },
    variance: (mean, shape) => (mean * mean) / shape,
    values: (logMean, shape) => ({ logMean, shape }),
  },
  betaLogit: {
    ...{ link: LOGIT, dispersion: 'precision' },
    variance: (mean, precision) => (mean * (1 - mean)) / (1 + precision),
    values: (logitMean, precision) => ({ logitMean, precision }),
  },
  weibullLog: {
    ...{ link: LOG, dispersion: 'shape', isConcave: true },
    shift: (shape) => lgamma(1 + 1 / shape),
    variance: (mean, shape) => mean * mean * Math.expm1(lgamma(1 + 2 / shape) - 2 * lgamma(1 + 1 / shape)),
    values: (logScale, shape) => ({ logScale, shape }),
  },
} satisfies Record<string, Distribution>;

export type BaseName = keyof typeof DISTRIBUTIONS;

export interface Outcome extends Pick<Distribution, 'link' | 'dispersion' | 'isDiscrete' | 'isConcave'> {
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

/** A name with no "zeroInflated" in it, and whether it had that. */
export function baseOf(likelihood: LikelihoodName): [name: BaseName, isInflated: boolean] {
  const full = fullNameOf(likelihood);
  const name = full.replace(/^zeroInflated(.)/, (_, initial: string) => initial.toLowerCase());
  return [name as BaseName, name !== full];
}

const NO_VECTOR = new Float64Array(0);

export function outcomeOf(name: BaseName, isInflated: boolean): Outcome {
  const own: Distribution = DISTRIBUTIONS[name];
  const [{ link, shift }, family] = [own, familyOf(likelihoods[name])];
  const meanOf = (u: Float64Array): number =>
    link.invert(u[SLOT.f] + (shift?.(Math.exp(u[SLOT.dispersion])) ?? 0));
  const keptShare = (u: Float64Array): number => (isInflated ? sigmoid(-u[SLOT.zero]) : 1);
  return {
    ...{ ...own, name, isInflated, isConcave: own.isConcave && !isInflated },
    linked: isInflated || shift ? (u) => link.apply(keptShare(u) * meanOf(u)) : undefined,
    moments(u, size) {
      const [mean, kept] = [meanOf(u), keptShare(u)];
      const variance = size * own.variance(mean, Math.exp(u[SLOT.dispersion]), Math.exp(u[SLOT.rest]));
      return [kept * size * mean, kept * (variance + (1 - kept) * (size * mean) ** 2)];
    },
    draw: (random, u, size) =>
      isInflated && random() > keptShare(u)
        ? 0
        : family.draw(
            random,
            own.values(u[SLOT.f], Math.exp(u[SLOT.dispersion]), size, Math.exp(u[SLOT.rest])),
            NO_VECTOR,
          ),
  };
}

/** Its mean is that of `values`, and its link the logit of the mean's place between the lowest and the highest. */
export function orderedOutcome(labels: readonly string[], values: readonly number[]): Outcome {
  const [low, span] = [values[0], values[values.length - 1] - values[0]];
  const family = familyOf(likelihoods.orderedLogistic);
  function probabilities(u: Float64Array): number[] {
    // Draws from the estimates' normal approximation may be out of order.
    const below = [
      0,
      ...u
        .subarray(SLOT.rest)
        .map((cutpoint) => sigmoid(cutpoint - u[SLOT.f]))
        .sort(),
      1,
    ];
    return values.map((_, j) => below[j + 1] - below[j]);
  }
  function moments(u: Float64Array): [number, number] {
    const p = probabilities(u);
    const mean = values.reduce((total, value, j) => total + p[j] * value, 0);
    return [mean, values.reduce((total, value, j) => total + p[j] * (value - mean) ** 2, 0)];
  }
  const link: Link = {
    name: 'logit',
    apply: (mean) => LOGIT.apply((mean - low) / span),
    invert: (f) => low + span * sigmoid(f),
    slope: (f) => span * LOGIT.slope(f),
  };
  return {
    ...{ name: 'orderedLogistic', isInflated: false, isDiscrete: true, isConcave: true, link, moments },
    linked: (u) => link.apply(moments(u)[0]),
    draw: (random, u) => values[family.draw(random, { f: u[SLOT.f] }, u.subarray(SLOT.rest))],
    categories: { labels, values, probabilities },
  };
}
