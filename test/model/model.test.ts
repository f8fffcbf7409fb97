import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { covariances, createModel, likelihoods, optimize, priors } from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { backend, isThorough, openDevice, tolerance } from '../support/backend.js';
import {
  BASE,
  BASE_GRADIENT,
  BASE_POINT,
  BASE_VALUE,
  build,
  expectFailure,
  expectMarginal,
  expectSameResult,
  marginalOf,
} from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

describe('hyperparameters', () => {
  test('may be arrays, in the covariance and the likelihood at once', async () => {
    const model = await build({
      data: { y: [1, -2] },
      hyper: { both: { shape: [2] }, grid: { shape: [2, 2] } },
      covariance: (h) => h.both.square(),
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.add(h.grid.sum(1)), h.both),
    });
    // Each y is normal with variance 2 both² about its row's sum.
    const residuals = [0.5, -3];
    const sds = [1, 2];
    const value = residuals.reduce(
      (total, r, i) => total - (r / sds[i]) ** 2 / 4 - Math.log(4 * Math.PI * sds[i] ** 2) / 2,
      0,
    );
    const result = await model.marginal({
      both: Float64Array.from(sds),
      grid: [
        [0.25, 0.25],
        [3, -2],
      ],
    });
    expect(result.gradient.grid.map((row) => row.length)).toEqual([2, 2]);
    expectMarginal(result, value, {
      both: residuals.map((r, i) => r ** 2 / (2 * sds[i] ** 3) - 1 / sds[i]),
      grid: residuals.map((r, i) => range(2).map(() => r / (2 * sds[i] ** 2))),
    });
  });

  test('that are fixed may be left out, and the gradient has the names that were given', async () => {
    for (const rho of [{ fixed: 0.9 }, { init: 0.9, fixed: true }]) {
      const model = await build({ ...BASE, hyper: { alpha: {}, rho } });
      const result = await model.marginal({ alpha: 1.3 });
      expectMarginal(result, BASE_VALUE, { alpha: BASE_GRADIENT.alpha });
      expect(Object.keys(result.gradient)).toEqual(['alpha']);
      expectMarginal(await model.marginal(BASE_POINT), BASE_VALUE, BASE_GRADIENT);
    }
  });

  test('have bounds from their priors, which add nothing to the marginal', async () => {
    const model = await build({
      ...BASE,
      hyper: { alpha: priors.halfNormal(1), rho: { prior: priors.logNormal(0, 1), upper: 2 } },
    });
    const [inside, below, above] = await model.marginal([
      BASE_POINT,
      { alpha: -1, rho: 1 },
      { alpha: 1, rho: 3 },
    ]);
    expectMarginal(inside, BASE_VALUE, BASE_GRADIENT);
    expectFailure(below, 'invalid-hyperparameters', /alpha is -1/);
    expectFailure(above, 'invalid-hyperparameters', /rho is 3.*from 0 to 2/);
  });

  test('with no finite gradient are a failure', async () => {
    const spec = {
      ...BASE,
      covariance: (h, a, b) => BASE.covariance({ ...h, alpha: h.alpha.sqrt().add(1) }, a, b),
    };
    const model = await build(spec);
    expectFailure(await model.marginal({ alpha: 0, rho: 1 }), 'non-finite-gradient');
    expect((await model.marginal({ alpha: 0, rho: 1 }, { gradient: false })).status).toBe('converged');
  });
});

test('a prior mean is an offset in the likelihood, and part of the latent values', async () => {
  const reference = loadCase('sids');
  const [point] = reference.points;
  const model = await build({
    ...specOf(reference),
    mean: (h) => h.mean,
    logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta.add(d.expected.log())),
  });
  expectMarginal(await model.marginal(point.hyper), point.logMarginal, point.gradient);
  expectClose(
    (await model.latent(point.hyper)).mean,
    point.mode.map((x) => x + point.hyper.mean),
    tolerance.gradient,
  );
});

