import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { covariances, gaussianProcess, likelihoods } from '../../src/index.js';
import { longTest, tolerance } from '../support/backend.js';
import { BASE, BASE_POINT, build, SOLVERS } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { eliminate, matrix, multiply, transpose } from '../support/twin.js';

const x = [0, 0.7, 1.5, 3];
const y = [1, 0.2, -0.8, 2];
const fresh = [0.3, 3, 9];
const kernel = (a, b) => matrix(a.length, b.length, (i, j) => 2.25 * Math.exp(-((a[i] - b[j]) ** 2) / 2));

/** Exact Gaussian process regression, with noise variance 0.25 and a prior mean of x / 2. */
function regression(at) {
  const weights = transpose(
    eliminate(
      kernel(x, x).map((row, i) => row.with(i, row[i] + 0.25)),
      kernel(x, at),
    ).solution,
  );
  const explained = multiply(weights, kernel(x, at));
  return {
    mean: weights.map((row, i) => at[i] / 2 + sum(row.map((w, j) => w * (y[j] - x[j] / 2)))),
    covariance: kernel(at, at).map((row, i) => row.map((value, j) => value - explained[i][j])),
  };
}

const REGRESSION = {
  data: { x, y },
  covariance: (_, a, b) => covariances.squaredExponential(a.x, b.x, 1.5, 1),
  mean: (_, d) => d.x.div(2),
  logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, 0.5),
};

/** Within four Monte Carlo standard errors. */
function expectMoments(draws, { mean, covariance }) {
  const error = 4 / Math.sqrt(draws.length);
  const z = draws.map((draw) => draw.map((value, i) => (value - mean[i]) / Math.sqrt(covariance[i][i])));
  expectClose(
    transpose(z).map((column) => sum(column) / z.length),
    mean.map(() => 0),
    error,
  );
  const correlation = covariance.map((row, i) =>
    row.map((value, j) => value / Math.sqrt(covariance[i][i] * covariance[j][j])),
  );
  expectClose(
    multiply(transpose(z), z).map((row) => row.map((value) => value / z.length)),
    correlation,
    error,
  );
}

describe.each(SOLVERS)('with %s', (solver) => {
  test.each([
    ['the data', undefined],
    ['new inputs', fresh],
  ])('regression is exact at %s', async (_, at) => {
    const model = await build(REGRESSION, { solver });
    const options = { at: at && { x: at }, covariance: true, draws: 4000, predictive: true, seed: 1 };
    const latent = await model.latent({}, options);
    const { mean, covariance } = regression(at ?? x);
    const sd = covariance.map((row, i) => Math.sqrt(row[i]));
    expectClose([latent.mean, latent.sd, latent.covariance], [mean, sd, covariance], tolerance.derivative);
    expectMoments(latent.draws, { mean, covariance });
    expectMoments(latent.predictive, {
      mean,
      covariance: covariance.map((row, i) => row.with(i, row[i] + 0.25)),
    });
    expect(await model.latent({}, options)).toEqual(latent);
  });
});

test('with blocks of W that are indefinite, new inputs equal to the data give the mode and sd', async () => {
  const spec = {
    data: { x, y },
    covariance: (_, a, b) =>
      covariances.interleave([1, 2].map((rho) => covariances.matern32(a.x, b.x, 1, rho))),
    logLikelihood: (theta, _, d) => likelihoods.normalLogScale(d.y, ...theta.reshape([-1, 2]).unstack(1)),
  };
  const model = await build(spec);
  const own = await model.latent({});
  const again = await model.latent({}, { at: { x } });
  expectClose([again.mean, again.sd], [own.mean, own.sd], tolerance.gradient);
});

test('with a structured K, known groups keep their effects and a new one has its prior', async () => {
  const reference = loadCase('cbpp');
  const [{ hyper, mode, sd }] = reference.points;
  const spec = specOf(reference);
  const model = await build({
    ...spec,
    data: { ...spec.data, herd: range(15) },
    covariance: (h, a, b) =>
      a === b
        ? covariances.independentEffects(a.herd.size, h.tau)
        : covariances.sameGroup(a.herd, b.herd, h.tau),
  });
  const latent = await model.latent(hyper, { at: { herd: [4, 99] } });
  expectClose([latent.mean, latent.sd], [mode[4], 0, sd[4], hyper.tau], tolerance.gradient);
  const { draws } = await model.latent(hyper, { draws: 4000, seed: 2 });
  expectMoments(draws, { mean: mode, covariance: matrix(15, 15, (i, j) => (i === j ? sd[i] ** 2 : 0)) });
});

longTest('100,000 new points need no matrix of that order', async () => {
  const at = range(100_000).map((i) => i / 20_000);
  const { mean, sd } = await (await build(REGRESSION)).latent({}, { at: { x: at } });
  expect([mean.length, sd.length]).toEqual([100_000, 100_000]);
  const some = [0, 255, 256, 54_321, 99_999];
  const exact = regression(some.map((i) => at[i]));
  expectClose(
    some.map((i) => [mean[i], sd[i] ** 2]),
    some.map((_, j) => [exact.mean[j], exact.covariance[j][j]]),
    tolerance.derivative,
  );
});

