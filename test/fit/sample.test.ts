import * as tf from '@tensorflow/tfjs';
import { inspect } from 'node:util';
import { CASE_NAMES, loadCase } from '../../reference/load.js';
import { posteriorSpecOf } from '../../reference/models.js';
import { advi, covariances, likelihoods, pathfinder, priors, sample } from '../../src/index.js';
import { backend, isFast, longFit, longTest, slowTest } from '../support/backend.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

function expectPosterior(fit, posterior) {
  for (const [name, { mean, sd, mcse, essBulk }] of Object.entries(fit.summary())) {
    const expected = posterior[name];
    expect(Math.abs(mean - expected.mean)).toBeLessThan(4 * Math.hypot(mcse, expected.mcse ?? 0));
    // The standard error of a log sd is √((kurtosis − 1) / 4 ESS), and these kurtoses are up to 10.
    expect(Math.abs(Math.log(sd / expected.sd))).toBeLessThan((4 * 1.5) / Math.sqrt(essBulk));
  }
}

// A software adapter takes an hour over the posterior of sids, so there it is left to `integrate`.
describe.each(isFast ? ['sids', 'pk'] : ['pk'])('%s', (name) => {
  const reference = loadCase(name);
  longFit('has its reference posterior', async () => {
    const fit = await sample(await build(posteriorSpecOf(reference)), {
      seed: 1,
      ...(!isFast && { warmup: 120, draws: 100 }),
    });
    expectPosterior(fit, reference.posterior);
    expect(fit).toMatchObject({ status: 'complete', solverFailures: 0 });
    for (const { rhat } of Object.values(fit.summary())) expect(rhat).toBeLessThan(isFast ? 1.01 : 1.05);
  });
});

// Rho's tail is its prior's, with no fourth moment, so a sample's sd has no standard error. That of its log has.
(isFast && CASE_NAMES.includes('disease100') ? test : test.skip)(
  'disease100 has its reference means, and on the log scale the moments that quadrature gives',
  async () => {
    const reference = loadCase('disease100');
    const model = await build(posteriorSpecOf(reference));
    const fit = await sample(model, { seed: 1 });
    expect(fit).toMatchObject({ status: 'complete', solverFailures: 0 });

    const grid = range(30).flatMap((i) =>
      range(60).map((j) => ({ alpha: Math.exp(i / 8 - 2), rho: Math.exp(0.5 + j / 7) })),
    );
    const logDensities = (await model.marginal(grid, { gradient: false })).map(({ logMarginal }, i) =>
      Object.entries(reference.posterior).reduce(
        (
          total,
          [
            name,
            {
              prior: [, shape, scale],
            },
          ],
        ) => total - shape * Math.log(grid[i][name]) - scale / grid[i][name],
        logMarginal,
      ),
    );
    const highest = Math.max(...logDensities);
    const weights = logDensities.map((value) => Math.exp(value - highest));
    const logMoments = (values, masses) => {
      const average = (f) => sum(values.map((x, i) => masses[i] * f(Math.log(x)))) / sum(masses);
      const mean = average((x) => x);
      return { mean, sd: Math.sqrt(average((x) => (x - mean) ** 2)) };
    };
    for (const [name, { mean, mcse, essBulk, rhat }] of Object.entries(fit.summary())) {
      const expected = reference.posterior[name];
      expect(Math.abs(mean - expected.mean)).toBeLessThan(4 * Math.hypot(mcse, expected.mcse));
      expect(rhat).toBeLessThan(1.01);
      const draws = fit.draws[name].flat();
      const sampled = logMoments(
        draws,
        draws.map(() => 1),
      );
      const exact = logMoments(
        grid.map((h) => h[name]),
        weights,
      );
      expect(Math.abs(sampled.mean - exact.mean)).toBeLessThan((4 * exact.sd) / Math.sqrt(essBulk));
      expect(Math.abs(Math.log(sampled.sd / exact.sd))).toBeLessThan(4 / Math.sqrt(essBulk));
    }
  },
);

/** Conjugate: given τ = 1, y ~ normal(mean, √2), and the Laplace approximation is exact. */
const y = [3.1, -0.4, 5.2];
const CONJUGATE = {
  data: { x: [0, 50, 100], y },
  hyper: { mean: priors.normal(0, 2), tau: { fixed: 1 }, free: { prior: priors.beta(2, 3), shape: [1] } },
  mean: (h) => h.mean,
  covariance: (h, a, b) => covariances.matern12(a.x, b.x, h.tau, 1),
  logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, 1),
};
const precision = 3 / 2 + 1 / 4;
const EXACT = {
  mean: { mean: sum(y) / 2 / precision, sd: precision ** -0.5 },
  'free[0]': { mean: 0.4, sd: 0.2 },
};
const SHORT = isFast ? { chains: 4, warmup: 300, draws: 1000 } : { chains: 16, warmup: 60, draws: 40 };

