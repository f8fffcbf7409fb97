/** One record for each likelihood that `regression` and `gaussianProcess` offer. It is all that they know about it. */
import type { Tensor } from '@tensorflow/tfjs';
import { lgamma } from '../../kernels/scalar/special.js';
import type { Prior } from '../model/spec/types.js';
import { ofCounts, ofMeasurements, ofProportions, type Extent, type Observations } from './extents.js';
import { normalTails, weibullTails, type Tails } from './likelihoods/continuous.js';
import { familyOf, type Family } from './likelihoods/family.js';
import * as likelihoods from './likelihoods/index.js';
import { IDENTITY, LOG, LOGIT, PROBIT, type Link } from './links.js';
import * as priors from './priors.js';

export type Named = Readonly<Record<string, Tensor>>;

/** A function of the linear predictor, the hyperparameters and the data, with a result for each row. */
type OfRows<Result> = (f: Tensor, h: Named, d: Named) => Result;

export interface ObservationModel {
  /** Its support and its simulator. */
  readonly family: Family<string>;
  readonly link: Link;
  /** The column that scales its mean, if it takes one. */
  readonly size?: 'trials' | 'exposure';
  /** The hyperparameter that a dispersion formula replaces. */
  readonly dispersion?: 'sigma' | 'dispersion' | 'shape' | 'precision';
  readonly isDiscrete?: boolean;
  /** Whether its log is quadratic in f. */
  readonly isQuadratic?: boolean;
  readonly logDensity: OfRows<Tensor>;
  /** If it can have extra zeros: the log density when their chance has the logit `h.logitZero`. */
  readonly zeroInflated?: OfRows<Tensor>;
  /** If it can be censored. */
  readonly tails?: OfRows<Tails>;
  readonly extent: (observations: Observations, link: Link) => Extent;
  /** Its own hyperparameters, with their default priors. */
  readonly priors?: (extent: Extent) => Record<string, Prior>;
  /** Where a search starts the dispersion, if the data say more than its prior's middle does. */
  readonly startOfDispersion?: (extent: Extent, middle: number) => number;
  /** Its own hyperparameters other than the dispersion, as scalars that have no bounds. */
  readonly others?: (h: Named) => Tensor[];
}

/** In these functions `spread` is the dispersion, and `others` holds the values of the model's `others`. */
export interface NumericModel extends ObservationModel {
  /** The link of the mean less f, where they differ. */
  readonly shift?: (spread: number) => number;
  /** Of one trial. */
  readonly variance: (mean: number, spread: number, others: Float64Array) => number;
  /** What the family's simulator takes. */
  readonly parameters: (
    f: number,
    spread: number,
    trials: number,
    others: Float64Array,
  ) => Record<string, number>;
  /** If it takes trials: the likelihood of an outcome that has none, and is 0 or 1. */
  readonly binary?: 'bernoulliLogit' | 'bernoulliProbit';
}

const noisePrior = ({ spread }: Extent): Record<string, Prior> => ({ sigma: priors.halfNormal(spread) });

/** A probit is about this much of a logit. */
const PROBIT_UNIT = 0.6;

const proportions = (link: Link, unit: number) =>
  ({
    link,
    isDiscrete: true,
    extent: (observations) => ofProportions(observations, unit),
    variance: (p) => p * (1 - p),
    parameters: (f, _, trials) => ({ f, trials }),
  }) satisfies Partial<NumericModel>;

const COUNTS = {
  link: LOG,
  size: 'exposure',
  isDiscrete: true,
  extent: ofCounts,
} satisfies Partial<NumericModel>;

