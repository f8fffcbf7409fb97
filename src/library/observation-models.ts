/** The likelihoods that `gaussianProcess` offers, with what each needs to scale its priors to the data. */
import type * as tf from '@tensorflow/tfjs';
import type { Prior } from '../model/spec/types.js';
import { sum } from '../support/statistics.js';
import { familyOf } from './likelihoods/family.js';
import * as likelihoods from './likelihoods/index.js';
import * as priors from './priors.js';

type Named = Readonly<Record<string, tf.Tensor>>;

/** Where the observations lie on the scale of the latent function, and how widely. */
export interface Extent {
  readonly centre: number;
  readonly spread: number;
  /** They are all the same but for rounding, and `spread` is made up. */
  readonly isConstant?: boolean;
}

export interface ObservationModel {
  /** Data that it takes besides y. */
  readonly reads?: 'trials' | 'exposure' | 'censored';
  /** `size` is the trials or the exposure, or ones. */
  extent(y: Float64Array, size: Float64Array): Extent;
  priors?(extent: Extent): Record<string, Prior>;
  terms(f: tf.Tensor, h: Named, d: Named): tf.Tensor;
}

function moments(values: Float64Array): Extent {
  // Values outside the support are left for the likelihood to name.
  const usable = values.filter(Number.isFinite);
  const centre = sum(usable) / usable.length || 0;
  const spread = Math.sqrt(sum(usable.map((value) => (value - centre) ** 2)) / usable.length);
  const isConstant =
    usable.length === values.length &&
    usable.every((value) => Math.abs(value - usable[0]) <= 4 * Number.EPSILON * Math.abs(value));
  return { centre, spread: (!isConstant && spread) || Math.abs(centre) || 1, isConstant };
}

const logit = (p: number): number => Math.log(p / (1 - p));

const ofLogs = (y: Float64Array): Extent => moments(y.map(Math.log));

const ofCounts = (y: Float64Array, exposure: Float64Array): Extent => ({
  centre: moments(Float64Array.of(Math.log((sum(y) + 0.5) / sum(exposure)))).centre,
  spread: 1,
});

const ofProportions =
  (unit: number) =>
  (y: Float64Array, trials: Float64Array): Extent => ({
    centre: unit * moments(Float64Array.of(logit((sum(y) + 0.5) / (sum(trials) + 1)))).centre,
    spread: 2 * unit,
  });

/** A probit is about this much of a logit. */
const PROBIT = 0.6;

const noise = ({ spread }: Extent): Record<string, Prior> => ({ sigma: priors.halfNormal(spread) });
const dispersion = (): Record<string, Prior> => ({ dispersion: priors.logNormal(2, 1.5) });
const inflation = (): Record<string, Prior> => ({ logitZero: priors.normal(-1, 1.5) });
const counts = { reads: 'exposure', extent: ofCounts } as const;

export const OBSERVATION_MODELS = {
  normal: { extent: moments, priors: noise, terms: (f, h, d) => likelihoods.normal(d.y, f, h.sigma) },
  studentT: {
    extent: moments,
    priors: (extent) => ({ ...noise(extent), nu: priors.gamma(2, 0.1) }),
    terms: (f, h, d) => likelihoods.studentT(d.y, h.nu, f, h.sigma),
  },
  logNormal: { extent: ofLogs, priors: noise, terms: (f, h, d) => likelihoods.logNormal(d.y, f, h.sigma) },
  bernoulliLogit: { extent: ofProportions(1), terms: (f, _, d) => likelihoods.bernoulliLogit(d.y, f) },
  bernoulliProbit: { extent: ofProportions(PROBIT), terms: (f, _, d) => likelihoods.bernoulliProbit(d.y, f) },
  binomialLogit: {
    reads: 'trials',
    extent: ofProportions(1),
    terms: (f, _, d) => likelihoods.binomialLogit(d.y, d.trials, f),
  },
  binomialProbit: {
    reads: 'trials',
    extent: ofProportions(PROBIT),
    terms: (f, _, d) => likelihoods.binomialProbit(d.y, d.trials, f),
  },
  poissonLog: { ...counts, terms: (f, _, d) => likelihoods.poissonLog(d.y, f) },
  negativeBinomialLog: {
    ...counts,
    priors: dispersion,
    terms: (f, h, d) => likelihoods.negativeBinomialLog(d.y, f, h.dispersion),
  },
  zeroInflatedPoissonLog: {
    ...counts,
    priors: inflation,
    terms: (f, h, d) => likelihoods.zeroInflatedPoissonLog(d.y, f, h.logitZero),
  },
  zeroInflatedNegativeBinomialLog: {
    ...counts,
    priors: () => ({ ...dispersion(), ...inflation() }),
    terms: (f, h, d) => likelihoods.zeroInflatedNegativeBinomialLog(d.y, f, h.dispersion, h.logitZero),
  },
  gammaLog: {
    extent: ofLogs,
    priors: ({ spread }) => ({ shape: priors.logNormal(Math.log(2 / spread ** 2), 1.5) }),
    terms: (f, h, d) => likelihoods.gammaLog(d.y, f, h.shape),
  },
  betaLogit: {
    extent: (y) => moments(y.map(logit)),
    priors: ({ spread }) => ({ precision: priors.logNormal(Math.log(8 / spread ** 2), 1.5) }),
    terms: (f, h, d) => likelihoods.betaLogit(d.y, f, h.precision),
  },
  weibullLog: {
    reads: 'censored',
    extent: ofLogs,
    priors: ({ spread }) => ({ shape: priors.logNormal(Math.log(1.5 / spread), 1) }),
    terms: (f, h, d) => likelihoods.weibullLog(d.y, f, h.shape, d.censored),
  },
} satisfies Record<string, ObservationModel>;

/** Each family's usual link. */
export const SHORT_NAMES = {
  bernoulli: 'bernoulliLogit',
  binomial: 'binomialLogit',
  poisson: 'poissonLog',
  negativeBinomial: 'negativeBinomialLog',
  zeroInflatedPoisson: 'zeroInflatedPoissonLog',
  zeroInflatedNegativeBinomial: 'zeroInflatedNegativeBinomialLog',
  gamma: 'gammaLog',
  beta: 'betaLogit',
  weibull: 'weibullLog',
} as const;

export type LikelihoodName = keyof typeof OBSERVATION_MODELS | keyof typeof SHORT_NAMES;

export const fullNameOf = (name: LikelihoodName): keyof typeof OBSERVATION_MODELS =>
  name in SHORT_NAMES
    ? SHORT_NAMES[name as keyof typeof SHORT_NAMES]
    : (name as keyof typeof OBSERVATION_MODELS);

const USUAL = {
  bernoulli: likelihoods.bernoulliLogit,
  poisson: likelihoods.poissonLog,
  beta: likelihoods.betaLogit,
  gamma: likelihoods.gammaLog,
};

/** The usual likelihood with the narrowest support that holds these outcomes. */
export const likelihoodFor = (y: readonly number[]): LikelihoodName =>
  (Object.keys(USUAL) as (keyof typeof USUAL)[]).find((name) =>
    y.every(familyOf(USUAL[name]).support.holds),
  ) ?? 'normal';
