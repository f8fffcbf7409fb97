/** The records for binary outcomes, and for successes among trials. */
import { ofProportions } from '../extents.js';
import * as likelihoods from '../likelihoods/index.js';
import { CLOGLOG, LOGIT, PROBIT } from '../links.js';
import * as priors from '../priors.js';
import { POSITIVE_HYPER, type ObservationModel, type Records } from './record.js';

/** A probit is about this much of a logit. */
const PROBIT_UNIT = 0.6;

/** And a complementary log-log this much. */
const CLOGLOG_UNIT = 0.7;

export const BY_LOGIT = {
  link: LOGIT,
  isDiscrete: true,
  extent: (observations) => ofProportions(observations, 1),
  linkVariance: { of: () => Math.PI ** 2 / 3, words: 'π²/3, as has the latent value behind one trial' },
} satisfies Partial<ObservationModel>;

const BY_PROBIT = {
  link: PROBIT,
  isDiscrete: true,
  extent: (observations) => ofProportions(observations, PROBIT_UNIT),
  linkVariance: { of: () => 1, words: '1, as has the latent value behind one trial' },
} satisfies Partial<ObservationModel>;

const BY_CLOGLOG = {
  link: CLOGLOG,
  isDiscrete: true,
  extent: (observations, link) => ofProportions(observations, CLOGLOG_UNIT, link),
  linkVariance: { of: () => Math.PI ** 2 / 6, words: 'π²/6, as has the latent value behind one trial' },
} satisfies Partial<ObservationModel>;

export const PROPORTIONS = {
  bernoulliLogit: { ...BY_LOGIT, logLikelihood: (y, eta) => likelihoods.bernoulliLogit(y, eta) },
  bernoulliProbit: { ...BY_PROBIT, logLikelihood: (y, eta) => likelihoods.bernoulliProbit(y, eta) },
  bernoulliCloglog: { ...BY_CLOGLOG, logLikelihood: (y, eta) => likelihoods.bernoulliCloglog(y, eta) },
  binomialLogit: {
    ...BY_LOGIT,
    logLikelihood: (y, eta, _, d) => likelihoods.binomialLogit(y, d.trials, eta),
    size: 'trials',
    binary: 'bernoulliLogit',
    zeroInflated: (y, eta, h, d) => likelihoods.zeroInflatedBinomialLogit(y, d.trials, eta, h.logitZero),
  },
  binomialProbit: {
    ...BY_PROBIT,
    logLikelihood: (y, eta, _, d) => likelihoods.binomialProbit(y, d.trials, eta),
    size: 'trials',
    binary: 'bernoulliProbit',
  },
  binomialCloglog: {
    ...BY_CLOGLOG,
    logLikelihood: (y, eta, _, d) => likelihoods.binomialCloglog(y, d.trials, eta),
    size: 'trials',
    binary: 'bernoulliCloglog',
    zeroInflated: (y, eta, h, d) => likelihoods.zeroInflatedBinomialCloglog(y, d.trials, eta, h.logitZero),
  },
  betaBinomial: {
    ...BY_LOGIT,
    hyper: { precision: POSITIVE_HYPER },
    logLikelihood: (y, eta, h, d) => likelihoods.betaBinomial(y, d.trials, eta, h.precision),
    size: 'trials',
    binary: 'bernoulliLogit',
    dispersion: 'precision',
    zeroInflated: (y, eta, h, d) =>
      likelihoods.zeroInflatedBetaBinomial(y, d.trials, eta, h.precision, h.logitZero),
    priors: () => ({ precision: priors.logNormal(2.5, 2) }),
    linkVariance: undefined,
    whyNoLinkVariance: 'a beta-binomial outcome has no agreed variance on the link scale',
  },
} satisfies Records;
