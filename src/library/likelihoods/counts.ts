/** Likelihoods for counts and binary outcomes. */
import * as tf from '@tensorflow/tfjs';
import { randomBinomial, randomGamma, randomPoisson } from 'd3-random';
import { logNormalCdf as logPhi, sigmoid } from '../../../kernels/scalar/special.js';
import type { Random } from '../../support/random.js';
import { BINARY, checkSupport, COUNT, FINITE, POSITIVE, type TensorLike as T } from '../define.js';
import { CLOGLOG } from '../links.js';
import { logAddExp, logNormalCdf } from '../special.js';
import { drawUnitGamma } from './continuous.js';
import { likelihood, type Family, type Likelihood } from './family.js';
import {
  binomialFall,
  CERTAIN,
  halfLogTwoPi,
  logChanceOfAny,
  logShare,
  peakOfBetaKernel,
  stirlingError,
} from './stable.js';
import { zeroInflated } from './zeros.js';

type Tensor = tf.Tensor;

export const drawPoisson = (random: Random, rate: number): number => randomPoisson.source(random)(rate)();
export const drawBinomial = (random: Random, trials: number, p: number): number =>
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

export function binomialDensity(y: Tensor, trials: Tensor, logit: Tensor): Tensor {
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

/** The chance of a success is 1 − exp(−eᶠ). */
export const bernoulliCloglog: Likelihood<[f: T]> = likelihood({
  name: 'bernoulliCloglog',
  support: BINARY,
  parameters: { f: FINITE },
  logDensity: ({ y, f }) => tf.where(y.equal(1), logChanceOfAny(f), tf.where(y.equal(1), 0, f).exp().neg()),
  draw: (random, { f }) => Number(random() < CLOGLOG.invert(f)),
});

const cloglog: Family<'trials' | 'f'> = {
  ...binomial,
  name: 'binomialCloglog',
  logDensity({ y, trials, f }) {
    // With no failures the density is flat long before eᶠ overflows.
    const within = tf.where(y.equal(trials), f.minimum(CERTAIN), f);
    return binomialDensity(y, trials, logChanceOfAny(within).add(within.exp()));
  },
  draw: (random, { trials, f }) => drawBinomial(random, trials, CLOGLOG.invert(f)),
};

/** The chance of a success is 1 − exp(−eᶠ). */
export const binomialCloglog: Likelihood<[trials: T, f: T]> = likelihood(cloglog);

export const poisson: Family<'logRate'> = {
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

export const negativeBinomial: Family<'logMean' | 'dispersion'> = {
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

const linearNegativeBinomial: Family<'logMean' | 'dispersion'> = {
  ...negativeBinomial,
  name: 'negativeBinomial1',
  logDensity({ y, logMean, dispersion }) {
    const logSize = logMean.sub(dispersion.log());
    const size = logSize.exp();
    // By way of a size that is larger by 1, since this one may be too small for the derivatives of log Γ.
    const larger = negativeBinomial.logDensity({
      y: y.maximum(1),
      logMean: logAddExp(logMean, dispersion.log()),
      dispersion: size.add(1),
    });
    const positive = larger.add(logShare(logSize, y)).add(dispersion.log1p());
    return tf.where(y.equal(0), size.mul(dispersion.log1p()).neg(), positive);
  },
  draw(random, { logMean, dispersion }) {
    const size = Math.exp(logMean) / dispersion;
    return drawPoisson(random, randomGamma.source(random)(size, dispersion)());
  },
};

/** The variance is mean × (1 + dispersion). */
export const negativeBinomial1: Likelihood<[logMean: T, dispersion: T]> = likelihood(linearNegativeBinomial);

export const zeroInflatedPoissonLog: Likelihood<[logRate: T, logitZero: T]> = likelihood(
  zeroInflated('zeroInflatedPoissonLog', poisson),
);

export const zeroInflatedNegativeBinomialLog: Likelihood<[logMean: T, dispersion: T, logitZero: T]> =
  likelihood(zeroInflated('zeroInflatedNegativeBinomialLog', negativeBinomial));

export const zeroInflatedBinomialLogit: Likelihood<[trials: T, f: T, logitZero: T]> = likelihood(
  zeroInflated('zeroInflatedBinomialLogit', binomial),
);

export const zeroInflatedNegativeBinomial1: Likelihood<[logMean: T, dispersion: T, logitZero: T]> =
  likelihood(zeroInflated('zeroInflatedNegativeBinomial1', linearNegativeBinomial));

export const zeroInflatedBinomialCloglog: Likelihood<[trials: T, f: T, logitZero: T]> = likelihood(
  zeroInflated('zeroInflatedBinomialCloglog', cloglog),
);
