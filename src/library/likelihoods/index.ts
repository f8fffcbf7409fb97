export { categoricalLogit, orderedLogistic } from './categories.js';
export {
  betaLogit,
  gammaLog,
  logNormal,
  normal,
  normalLogScale,
  studentT,
  weibullLog,
} from './continuous.js';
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
