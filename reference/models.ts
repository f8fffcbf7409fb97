/** The reference cases as specs. The tests and the benchmarks share them. */
import * as tf from '@tensorflow/tfjs';
import {
  covariances,
  likelihoods,
  oneCompartment,
  priors,
  rungeKutta,
  type Prior,
  type ModelSpec,
} from '../src/index.js';

type Values = Record<string, number | number[]>;

export interface ReferenceCase {
  model: string;
  blockSize: number;
  data: Record<string, number[] | number[][]>;
  /** Each prior as its name and arguments, with the moments under the Laplace marginal. */
  posterior?: Record<string, { prior: [string, ...number[]]; mean: number; sd: number; mcse: number }>;
  points: { hyper: Values; logMarginal: number; gradient: Values; mode: number[]; sd: number[] }[];
}

type Named = Record<string, tf.Tensor>;
type Functions = Pick<ModelSpec, 'covariance' | 'logLikelihood'>;

const jittered = (x: tf.Tensor, K: tf.Tensor, jitter: number) =>
  K.add(covariances.whiteNoise(x, x, Math.sqrt(jitter)));
const se = (x: tf.Tensor, alpha: tf.Tensor, rho: tf.Tensor, jitter: number) =>
  jittered(x, covariances.squaredExponential(x, x, alpha, rho), jitter);
const gp = (jitter: number) => (h: Named, d: Named) => se(d.x, h.alpha, h.rho, jitter);
const groupsIn = (index: tf.Tensor) => index.max().dataSync()[0] + 1;
const pairs = (h: Named, d: Named) =>
  covariances.independentEffects(groupsIn(d.patient), tf.stack([h.tau1, h.tau2]));
const effects = (theta: tf.Tensor, index: tf.Tensor) => theta.reshape([-1, 2]).gather(index).unstack(1);
const bernoulli = (theta: tf.Tensor, _: Named, d: Named) => likelihoods.bernoulliLogit(d.y, theta);

export const MODELS: Record<string, Functions> = {
  disease: {
    covariance: gp(1e-8),
    logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta.add(d.expected.log())),
  },
  sids: {
    covariance: (h, a, b) => covariances.matern32(a.x, b.x, h.alpha, h.rho),
    logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.add(h.mean).add(d.expected.log())),
  },
  classifier: { covariance: gp(1e-8), logLikelihood: bernoulli },
  skim: {
    covariance: (h, d) => jittered(d.x, covariances.skim(d.x, d.x, h.lambda, h.eta1, h.eta2).add(25), 1e-5),
    logLikelihood: bernoulli,
  },
  horseshoe: {
    covariance: (h, a, b) => covariances.linear(a.x, b.x, h.lambda.mul(h.tau)).add(25),
    logLikelihood: bernoulli,
  },
  motorcycle: {
    covariance: (h, d) =>
      covariances.interleave([
        se(d.x, h.alphaMean, h.rhoMean, 1e-6),
        se(d.x, h.alphaScale, h.rhoScale, 1e-6),
      ]),
    logLikelihood(theta, _, d) {
      const [mean, logSd] = theta.reshape([-1, 2]).unstack(1);
      return likelihoods.normalLogScale(d.y, mean, logSd);
    },
  },
  student: {
    covariance: gp(1e-6),
    logLikelihood: (theta, h, d) => likelihoods.studentT(d.y, h.nu, theta, h.sigma),
  },
  coal: {
    covariance: (h, a, b) => covariances.matern52(a.x, b.x, h.alpha, h.rho),
    logLikelihood: (theta, h, d) => likelihoods.negativeBinomialLog(d.y, theta.add(h.mean), h.dispersion),
  },
  softmax: {
    covariance: (h, d) => covariances.interleave(Array<tf.Tensor>(3).fill(se(d.x, h.alpha, h.rho, 1e-6))),
    logLikelihood: (theta, _, d) => likelihoods.categoricalLogit(d.y, theta.reshape([-1, 3])),
  },
  density: { covariance: gp(1e-6), logLikelihood: (theta, _, d) => d.y.mul(theta.sub(theta.logSumExp())) },
  pk: {
    covariance: pairs,
    logLikelihood(theta, h, d) {
      const [first, second] = effects(theta, d.patient);
      return likelihoods.normal(
        d.y,
        oneCompartment(d.time, d.dose, first.add(h.k1), second.add(h.k2)),
        h.sigma,
      );
    },
  },
  theoph: {
    covariance: pairs,
    logLikelihood(theta, h, d) {
      const [first, second] = effects(theta, d.patient);
      const amount = oneCompartment(d.time, d.dose, first.add(h.logKa).exp(), second.add(h.logKe).exp());
      return likelihoods.normal(d.y, amount.mul(h.logV.neg().exp()), h.sigma);
    },
  },
  cbpp: {
    covariance: (h, d) => covariances.independentEffects(groupsIn(d.group), h.tau),
    logLikelihood: (theta, h, d) =>
      likelihoods.binomialLogit(d.y, d.trials, d.x.dot(h.beta).add(theta.gather(d.group))),
  },
  sleepstudy: {
    covariance: (h, d) =>
      covariances.correlatedEffects(groupsIn(d.group), tf.stack([h.tau1, h.tau2]), h.corr),
    logLikelihood(theta, h, d) {
      const [intercept, slope] = effects(theta.reshape([-1, 2]).add(h.beta), d.group);
      return likelihoods.normal(d.y, intercept.add(slope.mul(d.day)), h.sigma);
    },
  },
};

