export { categoricalLogit, orderedLogistic } from './categories.js';
export { logNormal, normal } from './censored.js';
export { betaLogit, gammaLog, normalLogScale, studentT, weibullLog } from './continuous.js';
export {
  bernoulliLogit,
  bernoulliProbit,
  binomialLogit,
  binomialProbit,
  negativeBinomialLog,
  poissonLog,
  zeroInflatedBinomialLogit,
  zeroInflatedNegativeBinomialLog,
  zeroInflatedPoissonLog,
} from './counts.js';
