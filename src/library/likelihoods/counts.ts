/** Likelihoods for counts and binary outcomes. */
import * as tf from '@tensorflow/tfjs';
import { randomBinomial, randomPoisson } from 'd3-random';
import { logNormalCdf as logPhi, sigmoid } from '../../../kernels/scalar/special.js';
import type { Random } from '../../support/random.js';
import { BINARY, checkSupport, COUNT, FINITE, POSITIVE, type TensorLike as T } from '../define.js';
import { logAddExp, logNormalCdf } from '../special.js';
import { drawUnitGamma } from './continuous.js';
import { likelihood, type Family, type Likelihood } from './family.js';
import { binomialFall, halfLogTwoPi, peakOfBetaKernel, stirlingError } from './stable.js';

type Tensor = tf.Tensor;

const drawPoisson = (random: Random, rate: number): number => randomPoisson.source(random)(rate)();
const drawBinomial = (random: Random, trials: number, p: number): number =>
  randomBinomial.source(random)(trials, p)();

/** +1 for a success and −1 for a failure. */
const signOf = (y: Tensor): Tensor => y.mul(2).sub(1);

export const bernoulliLogit: Likelihood<[f: T]> = likelihood({
  name: 'bernoulliLogit',
  support: BINARY,
  parameters: { f: FINITE },
  logDensity: ({ y, f }) => signOf(y).neg().mul(f).softplus().neg(),
  draw: (random, { f }) => Number(random() < sigmoid(f)),
});

export const bernoulliProbit: Likelihood<[f: T]> = likelihood({
  name: 'bernoulliProbit',
  support: BINARY,
  parameters: { f: FINITE },
  logDensity: ({ y, f }) => logNormalCdf(signOf(y).mul(f)),
  draw: (random, { f }) => Number(Math.log(random()) < logPhi(f)),
});

function binomialDensity(y: Tensor, trials: Tensor, logit: Tensor): Tensor {
  const failures = trials.sub(y);
  checkSupport('(trials − y)', failures, COUNT);
  const a = y.maximum(1);
  const b = failures.maximum(1);
  const peak = peakOfBetaKernel(a, b).add(a.reciprocal().add(b.reciprocal()).log());
  const best = a.div(b).log();
  const mixed = peak.sub(binomialFall(a, b, best, logit.sub(best)));
  const unanimous = trials.neg().mul(tf.where(y.equal(0), logit, logit.neg()).softplus());
  return tf.where(y.minimum(failures).equal(0), unanimous, mixed);
}

const binomial: Family<'trials' | 'f'> = {
  name: 'binomialLogit',
  support: COUNT,
  parameters: { trials: COUNT, f: FINITE },
  logDensity: ({ y, trials, f }) => binomialDensity(y, trials, f),
  draw: (random, { trials, f }) => drawBinomial(random, trials, sigmoid(f)),
};

export const binomialLogit: Likelihood<[trials: T, f: T]> = likelihood(binomial);

export const binomialProbit: Likelihood<[trials: T, f: T]> = likelihood({
  ...binomial,
  name: 'binomialProbit',
  logDensity: ({ y, trials, f }) => binomialDensity(y, trials, logNormalCdf(f).sub(logNormalCdf(f.neg()))),
  draw: (random, { trials, f }) => drawBinomial(random, trials, Math.exp(logPhi(f))),
});

const poisson: Family<'logRate'> = {
  name: 'poissonLog',
  support: COUNT,
  parameters: { logRate: FINITE },
  logDensity({ y, logRate }) {
    const count = y.maximum(1);
    const delta = logRate.sub(count.log());
    const peak = count.log().mul(-0.5).sub(halfLogTwoPi()).sub(stirlingError(count));
    return tf.where(y.equal(0), delta.exp().neg(), peak.add(count.mul(delta.sub(delta.expm1()))));
  },
  draw: (random, { logRate }) => drawPoisson(random, Math.exp(logRate)),
};

export const poissonLog: Likelihood<[logRate: T]> = likelihood(poisson);

const negativeBinomial: Family<'logMean' | 'dispersion'> = {
  name: 'negativeBinomialLog',
  support: COUNT,
  parameters: { logMean: FINITE, dispersion: POSITIVE },
  logDensity({ y, logMean, dispersion }) {
    const count = y.maximum(1);
    const logCount = count.log();
    // At a mean of `count`, which is the best one unless y is 0.
    const atCount = tf.where(
      y.equal(0),
      dispersion.neg().mul(dispersion.reciprocal().log1p()),
      peakOfBetaKernel(count, dispersion).sub(logCount),
    );
    return atCount.sub(binomialFall(y, dispersion, logCount.sub(dispersion.log()), logMean.sub(logCount)));
  },
  draw: (random, { logMean, dispersion }) =>
    drawPoisson(random, Math.exp(logMean) * drawUnitGamma(random, dispersion)),
};

/** The variance is mean + mean² / dispersion. */
export const negativeBinomialLog: Likelihood<[logMean: T, dispersion: T]> = likelihood(negativeBinomial);

/** With probability sigmoid(logitZero) the observation is zero, and otherwise it comes from the family. */
function zeroInflated<Name extends string>(name: string, family: Family<Name>): Family<Name | 'logitZero'> {
  return {
    name,
    support: COUNT,
    parameters: { ...family.parameters, logitZero: FINITE },
    logDensity(tensors) {
      const { y, logitZero } = tensors;
      const fromFamily = family.logDensity(tensors).add(logitZero.neg().logSigmoid());
      return tf.where(y.equal(0), logAddExp(logitZero.logSigmoid(), fromFamily), fromFamily);
    },
    draw: (random, values, vector) =>
      random() < sigmoid(values.logitZero) ? 0 : family.draw(random, values, vector),
  };
}

export const zeroInflatedPoissonLog: Likelihood<[logRate: T, logitZero: T]> = likelihood(
  zeroInflated('zeroInflatedPoissonLog', poisson),
);

export const zeroInflatedNegativeBinomialLog: Likelihood<[logMean: T, dispersion: T, logitZero: T]> =
  likelihood(zeroInflated('zeroInflatedNegativeBinomialLog', negativeBinomial));

export const zeroInflatedBinomialLogit: Likelihood<[trials: T, f: T, logitZero: T]> = likelihood(
  zeroInflated('zeroInflatedBinomialLogit', binomial),
);
