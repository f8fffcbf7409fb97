/** Counts that cannot be zero, and the hurdles that are made of them. Their parameters are those before truncation. */
import * as tf from '@tensorflow/tfjs';
import { softplus } from '../../../kernels/scalar/special.js';
import type { Random } from '../../support/random.js';
import { COUNT, type Support, type TensorLike as T } from '../define.js';
import { drawPoisson, negativeBinomial, poisson } from './counts.js';
import { likelihood, type Family, type Likelihood } from './family.js';
import { logChanceOfAny } from './stable.js';
import { hurdle } from './zeros.js';

type Tensor = tf.Tensor;

const POSITIVE_COUNT: Support = {
  expected: 'a whole number of at least 1',
  holds: (y) => COUNT.holds(y) && y > 0,
};

/** The first event, given that there is one, and then those in the time that is left. */
function drawPositivePoisson(random: Random, rate: number): number {
  const first = -Math.log1p(random() * Math.expm1(-rate));
  return 1 + drawPoisson(random, Math.max(rate - first, 0));
}

const positivePoisson: Family<'logRate'> = {
  name: 'truncatedPoisson',
  support: POSITIVE_COUNT,
  parameters: poisson.parameters,
  logDensity: (tensors) => poisson.logDensity(tensors).sub(logChanceOfAny(tensors.logRate)),
  draw: (random, { logRate }) => drawPositivePoisson(random, Math.exp(logRate)),
};

/** Below this, log softplus(x) is x − eˣ/2 to all the digits. */
const FAR_BELOW = -18;

/** A negative binomial is a Poisson number of clusters, and this is the log of their rate. */
export function logRateOfClusters(logMean: Tensor, dispersion: Tensor): Tensor {
  const x = logMean.sub(dispersion.log());
  const isFar = x.less(FAR_BELOW);
  const far = logMean.sub(tf.where(isFar, x, 0).exp().div(2));
  return tf.where(isFar, far, tf.where(isFar, 0, x).softplus().mul(dispersion).log());
}

/** A cluster's size is logarithmic, with the parameter 1 − exp(−s). That is a mixture of geometric distributions. */
function drawCluster(random: Random, s: number): number {
  const logRatio = Math.log1p(-Math.exp(-s * (1 - random())));
  return 1 + Math.floor(Math.log(1 - random()) / logRatio);
}

const positiveNegativeBinomial: Family<'logMean' | 'dispersion'> = {
  name: 'truncatedNegativeBinomial',
  support: POSITIVE_COUNT,
  parameters: negativeBinomial.parameters,
  logDensity: (tensors) =>
    negativeBinomial
      .logDensity(tensors)
      .sub(logChanceOfAny(logRateOfClusters(tensors.logMean, tensors.dispersion))),
  draw(random, values, vector) {
    const s = softplus(values.logMean - Math.log(values.dispersion));
    const rate = values.dispersion * s;
    let y = 0;
    // Drawing until there is no zero would take too long where nearly all are.
    if (rate > 1) while (y === 0) y = negativeBinomial.draw(random, values, vector);
    else for (let left = drawPositivePoisson(random, rate); left > 0; left--) y += drawCluster(random, s);
    return y;
  },
};

/** A Poisson count, given that it is not 0. */
export const truncatedPoisson: Likelihood<[logRate: T]> = likelihood(positivePoisson);

/** A count from `negativeBinomialLog`, given that it is not 0. */
export const truncatedNegativeBinomial: Likelihood<[logMean: T, dispersion: T]> =
  likelihood(positiveNegativeBinomial);

/** 0 with probability sigmoid(logitZero), and otherwise from `truncatedPoisson`. */
export const hurdlePoisson: Likelihood<[logRate: T, logitZero: T]> = likelihood(
  hurdle('hurdlePoisson', positivePoisson),
);

/** 0 with probability sigmoid(logitZero), and otherwise from `truncatedNegativeBinomial`. */
export const hurdleNegativeBinomial: Likelihood<[logMean: T, dispersion: T, logitZero: T]> = likelihood(
  hurdle('hurdleNegativeBinomial', positiveNegativeBinomial),
);
