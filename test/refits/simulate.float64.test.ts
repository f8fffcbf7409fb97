/** Simulated outcomes against the moments that their models imply. */
import {
  coefficients,
  fields,
  gaussianProcess,
  integrate,
  likelihoods,
  optimize,
  optimizeEach,
  simulate,
} from '../../src/index.js';
import { mean } from '../../src/support/statistics.js';
import { longTest } from '../support/backend.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';
import { count, design, fitted, lacking, outcomeFor } from '../support/refits.js';

const DATA = design(10, 6);
const Y = outcomeFor(DATA, 1);
const DRAWS = 6000;

const meanOf = (outcomes, row) => mean(outcomes.map((values) => values[row]));
const covarianceOf = (outcomes, i, j) =>
  mean(outcomes.map((values) => values[i] * values[j])) - meanOf(outcomes, i) * meanOf(outcomes, j);

/** Within four standard errors, for a covariance of two normals whose variances are at most `variance`. */
function expectNear(found, expected, variance) {
  const gaps = [found].flat().map((value, i) => Math.abs(value - [expected].flat()[i]));
  expect(Math.max(...gaps)).toBeLessThan(4 * variance * Math.sqrt(2 / DRAWS));
}

test.each([false, true])(
  'groups are new by default, and kept if it is conditional (REML %s)',
  async (reml) => {
    const { model, optimum } = await fitted({ formula: 'y ~ x + (1 | g)', data: { ...DATA, y: Y }, reml });
    const [intercept, slope] = (await coefficients(model, optimum)).map(({ estimate }) => estimate);
    const between = optimum.hyper.sd_g ** 2;
    const total = between + optimum.hyper.sigma ** 2;
    const fresh = await simulate(model, optimum, { draws: DRAWS, seed: 1 });
    expectNear(
      [meanOf(fresh, 0), covarianceOf(fresh, 0, 0), covarianceOf(fresh, 0, 5), covarianceOf(fresh, 5, 6)],
      [intercept + slope * DATA.x[0], total, between, 0],
      Math.max(1, total),
    );

    const [{ estimate: effect }] = await coefficients(model, optimum, { of: 'g' });
    const kept = await simulate(model, optimum, { draws: DRAWS, seed: 1, conditional: true });
    expectNear(
      [meanOf(kept, 0), covarianceOf(kept, 0, 0), covarianceOf(kept, 0, 5)],
      [intercept + slope * DATA.x[0] + effect, total - between, 0],
      1,
    );
    expect(await simulate(model, optimum, { draws: 2, seed: 1 })).toEqual(fresh.slice(0, 2));
  },
);

test('at new rows, those of one new group share its correlated effects', async () => {
  const hyper = {
    sd_g: { fixed: [1, 2] },
    cor_g: {
      fixed: [
        [1, -0.6],
        [-0.6, 1],
      ],
    },
    sigma: { fixed: 0.5 },
  };
  const { model, optimum } = await fitted({ formula: 'y ~ x + (x | g)', data: { ...DATA, y: Y }, hyper });
  const at = { g: [50, 50, 51, 0], x: [0, 1, 1, 1] };
  const pairs = [
    [0, 0],
    [0, 1],
    [1, 1],
    [1, 2],
    [3, 3],
  ];
  for (const conditional of [false, true]) {
    const outcomes = await simulate(model, optimum, { draws: DRAWS, seed: 2, at, conditional });
    expectNear(
      pairs.map(([i, j]) => covarianceOf(outcomes, i, j)),
      [1.25, -0.2, 2.85, 0, conditional ? 0.25 : 2.85],
      2.85,
    );
  }
});

longTest('counts have their exposure and extra zeros, and rows that were left out are NaN', async () => {
  const y = lacking(outcomeFor(DATA, 1, count), [2]);
  const hyper = { beta: { fixed: [1] }, logitZero: { fixed: 0 } };
  const data = { ...DATA, y, e: range(60).map((i) => 1 + (i % 2)) };
  const options = {
    formula: 'y ~ (1 | g)',
    likelihood: 'zeroInflatedPoisson',
    exposure: 'e',
    dropMissing: true,
  };
  const { model, optimum } = await fitted({ ...options, data, hyper });
  const outcomes = await simulate(model, optimum, { draws: DRAWS, seed: 3 });
  const expected = 0.5 * Math.exp(1 + optimum.hyper.sd_g ** 2 / 2);
  expectClose([meanOf(outcomes, 0), meanOf(outcomes, 1)], [expected, 2 * expected], 0.1, 0);
  expect(outcomes[0].flatMap((value, row) => (Number.isNaN(value) ? row : []))).toEqual([2]);
  const [refit] = await optimizeEach(model, { y: [outcomes[0]] });
  expect([refit.status, refit.outcomes.count]).toEqual(['converged', 59]);
});

