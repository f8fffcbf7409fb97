import { covariances, likelihoods, priors, type ModelSpec } from '../../src/index.js';

const scale = priors.halfNormal(2);
const length = priors.inverseGamma(4, 2);

// Two latent values at each time, a mean and a log sd. W then has 2 × 2 blocks.
export const varyingNoise: ModelSpec = {
  hyper: { alphaMean: scale, rhoMean: length, alphaScale: scale, rhoScale: length },
  covariance: (h, a, b) =>
    covariances.interleave([
      covariances.squaredExponential(a.x, b.x, h.alphaMean, h.rhoMean),
      covariances.squaredExponential(a.x, b.x, h.alphaScale, h.rhoScale),
    ]),
  logLikelihood(theta, _, d) {
    const [mean, logSd] = theta.reshape([-1, 2]).unstack(1);
    return likelihoods.normalLogScale(d.y, mean, logSd);
  },
};

export const normalNoise: ModelSpec = {
  hyper: { alpha: scale, rho: length, sigma: priors.halfNormal(1) },
  covariance: (h, a, b) => covariances.squaredExponential(a.x, b.x, h.alpha, h.rho),
  logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta, h.sigma),
};

// One line differs, and there are still no derivatives to write.
export const heavyTails: ModelSpec = {
  ...normalNoise,
  logLikelihood: (theta, h, d) => likelihoods.studentT(d.y, 4, theta, h.sigma),
};
