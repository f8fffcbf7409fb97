/** Many short chains that share their adaptation. */
import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { countRegression, POSTERIORS } from '../../reference/posteriors.js';
import { nestedRhatOf, summarise } from '../../src/draws/convergence.js';
import { likelihoods, priors, sample } from '../../src/index.js';
import { normals, randomStream } from '../../src/support/random.js';
import { longTest, outsideCi } from '../support/backend.js';
import { countingSolves } from '../support/counting.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

const POOLED = { adapt: 'pooled', seed: 1 };
const WITH_PRIORS = { ...BASE, hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 0.5) } };

test('nested R-hat is that of its definition', () => {
  // Superchain means 2.5 and 7, so B = 10.125. Within them, W is the mean of 2 + 1.25 and 8 + 2.
  const chains = [
    [1, 2],
    [4, 6],
    [2.5, 4.5],
    [8, 10],
  ];
  expectClose(nestedRhatOf(chains, 2), Math.sqrt(1 + 10.125 / 6.625), 1e-14);
  // With one draw to a chain, only the spread between a superchain's chains is left.
  expectClose(nestedRhatOf([[1], [4], [3], [8]], 2), Math.sqrt(1 + 8 / 5), 1e-14);
});

test('short chains of an AR(1) process get their true ESS, and pass unless they remember their starts', () => {
  const random = randomStream(1);
  const phi = 0.8;
  const length = 6;
  const count = 1024;
  const walk = (from) =>
    range(length).map(() => (from = phi * from + Math.sqrt(1 - phi ** 2) * normals(random, 1)[0]));
  const time =
    1 + 2 * range(length - 1).reduce((total, k) => total + (1 - (k + 1) / length) * phi ** (k + 1), 0);
  const mixed = summarise(
    range(count).map(() => walk(normals(random, 1)[0])),
    8,
  );
  expectClose(mixed.essBulk, (count * length) / time, 0.1, 0);
  expect(mixed.rhat).toBeLessThan(1.01);
  const starts = normals(random, 8);
  expect(
    summarise(
      range(count).map((i) => walk(starts[i % 8])),
      8,
    ).rhat,
  ).toBeGreaterThan(1.05);
});

longTest.each([['pk', POSTERIORS.pk], ...outsideCi(['50 hyperparameters', () => countRegression(50)])])(
  '256 chains reach an ESS of 1,000 on %s in under a fifth of the batches',
  async (name, spec) => {
    const model = await build(spec());
    const usual = await countingSolves(() => sample(model, { seed: 1 }));
    const { result: fit, batches } = await countingSolves(() => sample(model, { ...POOLED, chains: 256 }));
    expect(fit).toMatchObject({ status: 'complete', superchains: 8, warnings: [] });
    expect(batches.length).toBeLessThan(usual.batches.length / 5);
    const truth = name === 'pk' ? loadCase('pk').posterior : usual.result.summary();
    for (const [key, { mean, mcse, sd, essBulk }] of Object.entries(fit.summary())) {
      expect(essBulk).toBeGreaterThan(1000);
      expect(Math.abs(mean - truth[key].mean)).toBeLessThan(4 * Math.hypot(mcse, truth[key].mcse));
      expectClose(sd, truth[key].sd, 0.1, 0);
    }
  },
);

test('chains share one step size, and a seed repeats them on any number of threads', async () => {
  const fits = [];
  for (const threads of [1, 2])
    fits.push(
      await sample(await build(WITH_PRIORS, { threads }), { ...POOLED, chains: 16, warmup: 30, draws: 5 }),
    );
  expect(new Set(fits[0].sampler.flat().map(({ stepSize }) => stepSize)).size).toBe(1);
  expect(fits[1].draws).toEqual(fits[0].draws);
  expect(String(fits[0])).toMatch(/nested one, for 16 pooled chains in 4 superchains/);
});

const SIGNED = {
  hyper: { a: priors.normal(0, 3) },
  covariance: () => tf.ones([1]),
  logLikelihood: (theta, h) => likelihoods.normal([9], theta.add(h.a.square()), 0.5),
};

test.each([
  ['the modes that the search finds', undefined, 8],
  ['the starts that are given', [{ a: 3 }, { a: -3 }], 2],
])('superchains that stay at %s are caught', async (_, init, superchains) => {
  const fit = await sample(await build(SIGNED), { ...POOLED, chains: 64, warmup: 20, draws: 2, init });
  expect(fit.superchains).toBe(superchains);
  expect(fit.warnings.join()).toMatch(/Nested R-hat is above 1.01 for a/);
  const signs = fit.draws.a.map(([first]) => Math.sign(first));
  expect(signs).toEqual(range(64).map((i) => signs[i % superchains]));
});

test('a superchain with no start does not keep the others waiting', async () => {
  const spec = { ...SIGNED, covariance: (h) => h.a.reshape([1]) };
  const fit = await sample(await build(spec), {
    ...POOLED,
    chains: 4,
    warmup: 20,
    draws: 5,
    init: [{ a: 3 }, { a: -3 }],
  });
  expect([fit.status, fit.draws.a.map(({ length }) => length)]).toEqual(['failed', [5, 0, 5, 0]]);
});

longTest('pooled chains can sample theta too', async () => {
  const model = await build({
    ...WITH_PRIORS,
    logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, 1),
  });
  const options = { ...POOLED, chains: 64, draws: 20 };
  const [marginal, joint] = [
    await sample(model, options),
    await sample(model, { ...options, marginalize: false }),
  ].map((fit) => fit.summary().alpha);
  expect(Math.abs(joint.mean - marginal.mean)).toBeLessThan(4 * Math.hypot(joint.mcse, marginal.mcse));
});

test.each([
  [{ adapt: 'shared' }, /adapt must be one of "separate", "pooled"/],
  [
    { ...POOLED, chains: 1, init: range(2).map(() => ({ alpha: 1, rho: 1 })) },
    /one start, or up to 1 of them/,
  ],
])('a bad call is named (%#)', async (options, message) => {
  await expect(sample(await build(WITH_PRIORS), options)).rejects.toThrow(message);
});
