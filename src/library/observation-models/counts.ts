/** The records for counts. */
import { ofCounts } from '../extents.js';
import * as likelihoods from '../likelihoods/index.js';
import { LOG } from '../links.js';
import * as priors from '../priors.js';
import { POSITIVE_HYPER, type ObservationModel, type Records } from './record.js';

const RATE = {
  link: LOG,
  size: 'exposure',
  isDiscrete: true,
  extent: ofCounts,
} satisfies Partial<ObservationModel>;

export const COUNTS = {
  poissonLog: {
    ...RATE,
    logLikelihood: (y, eta) => likelihoods.poissonLog(y, eta),
    zeroInflated: (y, eta, h) => likelihoods.zeroInflatedPoissonLog(y, eta, h.logitZero),
  },
  negativeBinomialLog: {
    ...RATE,
    hyper: { dispersion: POSITIVE_HYPER },
    logLikelihood: (y, eta, h) => likelihoods.negativeBinomialLog(y, eta, h.dispersion),
    dispersion: 'dispersion',
    zeroInflated: (y, eta, h) =>
      likelihoods.zeroInflatedNegativeBinomialLog(y, eta, h.dispersion, h.logitZero),
    priors: () => ({ dispersion: priors.logNormal(2, 1.5) }),
    // The predictor is taken to explain half of the excess.
    startOfDispersion: ({ excess = 0 }, middle) => Math.min(2 / excess, middle),
  },
} satisfies Records;
