/** Successes in trials whose chance varies from row to row, as Beta(mean × precision, (1 − mean) × precision). */
import * as tf from '@tensorflow/tfjs';
import { sigmoid } from '../../../kernels/scalar/special.js';
import type { Random } from '../../support/random.js';
import { COUNT, FINITE, POSITIVE, type TensorLike as T } from '../define.js';
import { drawUnitGamma } from './continuous.js';
import { binomialDensity, drawBinomial } from './counts.js';
import { likelihood, type Family, type Likelihood } from './family.js';
import { logShare, peakOfBetaKernel } from './stable.js';
import { zeroInflated } from './zeros.js';

type Tensor = tf.Tensor;

/** By Bayes's rule, p(y) = p(y | q) p(q) / p(q | y) for any chance q. At q's posterior mean no term is large. */
function densityOfShapes(y: Tensor, trials: Tensor, a: Tensor, b: Tensor, total: Tensor): Tensor {
  const failures = trials.sub(y);
  const excess = y.mul(b).sub(failures.mul(a)).div(total.add(trials));
  // shape × log(posterior mean / prior mean), for one side
  function fall(shape: Tensor, count: Tensor, moved: Tensor): Tensor {
    const change = moved.div(shape);
    const isNear = change.greater(-0.5);
    const far = count.div(shape).log1p().sub(trials.div(total).log1p());
    return shape.mul(tf.where(isNear, tf.where(isNear, change, 0).log1p(), far));
  }
  const prior = peakOfBetaKernel(a, b, total).add(fall(a, y, excess).add(fall(b, failures, excess.neg())));
  const posterior = peakOfBetaKernel(a.add(y), b.add(failures), total.add(trials));
  const logit = a.add(y).div(b.add(failures)).log();
  return binomialDensity(y, trials, logit).add(prior).sub(posterior);
}

/** A gamma variable of a small shape underflows, and its log does not. */
const drawLogGamma = (random: Random, shape: number): number =>
  Math.log((shape + 1) * drawUnitGamma(random, shape + 1)) + Math.log(1 - random()) / shape;

const family: Family<'trials' | 'f' | 'precision'> = {
  name: 'betaBinomial',
  support: COUNT,
  parameters: { trials: COUNT, f: FINITE, precision: POSITIVE },
  logDensity({ y, trials, f, precision }) {
    const logA = f.logSigmoid().add(precision.log());
    const logB = f.neg().logSigmoid().add(precision.log());
    // By way of shapes that are larger by 1, since these may be too small for the derivatives of log Γ.
    const a = f.sigmoid().mul(precision).add(1);
    const b = f.neg().sigmoid().mul(precision).add(1);
    return densityOfShapes(y, trials, a, b, precision.add(2))
      .add(logShare(logA, y))
      .add(logShare(logB, trials.sub(y)))
      .sub(logShare(precision.log(), trials))
      .sub(logShare(precision.log1p(), trials));
  },
  draw(random, { trials, f, precision }) {
    const logit =
      drawLogGamma(random, sigmoid(f) * precision) - drawLogGamma(random, sigmoid(-f) * precision);
    return drawBinomial(random, trials, sigmoid(logit));
  },
};

/** The mean chance is sigmoid(f). The variance is the binomial's, times (precision + trials) / (precision + 1). */
export const betaBinomial: Likelihood<[trials: T, f: T, precision: T]> = likelihood(family);

export const zeroInflatedBetaBinomial: Likelihood<[trials: T, f: T, precision: T, logitZero: T]> = likelihood(
  zeroInflated('zeroInflatedBetaBinomial', family),
);
