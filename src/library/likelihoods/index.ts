export { betaBinomial, zeroInflatedBetaBinomial } from './beta-binomial.js';
export { categoricalLogit, orderedLogistic } from './categories.js';
export { logNormal, normal, weibullLog } from './censored.js';
export { betaLogit, gammaLog, normalLogScale, studentT } from './continuous.js';
export {
  bernoulliCloglog,
  bernoulliLogit,
  bernoulliProbit,
  binomialCloglog,
  binomialLogit,
  binomialProbit,
  negativeBinomial1,
  negativeBinomialLog,
  poissonLog,
  zeroInflatedBinomialCloglog,
  zeroInflatedBinomialLogit,
  zeroInflatedNegativeBinomial1,
  zeroInflatedNegativeBinomialLog,
  zeroInflatedPoissonLog,
} from './counts.js';
export {
  hurdleNegativeBinomial,
  hurdlePoisson,
  truncatedNegativeBinomial,
  truncatedPoisson,
} from './truncated.js';
export { tweedie, zeroInflatedTweedie } from './tweedie.js';