longTest("categories are the data's own numbers, and successes are within the trials", async () => {
  const y = outcomeFor(DATA, 1, (value) => 10 * Math.max(1, Math.min(3, Math.round(value + 2))));
  const ordered = await fitted({
    formula: 'y ~ x + (1 | g)',
    likelihood: 'orderedLogistic',
    data: { ...DATA, y },
  });
  expect(new Set((await simulate(ordered.model, ordered.optimum, { draws: 5, seed: 1 })).flat())).toEqual(
    new Set([10, 20, 30]),
  );
  const { model, optimum } = await fitted({
    formula: 'y ~ (1 | g)',
    likelihood: 'binomial',
    trials: 'n',
    data: { ...DATA, y, n: 40 },
  });
  const outcomes = await simulate(model, optimum, { draws: 200, seed: 1, at: { g: [0, 0], n: [1, 1000] } });
  expect(new Set(outcomes.map(([one]) => one))).toEqual(new Set([0, 1]));
  expectClose(meanOf(outcomes, 1), 500, 0.2, 0);
});

longTest('a series cannot be simulated at times that it does not have', async () => {
  const { model, optimum } = await fitted({ formula: 'y ~ ar1(t | g)', data: { ...DATA, y: Y } });
  expect((await simulate(model, optimum, { at: { g: [1], t: [2] } }))[0]).toHaveLength(1);
  await expect(simulate(model, optimum, { at: { g: [1], t: [9] } })).rejects.toThrow(
    /ar1\(t \| g\) was not fitted to/,
  );
});

longTest(
  'a Gaussian process at new inputs is a new curve, or the fitted one if it is conditional',
  async () => {
    const x = range(20).map((i) => i / 3);
    const model = await build(
      gaussianProcess({
        x,
        y: x.map((at, i) => Math.sin(at) + 0.2 * DATA.x[i]),
        kernel: 'squaredExponential',
      }),
    );
    const best = await optimize(model);
    const { alpha, rho, sigma } = best.hyper;
    const at = { x: [1.5, 2.5] };
    const fresh = await simulate(model, best, { draws: DRAWS, seed: 1, at });
    expectNear(
      [covarianceOf(fresh, 0, 0), covarianceOf(fresh, 0, 1)],
      [alpha ** 2 + sigma ** 2, alpha ** 2 * Math.exp(-0.5 / rho ** 2)],
      alpha ** 2 + sigma ** 2,
    );
    const kept = await simulate(model, best, { draws: DRAWS, seed: 1, at, conditional: true });
    expectNear([meanOf(kept, 0), meanOf(kept, 1)], (await model.latent(best.hyper, { at })).mean, 0.5);
  },
);

longTest("a posterior's outcomes have the uncertainty of its hyperparameters too", async () => {
  const { model } = await fitted({
    formula: 'y ~ 1',
    data: { y: Y.slice(0, 8) },
    hyper: { sigma: { fixed: 1 } },
  });
  const fit = await integrate(model, { seed: 1, draws: 4000 });
  const outcomes = await simulate(model, fit, { draws: DRAWS, seed: 1 });
  expectNear(covarianceOf(outcomes, 0, 1), fit.summary()['(Intercept)'].sd ** 2, 1);
  expect(covarianceOf(outcomes, 0, 1)).toBeGreaterThan(0.06);
});

describe('a model that is written by hand', () => {
  async function fitWith(logLikelihood) {
    const model = await build({
      data: { y: Y, g: Int32Array.from(DATA.g), groups: 10 },
      hyper: { sd: { lower: 0 } },
      latent: (h, d) => ({ u: fields.independent(d.groups, h.sd), level: fields.flat(1) }),
      logLikelihood: (theta, _, d) => logLikelihood(d.y, theta.u.gather(d.g).add(theta.level)),
    });
    return [model, await optimize(model)];
  }

  longTest('keeps its flat values, also where `at` gives it more groups', async () => {
    const [model, best] = await fitWith((y, f) => likelihoods.normal(y, f, 0.5));
    const [level] = (await model.latent(best.hyper)).fields.level.mean;
    const outcomes = await simulate(model, best, {
      draws: DRAWS,
      seed: 1,
      at: { groups: 30, g: Int32Array.of(29, 29) },
    });
    expectNear([meanOf(outcomes, 0), covarianceOf(outcomes, 0, 1)], [level, best.hyper.sd ** 2], 1.2);
  });

  longTest.each([
    [(y, f) => y.sub(f).square().neg(), /calls one of the `likelihoods`/],
    [(y, f) => likelihoods.normal(y, f.add(y.reverse().mul(0.1)), 1), /y depends on y itself/],
  ])('is refused if it does not say how its outcome arises', async (logLikelihood, message) => {
    await expect(simulate(...(await fitWith(logLikelihood)))).rejects.toThrow(message);
  });
});
