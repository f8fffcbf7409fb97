import { sparseClassification } from '../../reference/sparse.js';
import { covariances, likelihoods, priors, type ModelSpec } from '../../src/index.js';

export const COVARIATES = 200;

// The log odds are 3 x₁ − 3 x₂ + x₁ x₂. The other 198 covariates are noise.
export const sparseInteractions: ModelSpec = {
  data: sparseClassification(300, COVARIATES),
  hyper: {
    // A relevance for each covariate, which the prior pulls to zero.
    lambda: { prior: priors.exponential(5), shape: [COVARIATES], init: 0.05 },
    eta1: { fixed: 3 },
    eta2: { fixed: 1.5 },
  },
  // All 200 main effects and 19,900 interactions are integrated out, with an intercept.
  covariance: (h, a, b) => covariances.skim(a.x, b.x, h.lambda, h.eta1, h.eta2).add(1),
  logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
};
