import { covariances, likelihoods } from '../../src/index.js';
import { range } from './numbers.js';

const FAMILIES = {
  normal: (y, eta, h) => likelihoods.normal(y, eta, h.sigma),
  poisson: (y, eta) => likelihoods.poissonLog(y, eta),
  bernoulli: (y, eta) => likelihoods.bernoulliLogit(y, eta),
};

/** A mixed model with flat priors and no `init`. Each row of Z is one observation's covariates for the group effects. */
export function mixedModel({ family = 'normal', y, group, X = y.map(() => [1]), Z = y.map(() => [1]) }) {
  const groups = Math.max(...group) + 1;
  const k = Z[0].length;
  const predictor = (theta, h, d) =>
    d.X.dot(h.beta).add(theta.reshape([groups, k]).gather(d.group).mul(d.Z).sum(1));
  return {
    data: { y, X, Z, group: Int32Array.from(group) },
    hyper: {
      beta: { shape: [X[0].length] },
      tau: { lower: 0, shape: [k] },
      ...(k > 1 && { corr: { correlation: k } }),
      ...(family === 'normal' && { sigma: { lower: 0 } }),
    },
    covariance: (h) =>
      k > 1
        ? covariances.correlatedEffects(groups, h.tau, h.corr)
        : covariances.independentEffects(groups, h.tau),
    logLikelihood: (theta, h, d) => FAMILIES[family](d.y, predictor(theta, h, d), h),
  };
}

export const groupsOf = (count, size) => range(count * size).map((i) => Math.floor(i / size));

export const COUNTS = [1, 2, 4, 6, 4, 7, 9, 16, 0, 2, 2, 5];

/** A Poisson random intercept, with columns that are a function of z = 0, 1, 2, 3 in each group. */
export const countsModel = (columns, y = COUNTS) =>
  mixedModel({ family: 'poisson', y, group: groupsOf(3, 4), X: y.map((_, i) => columns(i % 4)) });

/** glmmTMB 1.1.5's fit of that with columns (1, z). */
export const COUNTS_FIT = { logMarginal: -23.513786, slope: 0.518609, error: 0.130866 };