slowTest.each([true, false])(
  'with marginalize %s, a conjugate model has its exact posterior, and so has θ',
  async (marginalize) => {
    const fit = await sample(await build(CONJUGATE), { ...SHORT, seed: 2, marginalize });
    expect(Object.keys(fit.draws)).toEqual(['mean', 'free[0]']);
    expect(fit.draws.mean.map(({ length }) => length)).toEqual(range(SHORT.chains).map(() => SHORT.draws));
    expectPosterior(fit, EXACT);

    const { mean, sd } = EXACT.mean;
    const own = await fit.latent({ draws: 333, covariance: true, seed: 1 });
    expect(own.draws.length).toBe(333);
    expectClose(
      [own.mean, own.sd, own.covariance[0][1]],
      [y.map((v) => (v + mean) / 2), y.map(() => Math.sqrt(0.5 + sd ** 2 / 4)), sd ** 2 / 4],
      0.08,
    );
    const fresh = await fit.latent({ at: { x: [50, 1000] }, draws: 5, predictive: true });
    expectClose(
      [fresh.mean, fresh.sd],
      [(y[1] + mean) / 2, mean, Math.sqrt(0.5 + sd ** 2 / 4), Math.sqrt(1 + sd ** 2)],
      0.08,
    );
    expect(fresh.predictive.map(({ length }) => length)).toEqual([2, 2, 2, 2, 2]);
  },
);

const WITH_PRIORS = { ...BASE, hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 0.5) } };

longFit('joint and marginal sampling agree on the covariance of a Gaussian model', async () => {
  const model = await build({
    ...WITH_PRIORS,
    logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, 1),
  });
  const marginal = await sample(model, { ...SHORT, seed: 3 });
  const joint = await sample(model, { ...SHORT, seed: 3, marginalize: false });
  expectPosterior(joint, marginal.summary());
});

const TINY = { warmup: 10, draws: 6, maxDepth: 3 };

test("a seed repeats the draws, and a chain's draws do not depend on the others", async () => {
  const model = await build(WITH_PRIORS);
  const three = await sample(model, { ...TINY, chains: 3, seed: 5 });
  const last = await sample(model, { ...TINY, chains: 1, firstChain: 3, seed: three.seed });
  expectClose(last.draws.rho, three.draws.rho[2], backend === 'tensorflow' ? 1e-6 : 0);
  expect(three.draws.rho[0]).not.toEqual(three.draws.rho[1]);
});

longTest('1,024 chains run together', async () => {
  const fit = await sample(await build(CONJUGATE), {
    chains: 1024,
    warmup: isFast ? 30 : 1,
    draws: 1,
    maxDepth: isFast ? 5 : 1,
    seed: 1,
  });
  expect(new Set(fit.draws.mean.flat()).size).toBe(1024);
  if (isFast) expectClose(fit.summary().mean.mean, EXACT.mean.mean, 0.04);
});

test('a signal stops the run and keeps its draws, while timers still fire', async () => {
  const controller = new AbortController();
  const streamed = [];
  const progress = [];
  const fit = await sample(await build(WITH_PRIORS), {
    chains: 2,
    warmup: 5,
    draws: 1e7,
    seed: 1,
    signal: controller.signal,
    onDraw(draw) {
      if (streamed.push(draw) === 10) setTimeout(() => controller.abort(), 0);
    },
    onProgress: (update) => progress.push(update),
  });
  expect(fit).toMatchObject({
    status: 'aborted',
    warnings: expect.arrayContaining([expect.stringMatching(/stopped early/)]),
  });
  expect(fit.draws.rho[1]).toEqual(
    streamed.filter(({ chain }) => chain === 1).map(({ values }) => values.rho),
  );
  expect(progress.at(-1)).toEqual({ completed: streamed.length + 10, total: 2e7 + 10 });
});

test('a short run warns of R-hat, ESS and depth, and prints as a table', async () => {
  const fit = await sample(await build(WITH_PRIORS), { ...TINY, maxDepth: 1, seed: 1 });
  expect(inspect(fit)).toMatch(/mean +sd +q5.*rhat\nalpha .*\nrho .*Warning:.*tree depth.*R-hat.*ESS/s);
});

