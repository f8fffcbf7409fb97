/** The records for continuous outcomes. */
import { ofMeasurements, type Extent } from '../extents.js';
import { normalTails, weibullTails } from '../likelihoods/continuous.js';
import * as likelihoods from '../likelihoods/index.js';
import { IDENTITY, LOG, LOGIT } from '../links.js';
import * as priors from '../priors.js';
import { POSITIVE_HYPER, type ObservationModel, type Records } from './record.js';

const noisePrior = ({ spread }: Extent) => ({ sigma: priors.halfNormal(spread) });

const NORMAL_NOISE = {
  hyper: { sigma: POSITIVE_HYPER },
  dispersion: 'sigma',
  hasNoise: true,
  isQuadratic: true,
  extent: ofMeasurements,
  priors: noisePrior,
  linkVariance: { of: (sd) => sd * sd },
} satisfies Partial<ObservationModel>;

export const MEASUREMENTS = {
  normal: {
    ...NORMAL_NOISE,
    logLikelihood: (y, eta, h) => likelihoods.normal(y, eta, h.sigma),
    link: IDENTITY,
    tails: (y, eta, h) => normalTails(y, eta, h.sigma),
  },
  studentT: {
    hyper: { sigma: POSITIVE_HYPER, nu: POSITIVE_HYPER },
    logLikelihood: (y, eta, h) => likelihoods.studentT(y, h.nu, eta, h.sigma),
    link: IDENTITY,
    dispersion: 'sigma',
    hasNoise: true,
    hasManyMaxima: true,
    extent: ofMeasurements,
    priors: (extent) => ({ ...noisePrior(extent), nu: priors.gamma(2, 0.1) }),
  },
  logNormal: {
    ...NORMAL_NOISE,
    logLikelihood: (y, eta, h) => likelihoods.logNormal(y, eta, h.sigma),
    link: LOG,
    tails: (y, eta, h) => normalTails(y.log(), eta, h.sigma),
    inverseLinkGives: (outcome) => `geometric means of ${outcome}`,
  },
  gammaLog: {
    hyper: { shape: POSITIVE_HYPER },
    logLikelihood: (y, eta, h) => likelihoods.gammaLog(y, eta, h.shape),
    link: LOG,
    dispersion: 'shape',
    extent: ofMeasurements,
    priors: ({ spread }) => ({ shape: priors.logNormal(Math.log(2 / spread ** 2), 1.5) }),
  },
  betaLogit: {
    hyper: { precision: POSITIVE_HYPER },
    logLikelihood: (y, eta, h) => likelihoods.betaLogit(y, eta, h.precision),
    link: LOGIT,
    dispersion: 'precision',
    extent: ofMeasurements,
    priors: ({ spread }) => ({ precision: priors.logNormal(Math.log(8 / spread ** 2), 1.5) }),
  },
  weibullLog: {
    hyper: { shape: POSITIVE_HYPER },
    logLikelihood: (y, eta, h) => likelihoods.weibullLog(y, eta, h.shape),
    link: LOG,
    dispersion: 'shape',
    tails: (y, eta, h) => weibullTails(y, eta, h.shape),
    extent: ofMeasurements,
    priors: ({ spread }) => ({ shape: priors.logNormal(Math.log(1.5 / spread), 1) }),
    inverseLinkGives: (outcome) => `scales of the distribution of ${outcome}, and not its means`,
    linkVariance: { of: (shape) => Math.PI ** 2 / (6 * shape * shape), words: 'that of its log' },
  },
} satisfies Records;
