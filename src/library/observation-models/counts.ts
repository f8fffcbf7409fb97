/** The records for counts. */
import { ofCounts, ofPositiveCounts } from '../extents.js';
import * as likelihoods from '../likelihoods/index.js';
import { LOG, LOG_OF_EXCESS } from '../links.js';
import * as priors from '../priors.js';
import { POSITIVE_HYPER, type ObservationModel, type Records } from './record.js';

const RATE = {
  link: LOG,
  size: 'exposure',
  isDiscrete: true,
  extent: ofCounts,
} satisfies Partial<ObservationModel>;

const NEGATIVE_BINOMIAL = {
  hyper: { dispersion: POSITIVE_HYPER },
  dispersion: 'dispersion',
  priors: () => ({ dispersion: priors.logNormal(2, 1.5) }),
  // The predictor is taken to explain half of the excess.
  startOfDispersion: ({ excess = 0 }, middle) => Math.min(2 / excess, middle),
} satisfies Partial<ObservationModel>;

const TRUNCATED = {
  ...RATE,
  meanLink: LOG_OF_EXCESS,
  extent: ofPositiveCounts,
  inverseLinkGives: (outcome) => `the means that ${outcome} would have with no truncation, and not its own`,
  whyNoLinkVariance: "a truncated count's mean is not the inverse link of its predictor",
} satisfies Partial<ObservationModel>;

export const COUNTS = {
  poissonLog: {
    ...RATE,
    logLikelihood: (y, eta) => likelihoods.poissonLog(y, eta),
    zeroInflated: (y, eta, h) => likelihoods.zeroInflatedPoissonLog(y, eta, h.logitZero),
  },
  negativeBinomialLog: {
    ...RATE,
    ...NEGATIVE_BINOMIAL,
    logLikelihood: (y, eta, h) => likelihoods.negativeBinomialLog(y, eta, h.dispersion),
    zeroInflated: (y, eta, h) =>
      likelihoods.zeroInflatedNegativeBinomialLog(y, eta, h.dispersion, h.logitZero),
  },
  negativeBinomial1: {
    ...RATE,
    hyper: { dispersion: POSITIVE_HYPER },
    logLikelihood: (y, eta, h) => likelihoods.negativeBinomial1(y, eta, h.dispersion),
    dispersion: 'dispersion',
    zeroInflated: (y, eta, h) => likelihoods.zeroInflatedNegativeBinomial1(y, eta, h.dispersion, h.logitZero),
    // The predictor is taken to explain half of the excess.
    priors: ({ mean = 1, excess = 0 }) => ({
      dispersion: priors.logNormal(Math.log(Math.max((excess * mean) / 2, 0.5)), 2),
    }),
  },
  truncatedPoisson: {
    ...TRUNCATED,
    logLikelihood: (y, eta) => likelihoods.truncatedPoisson(y, eta),
    zeroInflated: (y, eta, h) => likelihoods.hurdlePoisson(y, eta, h.logitZero),
  },
  truncatedNegativeBinomial: {
    ...TRUNCATED,
    ...NEGATIVE_BINOMIAL,
    logLikelihood: (y, eta, h) => likelihoods.truncatedNegativeBinomial(y, eta, h.dispersion),
    zeroInflated: (y, eta, h) => likelihoods.hurdleNegativeBinomial(y, eta, h.dispersion, h.logitZero),
  },
} satisfies Records;