describe('failed solves', () => {
  test('are rejected steps, counted, and never kept', async () => {
    const spec = {
      ...CONJUGATE,
      covariance: (h) => tf.ones([3]).mul(h.mean.sub(1.5)),
      hyper: { mean: { prior: priors.normal(1, 0.3), init: 2.6 } },
    };
    const fit = await sample(await build(spec), { ...TINY, draws: 30, seed: 1 });
    expect(fit.solverFailures).toBeGreaterThan(0);
    expect(Math.min(...fit.draws.mean.flat())).toBeGreaterThanOrEqual(1.5);
    expect(fit.warnings.join()).toMatch(/solver failed in \d+ of 120.*negative variance/);
  });

  test.each([sample, advi, pathfinder])('at every start are a status (%#)', async (method) => {
    const spec = {
      hyper: { sd: priors.logNormal(1, 0.1) },
      covariance: (h) => h.sd.square().reshape([1]),
      logLikelihood: (theta) => likelihoods.poissonLog([400], theta.sub(1)),
    };
    const fit = await method(await build(spec, { maxIterations: 2 }), { seed: 1 });
    expect(fit.status).toBe('failed');
    expect(fit.solverFailures).toBeGreaterThan(0);
    expect(fit.draws.sd.flat()).toEqual([]);
    expect(fit.warnings.join()).toMatch(/no start.*maxIterations/);
  });
});

slowTest('a chain that follows one of two modes is caught by a cold solve', async () => {
  // A cold start finds the mode on the side of `offset`. A warm one stays where it is.
  const spec = {
    hyper: { offset: priors.normal(0, 0.3) },
    covariance: () => tf.tensor([4]),
    logLikelihood: (theta, h) => likelihoods.studentT([-2, 2], 4, theta.add(h.offset), 0.2),
  };
  const fit = await sample(await build(spec), {
    chains: 2,
    warmup: 20,
    draws: 40,
    seed: 1,
    init: { offset: 0.1 },
  });
  expect(fit.warnings.join()).toMatch(/cold start.*more than one mode/);
});

slowTest.each([
  ['mean-field ADVI', (model) => advi(model, { seed: 1, tolerance: isFast ? 0.03 : 0.1 })],
  [
    'full-rank ADVI',
    (model) => advi(model, { seed: 1, tolerance: isFast ? 0.03 : 0.1, family: 'full-rank' }),
  ],
  ['Pathfinder', (model) => pathfinder(model, { seed: 1 })],
])('%s comes close on a conjugate model', async (_, method) => {
  const fit = await method(await build(CONJUGATE));
  expect(fit.draws.mean.map(({ length }) => length)).toEqual([1000]);
  for (const [name, { mean, sd, rhat }] of Object.entries(fit.summary())) {
    expectClose([(mean - EXACT[name].mean) / EXACT[name].sd, Math.log(sd / EXACT[name].sd)], [0, 0], 0.12);
    expect(rhat).toBe(NaN);
  }
  expect(fit.approximation.ess).toBeGreaterThan(500);
  expect((await fit.latent({ hyperDraws: 5 })).mean.length).toBe(3);
});

slowTest('Pathfinder starts the chains in the bulk', async () => {
  const far = {
    ...CONJUGATE,
    hyper: { ...CONJUGATE.hyper, mean: { prior: priors.normal(0, 2), init: 500 } },
  };
  const fit = await sample(await build(far), {
    warmup: 0,
    draws: 1,
    maxDepth: 1,
    seed: 1,
    init: 'pathfinder',
  });
  for (const value of fit.draws.mean.flat()) expect(Math.abs(value - EXACT.mean.mean)).toBeLessThan(4);
});

test.each([
  [WITH_PRIORS, { chains: 1025 }, /chains must be a whole number from 1 to 1024/],
  [WITH_PRIORS, { iterations: 5 }, /unknown key "iterations"/],
  [WITH_PRIORS, { init: { alpha: 0, rho: 1 } }, /init.alpha must be finite and strictly within/],
  [WITH_PRIORS, { init: [{ alpha: 1, rho: 1 }] }, /one start, or 4 of them/],
  [{ ...BASE, hyper: { alpha: { fixed: 1 }, rho: { fixed: 1 } } }, {}, /no hyperparameters that are free/],
])('a bad call is named (%#)', async (spec, options, message) => {
  await expect(sample(await build(spec), options)).rejects.toThrow(message);
});