const INDICES = ['group', 'patient'];
const SCALES = /^(alpha|rho|tau|sigma|nu|dispersion|lambda|eta)/;

/** With flat priors, and the bounds that each name calls for. */
export function specOf({ model, data, points }: ReferenceCase): ModelSpec {
  const hyper = Object.entries(points[0].hyper).map(([name, value]) => {
    const bounds = name === 'corr' ? { lower: -1, upper: 1 } : SCALES.test(name) ? { lower: 0 } : {};
    return [name, { shape: typeof value === 'number' ? [] : [value.length], ...bounds }] as const;
  });
  const entries = Object.entries(data).map(
    ([name, values]) =>
      [name, INDICES.includes(name) ? Int32Array.from(values as number[]) : values] as const,
  );
  return { ...MODELS[model], data: Object.fromEntries(entries), hyper: Object.fromEntries(hyper) };
}

/** A pharmacokinetic case with every patient repeated, whose log marginal is that multiple of the original's. */
export function repeatedPatients(original: ReferenceCase, copies: number): ReferenceCase {
  const patients = Math.max(...(original.data.patient as number[])) + 1;
  const columns = Object.entries(original.data as Record<string, number[]>).map(([name, values]) => {
    const copy = (_: unknown, i: number) => values.map((x) => (name === 'patient' ? x + i * patients : x));
    return [name, Array.from({ length: copies }, copy).flat()] as const;
  });
  return { ...original, data: Object.fromEntries(columns) };
}

/** The likelihood of pk, with the ODE solved numerically. */
export const pkByRungeKutta = (steps: number) => (theta: tf.Tensor, h: Named, d: Named) => {
  const [k1, k2] = effects(theta.reshape([-1, 2]).add(tf.stack([h.k1, h.k2])), d.patient);
  const flow = (_: tf.Tensor, [gut, central]: tf.Tensor[]) => [
    gut.mul(k1).neg(),
    gut.mul(k1).sub(central.mul(k2)),
  ];
  return likelihoods.normal(d.y, rungeKutta(flow, [d.dose, 0], { to: d.time, steps })[1], h.sigma);
};

/** With the priors of the case's `posterior`. */
export function posteriorSpecOf(reference: ReferenceCase): ModelSpec {
  const byName = priors as Record<string, (...args: number[]) => Prior>;
  const hyper = Object.entries(reference.posterior ?? {}).map(
    ([
      name,
      {
        prior: [family, ...args],
      },
    ]) => [name, byName[family](...args)] as const,
  );
  return { ...specOf(reference), hyper: Object.fromEntries(hyper) };
}
