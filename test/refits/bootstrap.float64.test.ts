/** The bootstrap against exact sampling distributions, and against whole searches on the same data sets. */
import * as tf from '@tensorflow/tfjs';
import {
  bootstrap,
  compareBootstrap,
  fields,
  likelihoods,
  loadFit,
  optimize,
  optimizeEach,
  priors,
  saveFit,
  simulate,
} from '../../src/index.js';
import { summarise } from '../../src/refits/bootstrap/summary.js';
import { report } from '../../src/report/index.js';
import { longTest } from '../support/backend.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { codesOf, count, design, fitted, lacking, outcomeFor } from '../support/refits.js';

const DATA = design(10, 6);
const Y = outcomeFor(DATA, 1);
const fit = (formula, options = {}, y = Y) => fitted({ formula, data: { ...DATA, y }, ...options });

test('in a balanced design, the errors and limits are those of the exact distributions', async () => {
  const { model, optimum } = await fit('y ~ (1 | g)', { reml: true });
  const tensors = tf.memory().numTensors;
  const derive = (_, h) => ({ variance: h.sigma.square() });
  const found = await bootstrap(model, optimum, { draws: 1000, seed: 1, level: 0.9, derive });
  const { sigma, sd_g: sd } = optimum.hyper;
  expect(Object.keys(found.summary)).toEqual(['(Intercept)', 'sd_(Intercept)|g', 'sigma', 'variance']);
  expect([found.failures, found.message, found.draws.sigma.length]).toEqual([0, undefined, 1000]);
  expectClose(found.summary['(Intercept)'].estimate, sum(Y) / 60, 1e-9);
  expectClose(found.summary['(Intercept)'].standardError, Math.sqrt(sd ** 2 / 10 + sigma ** 2 / 60), 0.07, 0);
  // The residual variance is sigma² χ² / 50, whose 5% and 95% points are these.
  const { estimate, lower, upper, mcse } = found.summary.variance;
  expectClose(estimate, sigma ** 2, 1e-12);
  expect(Math.abs(lower - (estimate * 34.764) / 50)).toBeLessThan(3 * mcse);
  expect(Math.abs(upper - (estimate * 67.505) / 50)).toBeLessThan(3 * mcse);
  expect(mcse).toBeLessThan(0.03 * estimate);
  expect(tf.memory().numTensors).toBeLessThanOrEqual(tensors);
});

longTest.each([
  ['slopes', 'y ~ x + (x | g)', {}, Y],
  [
    'counts with missing cells',
    'y ~ x + (1 | g)',
    { likelihood: 'poisson', dropMissing: true },
    lacking(outcomeFor(DATA, 1, count), [3]),
  ],
  ['a variance that is often 0', 'y ~ x + (1 | t) + (1 | g)', {}, Y],
  ['a prior', 'y ~ x + (1 | g)', { hyper: { sd_g: priors.gamma(2, 5) } }, Y],
])('with %s, each refit is the maximum that a whole search finds', async (_, formula, options, y) => {
  const { model, optimum } = await fit(formula, options, y);
  const { draws } = await bootstrap(model, optimum, { draws: 40, seed: 4 });
  const fits = await optimizeEach(model, { y: await simulate(model, optimum, { draws: 40, seed: 4 }) });
  expectClose(
    draws.x,
    fits.map(({ hyper }) => hyper.beta[1]),
    1e-3,
  );
  expectClose(
    draws['sd_(Intercept)|g'],
    fits.map(({ hyper }) => [hyper.sd_g].flat()[0]),
    3e-3,
  );
});

longTest('a saved fit, other threads and more draws give the same refits', async () => {
  const { model, optimum } = await fit('y ~ x + (1 | g)');
  const seen = [];
  const first = await bootstrap(model, optimum, {
    draws: 20,
    seed: 2,
    onDraw: (values, index) => (seen[index] = values.x),
  });
  const loaded = await loadFit(await saveFit(model, optimum));
  const second = await bootstrap(loaded.model, loaded.subject, { draws: 200, seed: 2 }).finally(() =>
    loaded.model.dispose(),
  );
  expect([second.draws.x.slice(0, 20), seen]).toEqual([first.draws.x, first.draws.x]);
  expect([codesOf(first), second.message]).toEqual([expect.arrayContaining(['few-refits']), undefined]);
  expect(await report(model, optimum, { bootstrap: second })).toMatch(
    /200 refits with seed 2.*MC error.*Densities/s,
  );
  const other = await fit('y ~ x + (1 | g)', {}, outcomeFor(DATA, 2));
  await expect(report(other.model, other.optimum, { bootstrap: second })).rejects.toThrow(/another optimum/);
});