describe('data', () => {
  test('may be typed arrays or tensors, and is copied', async () => {
    const y = tf.tensor([2, 0, 5], [3], 'int32');
    const x = Float64Array.of(0, 1, 2.5);
    const building = build({ ...BASE, data: { x, y } });
    x.fill(7);
    const model = await building;
    y.dispose();
    expectMarginal(await model.marginal(BASE_POINT), BASE_VALUE, BASE_GRADIENT);
  });

  test('far from zero loses nothing', async () => {
    const seconds = { x: BASE.data.x.map((x) => 1.7e9 + x), y: BASE.data.y };
    expectMarginal(await marginalOf({ ...BASE, data: seconds }, BASE_POINT), BASE_VALUE, BASE_GRADIENT);
    const metres = { x: BASE.data.x.map((x) => [5e6 + x, 4e5]), y: BASE.data.y };
    const perAxis = { ...BASE, data: metres, hyper: { alpha: {}, rho: { shape: [2] } } };
    expectMarginal(await marginalOf(perAxis, { alpha: 1.3, rho: [0.9, 1] }), BASE_VALUE, {
      rho: [BASE_GRADIENT.rho, 0],
    });
  });

  test('and names stay out of generated code', async () => {
    const name = '"); throw 1; /* ${x} `';
    const spec = {
      data: { [name]: BASE.data.y },
      hyper: { [name]: {}, constructor: {} },
      covariance: (h) => covariances.squaredExponential(BASE.data.x, BASE.data.x, h[name], h.constructor),
      logLikelihood: (theta, _, d) => likelihoods.poissonLog(d[name], theta),
    };
    expectMarginal(await marginalOf(spec, { [name]: 1.3, constructor: 0.9 }), BASE_VALUE, {
      [name]: BASE_GRADIENT.alpha,
    });
  });
});

