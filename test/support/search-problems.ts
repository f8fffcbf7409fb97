/** Small specs that are hard for the search, by family. */
import * as tf from '@tensorflow/tfjs';
import { randomNormal } from 'd3-random';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { multistart } from '../../src/algorithms/search/multistart.js';
import { run } from '../../src/algorithms/target.js';
import { searchSettings } from '../../src/fit/starts.js';
import { noteOf } from '../../src/support/notes/note.js';
import { covariances, dosing, fields, gaussianProcess, likelihoods, regression } from '../../src/index.js';
import { randomStream } from '../../src/support/random.js';
import { wobble } from './clusters.js';
import { countsModel, groupsOf, mixedModel } from './mixed.js';
import { range, uniformStream } from './numbers.js';

const normalsFrom = (seed) => randomNormal.source(randomStream(seed))();

/** A model whose log marginal is the given function of its hyperparameters. */
export const surface = (hyper, value) => ({
  hyper,
  covariance: () => tf.ones([1]),
  logLikelihood: (theta, h) => value(h).add(theta.sum().mul(0)),
});

/** Few groups with k correlated effects, some of them small, so that scales collapse on the way. */
export function slopes(seed, k = 2) {
  const normal = normalsFrom(seed);
  const group = groupsOf(6, 5);
  const X = group.map((_, i) => [1, i % 5, normal()].slice(0, k));
  const effects = range(6).map(() => range(k).map(() => 0.2 * normal()));
  const y = X.map((row, i) => row.reduce((total, x, j) => total + x * effects[group[i]][j], normal()));
  return mixedModel({ y, group, X, Z: X });
}

/** A trend with a wiggle, which a process may take for signal or for noise. */
export function wiggle(seed, n = 40) {
  const normal = normalsFrom(seed);
  const x = range(n);
  return gaussianProcess({
    x,
    y: x.map((t) => 0.4 * t + 2 * Math.sin(t * (0.6 + (seed % 5) / 10)) + 0.3 * normal()),
  });
}

/** A process with no priors, in other units of the outcome and of time. */
export function processIn(unit, time) {
  const noise = uniformStream(3);
  const y = range(30).map((t) => (9 + 2 * Math.sin(t / 4) + noise()) * unit);
  return {
    data: { x: y.map((_, t) => (t + 1000) * time), y },
    hyper: { mean: {}, alpha: { lower: 0 }, rho: { lower: 0 }, sigma: { lower: 0 } },
    covariance: (h, a, b) => covariances.matern52(a.x, b.x, h.alpha, h.rho),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.add(h.mean), h.sigma),
  };
}

export function theophyllineIn(unit, time) {
  const reference = loadCase('theoph');
  const y = reference.data.y.map((value) => value * unit);
  return specOf({
    ...reference,
    data: { ...reference.data, y, time: reference.data.time.map((t) => t * time) },
  });
}

/** An unstructured covariance beside free noise, which makes a ridge that ends where the solver fails. */
export const visits = (offset, scale, reml = false) =>
  regression({
    formula: 'y ~ x + (0 + a | g)',
    reml,
    data: {
      g: groupsOf(20, 3),
      a: range(60).map((i) => 'pqr'[i % 3]),
      x: range(60).map((i) => wobble(i + 300)),
      y: range(60).map((i) => (wobble(i + offset) + wobble(100 + offset + Math.floor(i / 3))) * scale),
    },
  });

export const farFromZero = () =>
  mixedModel({
    y: range(30).map((i) => 1e6 + wobble(i) + wobble(50 + Math.floor(i / 5))),
    group: groupsOf(6, 5),
  });

/** Binary outcomes that some of k covariates separate. */
export function separated(seed, k = 3) {
  const normal = normalsFrom(seed);
  const X = range(12).map(() => [1, ...range(k - 1).map(normal)]);
  return mixedModel({
    family: 'bernoulli',
    y: X.map((row) => Number(row[1] + row[2] > 0)),
    X,
    group: groupsOf(3, 4),
  });
}

export function slopeOnYear() {
  const { y, day, group } = loadCase('sleepstudy').data;
  const X = day.map((each) => [1, 2020 + each]);
  return mixedModel({ y, group, X, Z: X });
}

export const counts = () => countsModel((z) => [1, z]);

/** Runs the search on a function in plain numbers, which gives a value and a gradient, or nothing where it fails. */
export async function searchOn(density, starts, settings = {}) {
  const counts = { evaluations: 0 };
  const zeros = starts[0].map(() => 0);
  function pointAt({ position, isPriorEnough }) {
    if (isPriorEnough)
      return { position, value: settings.logPrior?.(position) ?? 0, gradient: Float64Array.from(zeros) };
    counts.evaluations++;
    const [value, gradient] = density(position) ?? [NaN, zeros.map(() => NaN)];
    const failure = Number.isNaN(value) ? noteOf('density-not-finite', 'Outside.') : undefined;
    return { position, value, gradient: Float64Array.from(gradient), failure };
  }
  const target = {
    precision: 64,
    noise: () => 1e-8,
    roles: zeros.map(() => ({})),
    evaluate: async (queries) => queries.map(pointAt),
  };
  const coordinates = zeros.map((_, index) => ({ link: 'identity', index, initial: 0 }));
  const usual = searchSettings(target, { coordinates, reflections: [] }, 1);
  const positions = starts.map((start) => Float64Array.from(start));
  const { ends } = await run(target, multistart(positions, { ...usual, ...settings }));
  return { ends, ...counts };
}

/** One tablet for each of six subjects. Absorption can swap with cl / v, which is no coordinate. */
export function tablets() {
  const levelOf = (id, time) =>
    6 * Math.exp(-0.2 * time * (1 + Math.sin(id) / 3)) * -Math.expm1(-1.5 * time) +
    Math.sin(id + 7 * time) / 8;
  const records = dosing(
    [0, 1, 2, 3, 4, 5].flatMap((id) => [
      { id, time: 0, amt: 10 },
      ...[0.5, 1, 2, 4, 8].map((time) => ({ id, time, dv: levelOf(id, time) })),
    ]),
  );
  return {
    hyper: { ka: { lower: 0 }, cl: { lower: 0 }, v: { lower: 0 }, tau: { lower: 0 }, sigma: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(6, h.tau) }),
    logLikelihood({ u }, { ka, cl, v, sigma }) {
      const [, central] = records.linear({ ka, cl: u.exp().mul(cl), v });
      return likelihoods.normal(records.observed, central.div(v), sigma);
    },
  };
}