longTest(
  'it warns of an estimate at a bound, of refits that run off, and of a quantity that reads the groups',
  async () => {
    const flat = await fit(
      'y ~ (1 | g)',
      {},
      DATA.t.map((t, i) => t + 0.01 * DATA.x[i]),
    );
    const derive = (theta, h) => ({ first: theta.g.gather([0]), level: h.beta });
    const found = await bootstrap(flat.model, flat.optimum, { draws: 30, seed: 1, derive });
    expect(codesOf(found)).toEqual(expect.arrayContaining(['bootstrap-from-bound', 'refits-at-bound']));
    expect(found.message).toMatch(/on which first\[0\] depends/);
    const rare = await fit(
      'y ~ 1',
      { likelihood: 'bernoulli' },
      range(60).map((i) => Number(i === 0)),
    );
    const { summary, message } = await bootstrap(rare.model, rare.optimum, { draws: 200, seed: 1 });
    expect(summary['(Intercept)']).toMatchObject({ lower: -Infinity, standardError: NaN });
    expect(message).toMatch(/no finite estimate of \(Intercept\) \(\d\d\)/);
  },
);

test('it stops when it is told to, or when the model is disposed of', async () => {
  const { model, optimum } = await fit('y ~ (1 | g)');
  const tensors = tf.memory().numTensors;
  const controller = new AbortController();
  const onDraw = () => controller.abort(new Error('Enough.'));
  await expect(bootstrap(model, optimum, { signal: controller.signal, onDraw })).rejects.toThrow('Enough.');
  expect(tf.memory().numTensors).toBe(tensors);
  await expect(bootstrap(model, optimum, { onDraw: () => model.dispose() })).rejects.toThrow(/disposed of/);
});

test('failed refits are counted, reported and left out', () => {
  const refits = [{ values: [1] }, { failure: 'It broke.' }, { values: [3] }].map((each) => ({
    ...each,
    atBounds: [],
    undetermined: [],
  }));
  const found = summarise({ names: ['a'], estimates: [1.5], seed: 1, notes: [] }, refits, 0.5);
  expect(found).toMatchObject({
    draws: { a: [1, 3] },
    failures: 1,
    summary: { a: { bias: 0.5, lower: 1.5, upper: 2.5 } },
  });
  expect(found.message).toMatch(/1 of the 3 refits failed.*It broke/);
});

const byHand = (logLikelihood) =>
  build({
    data: { obs: Y, g: Int32Array.from(DATA.g) },
    hyper: { mean: {}, sd: { lower: 0 }, sigma: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(10, h.sd) }),
    logLikelihood: (theta, h, d) => logLikelihood(d.obs, theta.u.gather(d.g).add(h.mean), h.sigma),
  });

longTest('a model that is written by hand has the refits of its formula', async () => {
  const model = await byHand(likelihoods.normal);
  const own = await bootstrap(model, await optimize(model), { draws: 20, seed: 1 });
  const formula = await fit('y ~ (1 | g)');
  expectClose(
    own.draws.sd,
    (await bootstrap(formula.model, formula.optimum, { draws: 20, seed: 1 })).draws['sd_(Intercept)|g'],
    1e-3,
  );
});

longTest('data that the model cannot simulate are refused', async () => {
  const refuse = async ({ model, optimum }, message) =>
    expect(bootstrap(model, optimum)).rejects.toThrow(message);
  await refuse(await fit('y ~ (1 | g)', { weights: DATA.t.map((t) => t + 1) }), /weighted row/);
  await refuse(
    await fit('y ~ (1 | g)', { censored: DATA.t.map((t) => Number(t === 0)) }),
    /come to be censored/,
  );
  const tempered = await byHand((...args) => likelihoods.normal(...args).mul(2));
  await refuse({ model: tempered, optimum: await optimize(tempered) }, /not just a sum/);
  await refuse({ model: tempered, optimum: (await fit('y ~ x')).optimum }, /unknown key|other data/);
});

longTest(
  'the test of a variance at 0 has the exact p-value of the F test, which the chi-squared has not',
  async () => {
    const y = outcomeFor({ g: DATA.g, x: DATA.x }, 3).map((value, i) => 0.75 * value + DATA.x[(i * 7) % 60]);
    const smaller = await fit('y ~ 1', {}, y);
    const larger = await fit('y ~ (1 | g)', {}, y);
    const found = await compareBootstrap(larger, smaller, { draws: 2000, seed: 1 });
    // In a balanced design the statistic rises with F, and is 0 below F = 10/9. P(F(9, 50) < 10/9) is 0.6275.
    const atZero = found.draws.filter((draw) => draw < 1e-4).length / 2000;
    expect(Math.abs(atZero - 0.6275)).toBeLessThan(0.035);
    const means = range(10).map((g) => sum(y.slice(6 * g, 6 * g + 6)) / 6);
    const between = sum(means.map((value) => 6 * (value - sum(y) / 60) ** 2)) / 9;
    const within = sum(y.map((value, i) => (value - means[DATA.g[i]]) ** 2)) / 50;
    expectClose(between / within, 2.403747, 1e-6);
    // P(F(9, 50) > 2.403747) is 0.02373.
    expect(Math.abs(found.pValue - 0.02373)).toBeLessThan(3 * found.mcse);
    expect([found.mcse < 0.004, found.chiSquaredPValue > 0.08]).toEqual([true, true]);
    expect(found.failures).toBe(0);
    await expect(compareBootstrap(larger, larger)).rejects.toThrow(/as many parameters/);
    await expect(
      compareBootstrap(
        await fit('y ~ x + (1 | g)', { reml: true }),
        await fit('y ~ (1 | g)', { reml: true }),
      ),
    ).rejects.toThrow(/same fixed effects/);
  },
);