describe('batches', () => {
  const proposals = (count) => range(count).map((i) => ({ alpha: 0.2 + (i % 50) / 5, rho: 0.3 + (i % 7) }));

  test('give each proposal its own steps and solver, and the result that it has alone', async () => {
    const model = await build({
      hyper: { scale: {} },
      covariance: () => covariances.squaredExponential(range(5), range(5), 1, 1.5),
      logLikelihood: (theta, h) => likelihoods.studentT([0.1, 0.2, 2, 0.3, 0.1], 4, theta, h.scale),
    });
    const batch = [5, 0.3, -1, 0.05].map((scale) => ({ scale }));
    const results = await model.marginal(batch);
    expect(results.map(({ solver }) => solver)).toEqual(['sqrt-w', 'sqrt-k', 'sqrt-w', 'sqrt-k']);
    expect(results.map(({ status }) => status)).toEqual([
      'converged',
      'converged',
      'invalid-likelihood',
      'converged',
    ]);
    expect(results[0].iterations).toBeLessThan(results[3].iterations);
    for (const [i, h] of batch.entries()) expectSameResult(await model.marginal(h), results[i]);
  });

  test('are split to fit the memory', async () => {
    const model = await build(BASE);
    // The batch is sized for a small model on a GPU. `float64` takes one proposal at a time.
    const { executor } = CompiledModel.partsOf(model).approximation.current.machine;
    executor.capacity &&= Math.min(executor.capacity, 1000);
    const progress = [];
    const results = await model.marginal(proposals(3001), {
      onProgress: ({ completed }) => progress.push(completed),
    });
    expect(progress.length).toBeGreaterThan(2);
    expect(progress.at(-1)).toBe(3001);
    results.forEach((result, i) => expectSameResult(result, results[i % 350]));
    expectSameResult(results[3000], await model.marginal(proposals(3001)[3000]));
  });

  test('may be empty, or skip the gradient', async () => {
    const model = await build(BASE);
    expect(await model.marginal([])).toEqual([]);
    const [result] = await model.marginal([BASE_POINT], { gradient: false });
    expectMarginal(result, BASE_VALUE);
    expect(result).not.toHaveProperty('gradient');
  });

  test('may overlap, on one model and across backends', async () => {
    const model = await build(BASE);
    const other = await build(BASE, { backend: 'float64' });
    const expected = await model.marginal(proposals(40));
    const results = await Promise.all(
      [3, 40, 1, 17].flatMap((size) => [model, other].map((m) => m.marginal(proposals(size)))),
    );
    for (const batch of results)
      batch.forEach((result, i) => expectMarginal(result, expected[i].logMarginal, expected[i].gradient));
  });

  test('stop when aborted, and leave the model usable', async () => {
    const model = await build(BASE);
    const controller = new AbortController();
    const running = model.marginal(proposals(100), { signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(running).rejects.toThrow('enough');
    expectMarginal(await model.marginal(BASE_POINT), BASE_VALUE);
  });
});

describe("the user's tfjs", () => {
  test('is left as it was, even after a failure', async () => {
    await tf.ready();
    const snapshot = () => [
      tf.getBackend(),
      tf.getGradient('Exp'),
      tf.memory().numTensors,
      tf.engine().runKernel,
      Float32Array,
    ];
    const before = snapshot();
    const model = await createModel(
      { ...BASE, hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 1) } },
      { backend },
    );
    await optimize(model, { starts: 1 });
    await model.latent(BASE_POINT, { at: { x: [1] }, draws: 2, predictive: true });
    expect(tf.getBackend()).toBe(before[0]);
    await expect(build({ ...BASE, logLikelihood: (theta) => theta.argMax() })).rejects.toThrow();
    model.dispose();
    expect(snapshot()).toEqual(before);
    expect(
      tf.tidy(
        () =>
          tf
            .grad((x) => x.square())(tf.scalar(3))
            .dataSync()[0],
      ),
    ).toBe(6);
  });

  test('may be used inside a model: tidy, tf.grad, and tensors from outside', async () => {
    const y = tf.tensor(BASE.data.y);
    const logLikelihood = (theta) =>
      tf.tidy(() =>
        y
          .mul(theta)
          .sub(tf.grad((x) => x.exp())(theta))
          .sum()
          .sub(Math.log(240)),
      );
    expectMarginal(await marginalOf({ ...BASE, logLikelihood }, BASE_POINT), BASE_VALUE, BASE_GRADIENT);
    y.dispose();
  });

  const calls = isThorough && backend !== 'tensorflow' ? 10_000 : 300;
  test(`gains no tensor or buffer over ${calls} calls`, async () => {
    const device = await openDevice();
    const model = await build({
      covariance: () => tf.ones([1]),
      logLikelihood: (theta) => theta.sub(1).square().neg(),
    });
    const usage = () => [
      tf.memory().numTensors,
      device.backend.numDataIds(),
      globalThis.gpuCounts?.liveBuffers,
      device.backend.heap?.doubles.length,
      device.backend.binding?.getNumOfTensors(),
    ];
    const first = await model.marginal({});
    const before = usage();
    let last;
    for (let call = 0; call < calls; call++) last = await model.marginal({});
    expect([last, usage()]).toEqual([first, before]);
  });
});

test('a disposed model refuses calls, those under way included', async () => {
  const model = await build(BASE);
  const running = model.marginal(BASE_POINT);
  model.dispose();
  await expect(running).rejects.toThrow(/disposed/);
  await expect(model.marginal([])).rejects.toThrow(/disposed/);
});

test('auto keeps to float64 without a hardware GPU, and has nothing to say of it', async () => {
  const { description } = await openDevice();
  const n = backend === 'webgpu' && !description.includes('software') ? 100 : 1000;
  const covariance = () => covariances.matern32(range(n), range(n), 1, 1);
  const model = await build(
    { covariance, logLikelihood: (theta) => theta.square().neg() },
    { backend: 'auto' },
  );
  expect([model.backend, model.description.notes]).toEqual(['float64', []]);
});