const MODELS = {
  normal: {
    family: familyOf(likelihoods.normal),
    link: IDENTITY,
    dispersion: 'sigma',
    isQuadratic: true,
    logDensity: (f, h, d) => likelihoods.normal(d.y, f, h.sigma),
    tails: (f, h, d) => normalTails(d.y, f, h.sigma),
    extent: ofMeasurements,
    priors: noisePrior,
    variance: (_, sd) => sd * sd,
    parameters: (mean, sd) => ({ mean, sd }),
  },
  studentT: {
    family: familyOf(likelihoods.studentT),
    link: IDENTITY,
    dispersion: 'sigma',
    logDensity: (f, h, d) => likelihoods.studentT(d.y, h.nu, f, h.sigma),
    extent: ofMeasurements,
    priors: (extent) => ({ ...noisePrior(extent), nu: priors.gamma(2, 0.1) }),
    others: (h) => [h.nu.log()],
    variance(_, scale, others) {
      const nu = Math.exp(others[0]);
      return nu > 2 ? (scale * scale) / (1 - 2 / nu) : Infinity;
    },
    parameters: (mean, scale, _, others) => ({ mean, scale, nu: Math.exp(others[0]) }),
  },
  logNormal: {
    family: familyOf(likelihoods.logNormal),
    link: LOG,
    dispersion: 'sigma',
    isQuadratic: true,
    logDensity: (f, h, d) => likelihoods.logNormal(d.y, f, h.sigma),
    tails: (f, h, d) => normalTails(d.y.log(), f, h.sigma),
    extent: ofMeasurements,
    priors: noisePrior,
    shift: (sd) => (sd * sd) / 2,
    variance: (mean, sd) => mean * mean * Math.expm1(sd * sd),
    parameters: (meanLog, sdLog) => ({ meanLog, sdLog }),
  },
  bernoulliLogit: {
    ...proportions(LOGIT, 1),
    family: familyOf(likelihoods.bernoulliLogit),
    logDensity: (f, _, d) => likelihoods.bernoulliLogit(d.y, f),
  },
  bernoulliProbit: {
    ...proportions(PROBIT, PROBIT_UNIT),
    family: familyOf(likelihoods.bernoulliProbit),
    logDensity: (f, _, d) => likelihoods.bernoulliProbit(d.y, f),
  },
  binomialLogit: {
    ...proportions(LOGIT, 1),
    family: familyOf(likelihoods.binomialLogit),
    size: 'trials',
    binary: 'bernoulliLogit',
    logDensity: (f, _, d) => likelihoods.binomialLogit(d.y, d.trials, f),
    zeroInflated: (f, h, d) => likelihoods.zeroInflatedBinomialLogit(d.y, d.trials, f, h.logitZero),
  },
  binomialProbit: {
    ...proportions(PROBIT, PROBIT_UNIT),
    family: familyOf(likelihoods.binomialProbit),
    size: 'trials',
    binary: 'bernoulliProbit',
    logDensity: (f, _, d) => likelihoods.binomialProbit(d.y, d.trials, f),
  },
  poissonLog: {
    ...COUNTS,
    family: familyOf(likelihoods.poissonLog),
    logDensity: (f, _, d) => likelihoods.poissonLog(d.y, f),
    zeroInflated: (f, h, d) => likelihoods.zeroInflatedPoissonLog(d.y, f, h.logitZero),
    variance: (mean) => mean,
    parameters: (logRate) => ({ logRate }),
  },
  negativeBinomialLog: {
    ...COUNTS,
    family: familyOf(likelihoods.negativeBinomialLog),
    dispersion: 'dispersion',
    logDensity: (f, h, d) => likelihoods.negativeBinomialLog(d.y, f, h.dispersion),
    zeroInflated: (f, h, d) => likelihoods.zeroInflatedNegativeBinomialLog(d.y, f, h.dispersion, h.logitZero),
    priors: () => ({ dispersion: priors.logNormal(2, 1.5) }),
    // The predictor is taken to explain half of the excess.
    startOfDispersion: ({ excess = 0 }, middle) => Math.min(2 / excess, middle),
    variance: (mean, dispersion) => mean + (mean * mean) / dispersion,
    parameters: (logMean, dispersion) => ({ logMean, dispersion }),
  },
  gammaLog: {
    family: familyOf(likelihoods.gammaLog),
    link: LOG,
    dispersion: 'shape',
    logDensity: (f, h, d) => likelihoods.gammaLog(d.y, f, h.shape),
    extent: ofMeasurements,
    priors: ({ spread }) => ({ shape: priors.logNormal(Math.log(2 / spread ** 2), 1.5) }),
    variance: (mean, shape) => (mean * mean) / shape,
    parameters: (logMean, shape) => ({ logMean, shape }),
  },
  betaLogit: {
    family: familyOf(likelihoods.betaLogit),
    link: LOGIT,
    dispersion: 'precision',
    logDensity: (f, h, d) => likelihoods.betaLogit(d.y, f, h.precision),
    extent: ofMeasurements,
    priors: ({ spread }) => ({ precision: priors.logNormal(Math.log(8 / spread ** 2), 1.5) }),
    variance: (mean, precision) => (mean * (1 - mean)) / (1 + precision),
    parameters: (logitMean, precision) => ({ logitMean, precision }),
  },
  weibullLog: {
    family: familyOf(likelihoods.weibullLog),
    link: LOG,
    dispersion: 'shape',
    logDensity: (f, h, d) => likelihoods.weibullLog(d.y, f, h.shape),
    tails: (f, h, d) => weibullTails(d.y, f, h.shape),
    extent: ofMeasurements,
    priors: ({ spread }) => ({ shape: priors.logNormal(Math.log(1.5 / spread), 1) }),
    shift: (shape) => lgamma(1 + 1 / shape),
    variance: (mean, shape) => mean * mean * Math.expm1(lgamma(1 + 2 / shape) - 2 * lgamma(1 + 1 / shape)),
    parameters: (logScale, shape) => ({ logScale, shape }),
  },
} satisfies Record<string, NumericModel>;