test('a failure is a status', async () => {
  const latent = await (await build(BASE)).latent({ alpha: 1e200, rho: 1 }, { draws: 2 });
  expect(latent).toEqual({
    status: 'invalid-covariance',
    mean: [NaN, NaN, NaN],
    sd: [NaN, NaN, NaN],
    message: expect.any(String),
    notes: [expect.objectContaining({ code: 'covariance-not-finite' })],
  });
});

const stacked = (h, a, b) => {
  const K = BASE.covariance(h, a, b);
  return tf.concat([tf.concat([K, K.zerosLike()], 1), tf.concat([K.zerosLike(), K.mul(4)], 1)]);
};

test.each([
  [{ covariance: (h, a) => BASE.covariance(h, a, a) }, { at: { x: fresh } }, /must use b/],
  [{}, { at: { z: fresh } }, /reads x, which is missing from `at`/],
  [{ covariance: (_, __, b) => b.x.onesLike() }, { at: { x: fresh } }, /must return shape \[3, 3\]/],
  [{}, { at: { x: range(7000) }, draws: 1 }, /7,000 latent values.*limit is 6,000/],
  [{}, { predictive: true }, /needs a number of `draws`/],
  [
    { logLikelihood: (theta) => theta.square().neg() },
    { draws: 1, predictive: true },
    /one of the `likelihoods`/,
  ],
  [
    { covariance: stacked, logLikelihood: (theta) => theta.sub(1).square().neg() },
    { at: { x: range(2000) } },
    /other values in pieces/,
  ],
])('a request that cannot be met is explained (%#)', async (changes, options, message) => {
  await expect((await build({ ...BASE, ...changes })).latent(BASE_POINT, options)).rejects.toThrow(message);
});

describe('a prediction never depends on the other points asked for', () => {
  const line = {
    data: { x: [0, 1, 2], y: [-1, 0, 1], centre: 1 },
    covariance: (_, a, b) => covariances.matern32(a.x, b.x, 1, 1),
    logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, 0.5),
  };
  const centred = ({ x }) => x.sub(x.mean());

  test.each([
    ['mean', { mean: (_, d) => centred(d) }],
    ['mean', { mean: (_, d) => d.x.sub(d.x.mean().dataSync()[0]) }],
    ['mean', { mean: (_, d) => d.x.sub(d.x.min()) }],
    ['covariance', { covariance: (_, a, b) => covariances.matern32(centred(a), centred(b), 1, 1) }],
    [
      'logLikelihood',
      { logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta.add(centred(d)), 0.5) },
    ],
  ])('a %s that centres its data is refused, except at the same data (%#)', async (name, changes) => {
    const model = await build({ ...line, ...changes });
    const options = { draws: 1, predictive: true };
    for (const x of [[2], [2, 10]]) {
      await expect(model.latent({}, { ...options, at: { x } })).rejects.toThrow(
        new RegExp(`^${name} gives a point in .at. a value that depends on the other points.*as a scalar`),
      );
    }
    const again = await model.latent({}, { ...options, at: { x: line.data.x } });
    expectClose(again.mean, (await model.latent({})).mean, tolerance.gradient);
  });

  test.each([
    [
      'white noise',
      { covariance: (h, a, b) => line.covariance(h, a, b).add(covariances.whiteNoise(a.x, b.x, 1)) },
    ],
    [
      'totals by area',
      {
        data: { x: [0, 1, 2], y: [0, 1], area: Int32Array.of(0, 0, 1) },
        logLikelihood: (theta, _, d) => likelihoods.normal(d.y, tf.unsortedSegmentSum(theta, d.area, 2), 1),
      },
    ],
  ])('a model with %s is not mistaken for one', async (_, changes) => {
    const at = { x: [0.5, 3, 4, 5], area: Int32Array.of(0, 1, 1, 0) };
    const { mean } = await (
      await build({ ...line, ...changes })
    ).latent({}, { at, draws: 1, predictive: true });
    expect(mean.filter(Number.isFinite).length).toBe(4);
  });

  test('a centre in the data is kept', async () => {
    const model = await build({ ...line, mean: (_, d) => d.x.sub(d.centre) });
    for (const x of [[2], [2, 10]])
      expectClose((await model.latent({}, { at: { x } })).mean[0], 1, tolerance.gradient);
  });
});

test('an entry that the likelihood needs is named if it is missing from `at`', async () => {
  const data = { x: [0, 1, 2], y: [9, 12, 10], exposure: [1000, 1000, 1000] };
  const process = gaussianProcess({ ...data, likelihood: 'poisson' });
  const own = {
    ...process,
    logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta.add(d.exposure.log())),
  };
  const h = { mean: -4.6, alpha: 0.1, rho: 1 };
  const options = { draws: 200, predictive: true, seed: 1 };
  for (const spec of [process, own]) {
    const model = await build(spec);
    await expect(model.latent(h, { ...options, at: { x: [3], exposur: [5] } })).rejects.toThrow(
      /reads exposure, which is missing from `at`. The model's data have no exposur/,
    );
    const { predictive } = await model.latent(h, { ...options, at: { x: [3], exposure: [1e5] } });
    expectClose(sum(predictive.flat()) / 200, 1e5 * Math.exp(-4.6), 0.05, 0);
  }
});

test('predicting for a fitted group names the remedy', async () => {
  const reference = loadCase('cbpp');
  const model = await build(specOf(reference));
  await expect(model.latent(reference.points[0].hyper, { at: { group: Int32Array.of(3) } })).rejects.toThrow(
    /need no `at`.*derive\(model/,
  );
});
