/** The records for binary outcomes, and for successes among trials. */
import { ofProportions } from '../extents.js';
import * as likelihoods from '../likelihoods/index.js';
import { LOGIT, PROBIT } from '../links.js';
import type { ObservationModel, Records } from './record.js';

/** A probit is about this much of a logit. */
const PROBIT_UNIT = 0.6;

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

export const PROPORTIONS = {
  bernoulliLogit: { ...BY_LOGIT, logLikelihood: (y, eta) => likelihoods.bernoulliLogit(y, eta) },
  bernoulliProbit: { ...BY_PROBIT, logLikelihood: (y, eta) => likelihoods.bernoulliProbit(y, eta) },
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
} satisfies Records;
