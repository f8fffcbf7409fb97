/** The expected values are those of glmmTMB 1.1.5, whose `predict` is TMB's `sdreport`, and of lme4 1.1-31. */
import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import {
  compare,
  covariances,
  derive,
  likelihoods,
  optimize,
  priors,
  profile,
  sample,
} from '../../src/index.js';
import { isDouble, isFast, slowTest } from '../support/backend.js';
import { COUNTS, countsModel, groupsOf, mixedModel } from '../support/mixed.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

const ESTIMATE = isDouble ? 2e-5 : 1e-2;

async function fitted(spec, options = {}) {
  const model = await build(spec);
  return [model, await optimize(model, options)];
}

const sleep = loadCase('sleepstudy');
const reaction = (theta, h, d) => {
  const [intercept, slope] = theta.reshape([-1, 2]).add(h.beta).gather(d.group).unstack(1);
  return { reaction: intercept.add(slope.mul(d.day)) };
};

test("sleepstudy has glmmTMB's covariance, AIC and predictions", async () => {
  const [model, best] = await fitted(specOf(sleep), { starts: [sleep.points[0].hyper] });
  expect(structuredClone(best)).toEqual(best);
  const [a, b] = ['beta[0]', 'beta[1]'].map((name) => best.covariance.names.indexOf(name));
  const { values } = best.covariance;
  expectClose(
    [values[a][a], values[a][b], values[b][b], best.aic],
    [43.98712, -1.37044, 2.256708, 1763.93934],
    2 * ESTIMATE,
  );
  const at = { group: Int32Array.of(0, 17), day: [10, 0] };
  const { estimate, standardError, lower, upper } = (await derive(model, best, reaction, { at, level: 0.9 }))
    .reaction;
  expectClose([estimate, standardError], [449.6489, 263.5241, 16.40152, 12.17522], ESTIMATE);
  expectClose(
    [lower[0], upper[0]],
    [449.6489 - 1.644854 * 16.40152, 449.6489 + 1.644854 * 16.40152],
    ESTIMATE,
  );
});

