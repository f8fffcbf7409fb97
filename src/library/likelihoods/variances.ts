/** The variance of an outcome under each of the library's likelihoods, from its own arguments and its mean. */
import type { Tensor } from '@tensorflow/tfjs';
import { lgamma } from '../special.js';
import type { Call } from './calls.js';

/** For a binomial outcome, the mean and the variance are those of the proportion. */
type Variance = (mean: Tensor, parameters: Readonly<Record<string, Tensor>>) => Tensor;

const bernoulli = (mean: Tensor): Tensor => mean.mul(mean.neg().add(1));
const binomial: Variance = (mean, { trials }) => bernoulli(mean).div(trials);
const poisson: Variance = (mean) => mean;
const negativeBinomial: Variance = (mean, { dispersion }) => mean.square().div(dispersion).add(mean);
const negativeBinomial1: Variance = (mean, { dispersion }) => mean.mul(dispersion.add(1));
const tweedie: Variance = (mean, { dispersion, power }) => mean.pow(power).mul(dispersion);

const betaBinomial: Variance = (mean, { trials, precision }) =>
  binomial(mean, { trials }).mul(precision.add(trials)).div(precision.add(1));

// Truncation leaves E y² / E y as it was.
const truncatedPoisson: Variance = (mean, { logRate }) => logRate.exp().sub(mean.sub(1)).mul(mean).relu();
const truncatedNegativeBinomial: Variance = (mean, { logMean, dispersion }) =>
  logMean.exp().mul(dispersion.reciprocal().add(1)).sub(mean.sub(1)).mul(mean).relu();

function withExtraZeros(variance: Variance): Variance {
  return (mean, parameters) => {
    const kept = parameters.logitZero.neg().sigmoid();
    const ofKept = mean.div(kept);
    const between = ofKept.square().mul(parameters.logitZero.sigmoid());
    return variance(ofKept, parameters).add(between).mul(kept);
  };
}

const weibull: Variance = (mean, { shape }) => {
  const logMoment = (order: number): Tensor => lgamma(shape.reciprocal().mul(order).add(1));
  return logMoment(2).sub(logMoment(1).mul(2)).expm1().mul(mean.square());
};

/** E y² = Σⱼ (2j + 1) P(y > j) */
const ordered: Variance = (mean, { f, cutpoints }) => {
  const above = f.expandDims(1).sub(cutpoints).sigmoid();
  const weights = Array.from({ length: Number(above.shape[1]) }, (_, j) => 2 * j + 1);
  return above.mul(weights).sum(1).sub(mean.square());
};

/** A categorical outcome has no mean, and is refused before this is asked for. */
export const VARIANCES: Record<Exclude<Call['name'], 'categoricalLogit'>, Variance> = {
  normal: (_, { sd }) => sd.square(),
  normalLogScale: (_, { logSd }) => logSd.mul(2).exp(),
  // It is infinite with two degrees of freedom or fewer.
  studentT: (_, { nu, scale }) => scale.square().mul(nu).div(nu.sub(2).relu()),
  logNormal: (mean, { sdLog }) => sdLog.square().expm1().mul(mean.square()),
  gammaLog: (mean, { shape }) => mean.square().div(shape),
  betaLogit: (mean, { precision }) => bernoulli(mean).div(precision.add(1)),
  weibullLog: weibull,
  bernoulliLogit: bernoulli,
  bernoulliProbit: bernoulli,
  binomialLogit: binomial,
  binomialProbit: binomial,
  poissonLog: poisson,
  negativeBinomialLog: negativeBinomial,
  zeroInflatedPoissonLog: withExtraZeros(poisson),
  zeroInflatedNegativeBinomialLog: withExtraZeros(negativeBinomial),
  zeroInflatedBinomialLogit: withExtraZeros(binomial),
  bernoulliCloglog: bernoulli,
  binomialCloglog: binomial,
  zeroInflatedBinomialCloglog: withExtraZeros(binomial),
  betaBinomial,
  zeroInflatedBetaBinomial: withExtraZeros(betaBinomial),
  negativeBinomial1,
  zeroInflatedNegativeBinomial1: withExtraZeros(negativeBinomial1),
  truncatedPoisson,
  hurdlePoisson: withExtraZeros(truncatedPoisson),
  truncatedNegativeBinomial,
  hurdleNegativeBinomial: withExtraZeros(truncatedNegativeBinomial),
  tweedie,
  zeroInflatedTweedie: withExtraZeros(tweedie),
  orderedLogistic: ordered,
};
