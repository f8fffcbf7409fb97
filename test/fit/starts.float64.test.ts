/** What the starts of a search, and of the chains, cover and cost. */
import * as tf from '@tensorflow/tfjs';
import {
  advi,
  covariances,
  gaussianProcess,
  likelihoods,
  optimize,
  priors,
  sample,
} from '../../src/index.js';
import { countingSolves } from '../support/counting.js';
import { countsModel } from '../support/mixed.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

test('on a large, easy model the extra starts are one batch of values and a short climb, and progress moves', async () => {
  const x = range(250);
  const y = likelihoods.normal.simulate(
    x.map((t) => Math.sin(t / 20)),
    0.3,
    { seed: 1 },
  );
  const model = await build(gaussianProcess({ x, y }));
  const one = await countingSolves(() => optimize(model, { starts: 1 }));
  const shares = [];
  const all = await countingSolves(() =>
    optimize(model, { onProgress: ({ completed, total }) => shares.push(completed / total) }),
  );
  expect(all.result).toMatchObject({ logMarginal: one.result.logMarginal, maxima: [{ starts: 2 }] });
  expect(all.work).toBeLessThan(2.5 * one.work);
  expect(all.batches.filter(({ goal, size }) => goal === 'value' && size > 1).length).toBe(1);
  expect(shares).toEqual(shares.toSorted((a, b) => a - b));
  expect([shares[0], shares.at(-1)]).toEqual([0, 1]);
  expect(new Set(shares).size).toBeGreaterThan(20);
});

test('a scale with no bound gives two maxima of one height, and neither is the saddle at zero', async () => {
  const spec = countsModel((z) => [1, z]);
  const { maxima, message } = await optimize(await build({ ...spec, hyper: { ...spec.hyper, tau: {} } }));
  expectClose(maxima.map(({ hyper }) => hyper.tau).sort(), [-0.556748, 0.556748], 1e-5);
  expect(message).toMatch(/2 distinct maxima.*no higher than the next/);
  expect(message).not.toMatch(/initial values/);
});

test('`standardErrors: false` still confirms the maximum', async () => {
  const best = await optimize(await build(countsModel((z) => [1, 20240601 + z])), { standardErrors: false });
  expectClose(best.logMarginal, -23.513786, 1e-7);
  expect(best).toMatchObject({ standardErrors: { beta: [NaN, NaN] }, covariance: { names: [] } });
});

describe.each([
  ['by a sign', (a) => a.square().sub(9)],
  ['far apart', (a) => a.sub(1).mul(a.add(2.5)).mul(4)],
])('two modes %s', (_, offset) => {
  const spec = {
    hyper: { a: priors.normal(0, 3), tau: priors.halfNormal(0.3) },
    covariance: (h) => covariances.independentEffects(3, h.tau),
    logLikelihood: (theta, h) => likelihoods.normal(tf.zeros([3]), theta.add(offset(h.a)), 0.5),
  };

  test.each(range(4))('are not hidden from R-hat at seed %i', async (seed) => {
    const fit = await sample(await build(spec), { seed, warmup: 40, draws: 40 });
    expect(fit.summary().a.rhat).toBeGreaterThan(1.5);
  });

  test('are named by ADVI, which covers one', async () => {
    const fit = await advi(await build(spec), { seed: 1, tolerance: 0.2, draws: 100 });
    expect(fit.warnings.join()).toMatch(/2 modes, and ADVI covers only one/);
  });
});

test('where the starts disagree, the highest maximum is returned, and the one that `init` led to is named', async () => {
  // The maxima are near a = 1, which is the higher, and a = −1.
  const fitFrom = async (a, options) =>
    optimize(
      await build({
        hyper: { a },
        covariance: () => covariances.independentEffects(2, 0.1),
        logLikelihood: (theta, h) =>
          likelihoods.normal([1, 1], theta.add(tf.stack([h.a.square(), h.a])), [0.1, 1]),
      }),
      options,
    );
  const overruled = await fitFrom({ init: -1 });
  expectClose(overruled.hyper.a, 1, 1e-5);
  expect(overruled.maxima.map(({ fromInit }) => fromInit)).toStrictEqual([undefined, true]);
  expect(overruled.message).toMatch(
    /initial values that you gave led to another: number 2 in the list, which is 1\.9\d lower/,
  );

  const confirmed = await fitFrom({ init: 0.5 });
  expect(confirmed.maxima.map(({ fromInit }) => fromInit)).toStrictEqual([true, undefined]);
  expect(confirmed.message).toMatch(/led to this one/);

  const unused = await fitFrom({ init: -1 }, { starts: [{ a: -1 }, { a: 1 }] });
  expect(unused.maxima.map(({ fromInit }) => fromInit)).toStrictEqual([undefined, undefined]);
  expect(unused.message).not.toMatch(/initial values/);
});
