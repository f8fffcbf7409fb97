/** Models with priors, from 2 to 50 hyperparameters. The tests and the benchmarks share them. */
import { covariances, gaussianProcess, likelihoods, priors, type ModelSpec } from '../src/index.js';
import { loadCase } from './load.js';
import { posteriorSpecOf, specOf } from './models.js';
import { sparseClassification } from './sparse.js';

const scale = priors.halfNormal(2);
const length = priors.inverseGamma(4, 2);

const withPriors = (name: string, hyper: ModelSpec['hyper']): ModelSpec => ({
  ...specOf(loadCase(name)),
  hyper,
});

const noise = (rows: number, columns: number): number[][] =>
  likelihoods.normal.simulate(Array<number[]>(rows).fill(Array<number>(columns).fill(0)), 1, {
    seed: 1,
  }) as number[][];

/** Simulated counts in 20 groups. The hyperparameters are the coefficients, an intercept and the groups' sd. */
export function countRegression(hyperparameters: number): ModelSpec {
  const x = noise(300, hyperparameters - 2);
  const group = Int32Array.from(x, (_, i) => i % 20);
  const logRates = x.map((row, i) => 0.5 * row[0] - 0.3 * row[1] + 0.5 * Math.sin(7 * group[i]));
  return {
    data: { x, group, y: likelihoods.poissonLog.simulate(logRates, { seed: 2 }) as number[] },
    hyper: {
      beta: { prior: priors.normal(0, 1), shape: [x[0].length] },
      intercept: priors.normal(0, 2),
      tau: priors.halfNormal(1),
    },
    covariance: (h) => covariances.independentEffects(20, h.tau),
    logLikelihood: (theta, h, d) =>
      likelihoods.poissonLog(d.y, d.x.dot(h.beta).add(h.intercept).add(theta.gather(d.group))),
  };
}

/** A simulated Gaussian process with a length scale for each input, of which two matter. */
function manyInputs(hyperparameters: number): ModelSpec {
  const x = noise(60, hyperparameters - 3);
  const y = likelihoods.normal.simulate(
    x.map(([a, b]) => Math.sin(2 * a) + b),
    0.3,
    { seed: 2 },
  ) as number[];
  return gaussianProcess({ x, y });
}

/** A global scale and a local one for each covariate, with heavy tails and several modes. */
const horseshoe = (hyperparameters: number): ModelSpec => ({
  data: sparseClassification(40, hyperparameters - 1),
  hyper: {
    tau: priors.halfCauchy(0.1),
    lambda: { prior: priors.halfCauchy(1), shape: [hyperparameters - 1] },
  },
  covariance: (h, a, b) => covariances.linear(a.x, b.x, h.lambda.mul(h.tau)).add(4),
  logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
});

/** Coefficients that the data say little about, with their common sd, make a funnel. */
function funnel(hyperparameters: number): ModelSpec {
  const spec = countRegression(hyperparameters - 1);
  return {
    ...spec,
    hyper: { ...spec.hyper, beta: { shape: [hyperparameters - 3] }, spread: priors.logNormal(-3, 2) },
    logPrior: (h) => likelihoods.normal(h.beta, 0, h.spread),
    logLikelihood: (theta, h, d) => spec.logLikelihood(theta, { ...h, beta: h.beta.mul(0.01) }, d),
  };
}

export const POSTERIORS = {
  disease100: () => posteriorSpecOf(loadCase('disease100')),
  sids: () => posteriorSpecOf(loadCase('sids')),
  motorcycle: () =>
    withPriors('motorcycle', { alphaMean: scale, rhoMean: length, alphaScale: scale, rhoScale: length }),
  student: () =>
    withPriors('student', {
      alpha: scale,
      rho: length,
      nu: priors.gamma(2, 0.1),
      sigma: priors.halfNormal(1),
    }),
  pk: () => posteriorSpecOf(loadCase('pk')),
  cbpp: () =>
    withPriors('cbpp', { beta: { prior: priors.normal(0, 5), shape: [4] }, tau: priors.halfNormal(1) }),
  sleepstudy: () =>
    withPriors('sleepstudy', {
      beta: { prior: priors.normal([250, 0], [50, 20]), shape: [2] },
      tau1: priors.halfNormal(50),
      tau2: priors.halfNormal(20),
      corr: priors.uniform(-1, 1),
      sigma: priors.halfNormal(50),
    }),
  inputs8: () => manyInputs(8),
  inputs12: () => manyInputs(12),
  inputs20: () => manyInputs(20),
  counts20: () => countRegression(20),
  horseshoe6: () => horseshoe(6),
  horseshoe20: () => horseshoe(20),
  horseshoe50: () => horseshoe(50),
  funnel20: () => funnel(20),
  improper: () => ({ ...countRegression(4), hyper: { ...countRegression(4).hyper, unused: {} } }),
} satisfies Record<string, () => ModelSpec>;