describe('derive at an optimum', () => {
  slowTest("gives glmmTMB's errors for cbpp on the response scale", async () => {
    const [model, best] = await fitted(specOf(loadCase('cbpp')));
    const { p } = await derive(model, best, (theta, h, d) => ({
      p: d.x.dot(h.beta).add(theta.gather(d.group)).sigmoid(),
    }));
    expectClose(
      [0, 55].map((i) => [p.estimate[i], p.standardError[i]]),
      [0.3082076, 0.0806659, 0.0290481, 0.015789],
      5 * ESTIMATE,
      0,
    );
  });

  slowTest('with h fixed is the covariance of `latent`, by whichever kind of sweep', async () => {
    const hyper = Object.fromEntries(
      Object.entries(sleep.points[0].hyper).map(([name, fixed]) => [name, { fixed }]),
    );
    const [model, best] = await fitted({ ...specOf(sleep), hyper });
    const { covariance, sd } = await model.latent(best.hyper, { covariance: true });
    const found = await derive(model, best, (theta) => ({
      own: theta.reshape([18, 2]),
      total: theta.sum(),
      running: theta.cumsum(),
    }));
    const varianceOfFirst = (count) => sum(covariance.slice(0, count).flatMap((row) => row.slice(0, count)));
    expect(found.own.estimate.map(({ length }) => length)).toEqual(range(18).map(() => 2));
    expectClose(
      [found.own.standardError, found.total.standardError, found.running.standardError],
      [sd, Math.sqrt(varianceOfFirst(36)), range(36).map((i) => Math.sqrt(varianceOfFirst(i + 1)))],
      isDouble ? 1e-9 : 1e-3,
    );
  });

  slowTest('loses no digits to a date as a covariate', async () => {
    const errors = [];
    for (const origin of [0, 20240601]) {
      const [model, best] = await fitted(countsModel((z) => [1, origin + z]));
      errors.push(
        await derive(model, best, (theta, h, d) => ({
          rate: d.X.dot(h.beta).add(theta.gather(d.group)).exp(),
        })),
      );
    }
    expectClose(errors[1], errors[0], ESTIMATE);
  });

  slowTest('on a ridge gives an error only for what the data determine', async () => {
    const define = (_, h) => ({ first: h.beta.gather(0), odd: h.beta.gather(0).add(h.beta.gather(2)) });
    const ridge = await derive(...(await fitted(countsModel((z) => [1, z, z % 2, 1 - (z % 2)]))), define);
    const full = await derive(...(await fitted(countsModel((z) => [1, z, z % 2]))), define);
    expect(ridge.first).toMatchObject({ standardError: NaN, lower: NaN });
    expectClose(ridge.odd, full.odd, ESTIMATE);
  });

  slowTest('names what is wrong with a call', async () => {
    const [model, best] = await fitted(countsModel((z) => [1, z]));
    const whole = (theta) => ({ theta });
    const other = await build(countsModel((z) => [1, z], COUNTS.toReversed()));
    await expect(derive(other, best, whole)).rejects.toThrow(/another model or other data/);
    await expect(derive(model, best.hyper, whole)).rejects.toThrow(/the result of `await optimize/);
    await expect(derive(model, best, (theta) => theta)).rejects.toThrow(/must name its results/);
    await expect(derive(model, best, (_, __, d) => ({ X: d.X }), { at: { x: [1] } })).rejects.toThrow(
      /reads X, which is missing from `at`.*have no x/,
    );
    await expect(derive(model, best, whole, { level: 95 })).rejects.toThrow(
      /level must be a number between 0 and 1/,
    );
    await expect(derive(model, await optimize(model, { standardErrors: false }), whole)).rejects.toThrow(
      /standardErrors: false/,
    );
    await expect(
      derive(model, await optimize(model, { maxIterations: 1, starts: 1 }), whole),
    ).rejects.toThrow(/failed \(max-iterations\)/);
  });
});

slowTest('for a fit, each draw of θ goes with its own draw of h', async () => {
  // The mean is vague, but its sum with a group's effect is fixed by that group's 25 observations.
  const group = groupsOf(3, 25);
  const effects = [-0.5, 0.2, 0.9];
  const model = await build({
    hyper: { mean: priors.normal(0, 10) },
    covariance: () => covariances.independentEffects(3, 1),
    logLikelihood: (theta, h) =>
      likelihoods.normal(
        group.map((i) => effects[i]),
        theta.gather(tf.tensor(group, [75], 'int32')).add(h.mean),
        0.25,
      ),
  });
  const fit = await sample(model, { seed: 1, warmup: 60, draws: isFast ? 500 : 60 });
  const { total, mean } = await derive(
    model,
    fit,
    (theta, h) => ({ total: theta.gather(0).add(h.mean), mean: h.mean }),
    { level: 0.5 },
  );
  const error = 4 / Math.sqrt(fit.draws.mean.flat().length);
  expectClose(
    [(total.estimate + 0.498) / 0.05, total.standardError / 0.05, (total.upper - total.lower) / 0.05 / 1.349],
    [0, 1, 1],
    error,
  );
  const summary = fit.summary({ level: 0.5 }).mean;
  expectClose(mean, [summary.mean, summary.sd, summary.lower, summary.upper], 1e-12);
  expectClose(fit.summary({ level: 0.9 }).mean.upper, summary.q95, 1e-12);

  const { draws, origins } = await fit.latent({ draws: 700, hyperDraws: 150, seed: 1 });
  const squares = draws.map(
    ([effect], i) => (effect + fit.draws.mean[origins[i].chain][origins[i].draw] + 0.498) ** 2,
  );
  expectClose(Math.sqrt(sum(squares) / 700), 0.05, 0.1, 0);
});

describe('profile', () => {
  slowTest("gives lme4's intervals for sleepstudy", async () => {
    const [model, best] = await fitted(specOf(sleep));
    const expected = {
      tau1: [14.38148, 37.71602],
      corr: [-0.4815, 0.68499],
      tau2: [3.80116, 8.75337],
      sigma: [22.89827, 28.858],
      'beta[1]': [7.358653, 13.57592],
    };
    for (const [name, ends] of Object.entries(expected)) {
      const { lower, upper, curve } = await profile(model, best, name);
      expectClose([lower, upper], ends, 2e-5);
      expectClose(
        curve.find(({ value }) => value === upper),
        [upper, sleep.maximum.logMarginal - 3.841459 / 2, 3.841459],
        1e-5,
      );
    }
  });

  const y = [0.31, -0.04, 0.52, 0.17, 0.29, -0.15, 0.44, 0.08];
  const average = sum(y) / 8;
  const squares = sum(y.map((value) => (value - average) ** 2));
  const oneWay = (tau) => ({
    hyper: { mean: {}, tau },
    covariance: (h) => tf.ones([8]).mul(h.tau.square()),
    logLikelihood: (theta, h) => likelihoods.normal(y, theta.add(h.mean), 1),
  });

  slowTest.each([
    [{ lower: 0 }, 'lower', 'upper'],
    [{ upper: 0 }, 'upper', 'lower'],
  ])(
    'from an estimate at its bound %j ends at the bound and at the closed form',
    async (bounds, near, far) => {
      const found = await profile(...(await fitted(oneWay(bounds))), 'tau', { level: 0.9 });
      const variance = 1 + found[far] ** 2;
      expect(Math.abs(found[near])).toBe(0);
      expectClose(8 * Math.log(variance) + squares / variance - squares, 2.705543, 1e-5);
    },
  );

  slowTest('is endless where an estimate runs off, and along a ridge', async () => {
    const zeros = COUNTS.map((count, i) => (i % 4 === 0 ? 0 : count));
    const running = await profile(
      ...(await fitted(countsModel((z) => [1, z, Number(z === 0)], zeros))),
      'beta[2]',
    );
    expect(running.lower).toBe(-Infinity);
    expect(running.upper).toBeGreaterThan(-3);
    expect(running.upper).toBeLessThan(0);
    const ridge = await profile(...(await fitted(countsModel((z) => [1, z, z]))), 'beta[2]');
    expect([ridge.lower, ridge.upper]).toEqual([-Infinity, Infinity]);
  });

  slowTest('gives an entry of a correlation matrix the interval of a bounded scalar', async () => {
    const X = sleep.data.day.map((day) => [1, day]);
    const { lower, upper } = await profile(
      ...(await fitted(mixedModel({ ...sleep.data, X, Z: X }))),
      'corr[0][1]',
    );
    expectClose([lower, upper], [-0.4815, 0.68499], 2e-5);
  });

  slowTest('lists the names that it takes', async () => {
    await expect(profile(...(await fitted(countsModel((z) => [1, z]))), 'beta')).rejects.toThrow(
      /beta\[0\], beta\[1\] and tau\[0\]/,
    );
  });
});

describe('compare', () => {
  const fitOf = async (spec) => (await fitted(spec))[1];

  slowTest("is lme4's anova, in either order", async () => {
    const X = sleep.data.day.map((day) => [1, day]);
    const small = await fitOf(mixedModel({ ...sleep.data, X }));
    const large = await fitOf(specOf(sleep));
    const { statistic, degreesOfFreedom, pValue, aicDifference, warnings } = compare(small, large);
    expectClose(
      [statistic, degreesOfFreedom, pValue, aicDifference],
      [42.1393, 2, 7.0724e-10, 38.1393],
      ESTIMATE,
      0,
    );
    expect(compare(large, small)).toMatchObject({
      statistic,
      degreesOfFreedom,
      pValue,
      aicDifference: -aicDifference,
      notes: [],
      warnings,
    });
    expect(warnings).toEqual([]);

    // Against R's qchisq(0.95, df).
    for (const [extra, quantile] of [
      [1, 3.841459],
      [3, 7.814728],
      [8, 15.507313],
      [101, 125.458419],
    ]) {
      const other = {
        ...small,
        parameters: small.parameters + extra,
        logMarginal: small.logMarginal + quantile / 2,
      };
      expectClose(compare(small, other).pValue, 0.05, 1e-6, 0);
    }
  });

  slowTest('says when there is no test', async () => {
    const spec = countsModel((z) => [1, z]);
    const linear = await fitOf(spec);
    expect(compare(linear, await fitOf(countsModel((z) => [1, z * z])))).toMatchObject({
      pValue: NaN,
      warnings: [expect.stringMatching(/as many/)],
    });
    expect(compare(linear, await fitOf(countsModel((z) => [1, z % 2, Number(z === 1)])))).toMatchObject({
      pValue: NaN,
      warnings: [expect.stringMatching(/not nested/)],
    });
    const penalised = await fitOf({ ...spec, hyper: { ...spec.hyper, tau: priors.halfNormal(1) } });
    expect(compare(linear, penalised).warnings.join()).toMatch(/Priors moved/);
    const other = await fitOf(countsModel((z) => [1, z], COUNTS.with(0, 3)));
    expect(() => compare(linear, other)).toThrow(/observations differ/);
  });
});