export type BaseName = keyof typeof MODELS;

export const OBSERVATION_MODELS: Readonly<Record<BaseName, NumericModel>> = MODELS;

/** Its cutpoints and its moments depend on the categories that the data have. */
export const ORDERED_LOGISTIC: ObservationModel = {
  family: familyOf(likelihoods.orderedLogistic),
  link: LOGIT,
  isDiscrete: true,
  logDensity: (f, h, d) => likelihoods.orderedLogistic(d.y, f, h.cutpoints),
  extent: () => ({ centre: 0, spread: 2 }),
  others: (h) => h.cutpoints.unstack(),
};

/** Each family's usual link. */
const SHORT_NAMES = {
  bernoulli: 'bernoulliLogit',
  binomial: 'binomialLogit',
  poisson: 'poissonLog',
  negativeBinomial: 'negativeBinomialLog',
  gamma: 'gammaLog',
  beta: 'betaLogit',
  weibull: 'weibullLog',
} as const;

/** These have one chance of an extra zero for all rows. */
const ZERO_INFLATED_NAMES = {
  zeroInflatedPoisson: 'poissonLog',
  zeroInflatedPoissonLog: 'poissonLog',
  zeroInflatedNegativeBinomial: 'negativeBinomialLog',
  zeroInflatedNegativeBinomialLog: 'negativeBinomialLog',
} as const;

export type LikelihoodName = BaseName | keyof typeof SHORT_NAMES | keyof typeof ZERO_INFLATED_NAMES;

export const LIKELIHOOD_NAMES = [SHORT_NAMES, MODELS, ZERO_INFLATED_NAMES].flatMap(Object.keys);

const ALIASES: Partial<Record<LikelihoodName, BaseName>> = { ...SHORT_NAMES, ...ZERO_INFLATED_NAMES };

/** The record that a name stands for, and whether the name adds extra zeros to it. */
export const baseOf = (likelihood: LikelihoodName): [name: BaseName, isInflated: boolean] => [
  ALIASES[likelihood] ?? (likelihood as BaseName),
  likelihood in ZERO_INFLATED_NAMES,
];

/** The shortest name of each likelihood that passes the test. */
export function namesWhere(test: (model: ObservationModel) => unknown): string[] {
  const shortNames = new Map<string, string>(
    Object.entries(SHORT_NAMES).map(([short, name]) => [name, short]),
  );
  return Object.entries(OBSERVATION_MODELS)
    .filter(([, model]) => test(model))
    .map(([name]) => shortNames.get(name) ?? name);
}

const NARROWEST_FIRST = ['bernoulli', 'poisson', 'beta', 'gamma'] as const;

/** The usual likelihood with the narrowest support that holds these outcomes. */
export const likelihoodFor = (y: readonly number[]): LikelihoodName =>
  NARROWEST_FIRST.find((name) => y.every(MODELS[SHORT_NAMES[name]].family.support.holds)) ?? 'normal';
