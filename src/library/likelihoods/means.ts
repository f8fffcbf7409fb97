/** What each of the library's likelihoods predicts, from its own arguments. */
import type { Tensor } from '@tensorflow/tfjs';
import { CLOGLOG, LOG_OF_EXCESS, IDENTITY, LOG, LOGIT, PROBIT, type Link } from '../links.js';
import { lgamma, logNormalCdf } from '../special.js';
import type { Call } from './calls.js';
import { logChanceOfAny } from './stable.js';
import { logRateOfClusters } from './truncated.js';

interface Centre {
  /** The argument that is on the link scale. */
  readonly location: string;
  /** The outcome's mean, which for a binomial outcome is that of one trial. */
  readonly mean: (parameters: Readonly<Record<string, Tensor>>) => Tensor;
  /** A scale on which that mean has no bounds. */
  readonly link: Link;
  readonly isDiscrete?: boolean;
}

const SYMMETRIC: Centre = { location: 'mean', mean: ({ mean }) => mean, link: IDENTITY };

const ofLog = (location: string): Centre => ({ location, mean: (p) => p[location].exp(), link: LOG });
const ofLogit = (location: string): Centre => ({ location, mean: (p) => p[location].sigmoid(), link: LOGIT });
const ofProbit: Centre = { location: 'f', mean: ({ f }) => logNormalCdf(f).exp(), link: PROBIT };
const ofCloglog: Centre = { location: 'f', mean: ({ f }) => f.exp().neg().expm1().neg(), link: CLOGLOG };

const truncatedPoisson: Centre = {
  location: 'logRate',
  link: LOG_OF_EXCESS,
  mean: ({ logRate }) => logRate.sub(logChanceOfAny(logRate)).exp(),
};

const truncatedNegativeBinomial: Centre = {
  location: 'logMean',
  link: LOG_OF_EXCESS,
  mean: ({ logMean, dispersion }) =>
    logMean.sub(logChanceOfAny(logRateOfClusters(logMean, dispersion))).exp(),
};

const discrete = (centre: Centre): Centre => ({ ...centre, isDiscrete: true });

const withExtraZeros = (centre: Centre): Centre => ({
  ...centre,
  mean: (p) => centre.mean(p).mul(p.logitZero.neg().sigmoid()),
});

const CENTRES: Record<Call['name'], Centre | undefined> = {
  normal: SYMMETRIC,
  normalLogScale: SYMMETRIC,
  studentT: SYMMETRIC,
  logNormal: { ...ofLog('meanLog'), mean: ({ meanLog, sdLog }) => meanLog.add(sdLog.square().div(2)).exp() },
  gammaLog: ofLog('logMean'),
  betaLogit: ofLogit('logitMean'),
  weibullLog: {
    ...ofLog('logScale'),
    mean: ({ logScale, shape }) => logScale.add(lgamma(shape.reciprocal().add(1))).exp(),
  },
  bernoulliLogit: discrete(ofLogit('f')),
  bernoulliProbit: discrete(ofProbit),
  binomialLogit: discrete(ofLogit('f')),
  binomialProbit: discrete(ofProbit),
  poissonLog: discrete(ofLog('logRate')),
  negativeBinomialLog: discrete(ofLog('logMean')),
  zeroInflatedPoissonLog: discrete(withExtraZeros(ofLog('logRate'))),
  zeroInflatedNegativeBinomialLog: discrete(withExtraZeros(ofLog('logMean'))),
  zeroInflatedBinomialLogit: discrete(withExtraZeros(ofLogit('f'))),
  bernoulliCloglog: discrete(ofCloglog),
  binomialCloglog: discrete(ofCloglog),
  zeroInflatedBinomialCloglog: discrete(withExtraZeros(ofCloglog)),
  betaBinomial: discrete(ofLogit('f')),
  zeroInflatedBetaBinomial: discrete(withExtraZeros(ofLogit('f'))),
  negativeBinomial1: discrete(ofLog('logMean')),
  zeroInflatedNegativeBinomial1: discrete(withExtraZeros(ofLog('logMean'))),
  truncatedPoisson: discrete(truncatedPoisson),
  hurdlePoisson: discrete(withExtraZeros({ ...truncatedPoisson, link: LOG })),
  truncatedNegativeBinomial: discrete(truncatedNegativeBinomial),
  hurdleNegativeBinomial: discrete(withExtraZeros({ ...truncatedNegativeBinomial, link: LOG })),
  tweedie: ofLog('logMean'),
  zeroInflatedTweedie: withExtraZeros(ofLog('logMean')),
  // E y = Σⱼ P(y > j)
  orderedLogistic: discrete({
    location: 'f',
    mean: ({ f, cutpoints }) => f.expandDims(1).sub(cutpoints).sigmoid().sum(1),
    link: IDENTITY,
  }),
  categoricalLogit: undefined,
};

export function centreOf({ name }: Pick<Call, 'name'>): Centre {
  const centre = CENTRES[name];
  if (centre) return centre;
  throw new TypeError(
    `The outcomes of likelihoods.${name} have no order, and so no mean or quantiles. Use derive for their probabilities.`,
  );
}
