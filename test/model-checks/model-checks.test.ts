import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { binaryGroups, exactPosteriorMean, twoModes } from '../../reference/small-groups.js';
import {
  calibrate,
  checkApproximation,
  compareLoo,
  covariances,
  likelihoods,
  loo,
  priors,
  sample,
} from '../../src/index.js';
import { isDouble, isFast, longFit, slowTest, tolerance } from '../support/backend.js';
import { groupsOf, mixedModel } from '../support/mixed.js';
import { BASE, BASE_POINT, build, fixedCovariance } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

const SHORT = isFast
  ? { chains: 4, warmup: 200, draws: 200, seed: 1 }
  : { chains: 16, warmup: 30, draws: 16, maxDepth: 3, seed: 1 };
const atFirstPoint = async (name, use) => {
  const reference = loadCase(name);
  return use(await build(specOf(reference)), reference.points[0].hyper);
};

describe('checkApproximation at one h', () => {
  const copies = (count, reduce = (terms) => terms) => ({
    covariance: () => tf.fill([count], 25),
    logLikelihood: (theta) => reduce(likelihoods.bernoulliLogit(tf.ones([count]), theta)),
  });

  test.each([
    [1, 'good'],
    [100, 'bad'],
    [3000, 'bad'],
  ])('corrects %i copies of a biased model to the truth', async (count, verdict) => {
    const result = await checkApproximation(
      await build(copies(count)),
      {},
      { seed: 1, draws: count > 100 ? 400 : 4000 },
    );
    expect(result).toMatchObject({ verdict, groups: count });
    expect(Math.abs(result.logMarginal - count * Math.log(0.5))).toBeLessThan(4 * result.mcse);
    expect(result.mcse).toBeLessThan(0.05 * Math.sqrt(count));
  });

  test('says why it weighs groups together, and still warns', async () => {
    const result = await checkApproximation(
      await build(copies(100, (terms) => terms.sum())),
      {},
      { seed: 1 },
    );
    expect(result).toMatchObject({ groups: 1, message: expect.stringMatching(/returns only its sum/) });
    expect(result.verdict).not.toBe('good');
  });

  test('names the worst group', async () => {
    const spec = { ...copies(4), covariance: fixedCovariance([0.1, 0.1, 100, 0.1]) };
    expect((await checkApproximation(await build(spec), {}, { seed: 1 })).worstGroups[0].latent).toEqual([2]);
  });

  test('raises no alarm where the approximation is exact, even with a singular K', async () => {
    for (const K of [
      [
        [1, 0.6],
        [0.6, 2],
      ],
      [
        [1, 1],
        [1, 1],
      ],
    ]) {
      const model = await build({
        covariance: fixedCovariance(K),
        logLikelihood: (theta) => likelihoods.normal([3, -1], theta, 0.5),
      });
      const result = await checkApproximation(model, {}, { seed: 1 });
      expect(result).toMatchObject({ verdict: 'good', paretoK: -Infinity });
      expect(Math.abs(result.correction)).toBeLessThanOrEqual(tolerance.value);
      await expect(checkApproximation(model, {}, { draws: 10 })).rejects.toThrow(/too few draws/);
    }
  });

  test.each(['sids', 'pk', 'sleepstudy'])('finds %s good', async (name) => {
    expect((await atFirstPoint(name, (model, h) => checkApproximation(model, h, { seed: 1 }))).verdict).toBe(
      'good',
    );
  });

  test('counts draws outside the support as zero', async () => {
    const spec = {
      covariance: fixedCovariance([25]),
      logLikelihood: (theta) => likelihoods.poissonLog([1], theta.add(6).log()),
    };
    const rates = range(4000).map((i) => (i + 0.5) / 100);
    const exact = Math.log(
      sum(rates.map((rate) => rate * Math.exp(-rate - (rate - 6) ** 2 / 50))) / 100 / Math.sqrt(50 * Math.PI),
    );
    const { logMarginal, mcse } = await checkApproximation(await build(spec), {}, { seed: 1 });
    expect(Math.abs(logMarginal - exact)).toBeLessThan(4 * mcse);
  });

  test('finds a second mode that no draw would reach', async () => {
    const spec = {
      covariance: fixedCovariance([25]),
      logLikelihood: (theta) => likelihoods.studentT([-3, 3.1], 4, theta, 0.1),
    };
    expect(await checkApproximation(await build(spec), {}, { seed: 1 })).toMatchObject({
      verdict: 'bad',
      message: expect.stringMatching(/another mode/),
    });
  });

  test('calls a failed solve bad', async () => {
    expect(await checkApproximation(await build(BASE), { alpha: 1e200, rho: 1 })).toMatchObject({
      verdict: 'bad',
      logMarginal: NaN,
    });
  });
});

describe('checkApproximation of a fit', () => {
  async function checked(problem) {
    const model = await build(problem.spec);
    const fit = await sample(model, SHORT);
    const { mean, sd } = fit.summary().tau;
    return {
      result: await checkApproximation(model, fit, { seed: 1 }),
      trueShift: (exactPosteriorMean(problem) - mean) / sd,
    };
  }

  longFit('passes groups with many observations', async () => {
    const { result } = await checked(binaryGroups(20, 30, 1));
    expect(result.verdict).toBe('good');
    expect(Math.abs(result.shifts.tau.shift)).toBeLessThan(0.1);
  });

  longFit.each([
    ['pairs of binary outcomes', binaryGroups(100, 2, 3)],
    ['two modes', twoModes(10)],
  ])('fails %s', async (_, problem) => {
    const { result, trueShift } = await checked(problem);
    expect(result.verdict).toBe('bad');
    expect(trueShift).toBeGreaterThan(0.3);
    expect(result.shifts.tau.shift).toBeGreaterThan(0);
  });

  longFit('passes a large bias that is the same for every h', async () => {
    const model = await build({
      hyper: { unrelated: priors.normal(0, 1) },
      covariance: () => tf.fill([100], 25),
      logLikelihood: (theta) => likelihoods.bernoulliLogit(tf.ones([100]), theta),
    });
    const result = await checkApproximation(model, await sample(model, SHORT), { seed: 1, draws: 256 });
    expect(result.verdict).toBe('good');
    expect(Math.min(...result.corrections)).toBeGreaterThan(5);
  });
});

describe('loo', () => {
  /** p(yᵢ | the rest) as a ratio of marginals, each from a fit of its own. */
  async function byRefitting(spec, h, count) {
    const masked = await build(
      {
        ...spec,
        hyper: { ...spec.hyper, keep: { shape: [count] } },
        logLikelihood: (theta, all, d) => spec.logLikelihood(theta, all, d).mul(all.keep),
      },
      { backend: 'float64' },
    );
    const [whole, ...without] = await masked.marginal(
      [-1, ...range(count)].map((left) => ({ ...h, keep: range(count).map((i) => Number(i !== left)) })),
      { gradient: false },
    );
    return without.map(({ logMarginal }) => whole.logMarginal - logMarginal);
  }

  const x = range(16).map((i) => i / 3);
  const process = (logLikelihood) => ({ ...BASE, data: { x }, logLikelihood });
  const f = x.map((value) => 1.5 * Math.sin(value));

  test('is exact for a Gaussian process', async () => {
    const spec = process((theta) =>
      likelihoods.normal(likelihoods.normal.simulate(f, 0.4, { seed: 1 }), theta, 0.4),
    );
    const result = await loo(await build(spec), BASE_POINT);
    const exact = await byRefitting(spec, BASE_POINT, 16);
    expectClose([result.pointwise, result.elpd], [exact, sum(exact)], isDouble ? 1e-9 : 1e-3);
    expectClose(
      result.standardError,
      Math.sqrt((16 / 15) * sum(exact.map((value) => (value - sum(exact) / 16) ** 2))),
      1e-3,
    );
  });

  test('is exact for a mixed model, with blocks of W that many observations share', async () => {
    const reference = loadCase('sleepstudy');
    const spec = specOf(reference);
    const h = reference.points[0].hyper;
    expectClose(
      (await loo(await build(spec), h)).pointwise,
      await byRefitting(spec, h, 180),
      isDouble ? 1e-9 : 1e-3,
    );
  });

  test('matches the cavity formula for sparse Poisson counts, worked by hand, wherever it does not refit', async () => {
    const y = likelihoods.poissonLog.simulate(f, { seed: 1 });
    const spec = process((theta) => likelihoods.poissonLog(y, theta));
    const model = await build(spec);
    const { mean, sd } = await model.latent(BASE_POINT);
    const expected = y.map((count, i) => {
      const variance = 1 / (sd[i] ** -2 - Math.exp(mean[i]));
      const centre = mean[i] - variance * (count - Math.exp(mean[i]));
      const points = range(2000)
        .map((k) => (k - 1000) / 100)
        .map((z) => [z, centre + z * Math.sqrt(variance)]);
      const integral =
        sum(points.map(([z, theta]) => Math.exp(count * theta - Math.exp(theta) - (z * z) / 2))) / 100;
      return Math.log(integral / Math.sqrt(2 * Math.PI)) - sum(range(count).map((k) => Math.log(k + 1)));
    });
    const { pointwise, refitted } = await loo(model, BASE_POINT);
    const exact = await byRefitting(spec, BASE_POINT, 16);
    expect(refitted).toContain(1);
    expect(refitted).not.toContain(14);
    expectClose(
      pointwise,
      expected.map((value, i) => (refitted.includes(i) ? exact[i] : value)),
      tolerance.gradient,
    );
  });

  slowTest.each(['sids', 'classifier100'])('is close to refitting for %s', async (name) => {
    const reference = loadCase(name);
    const spec = specOf(reference);
    const h = reference.points[0].hyper;
    expectClose((await loo(await build(spec), h)).pointwise, await byRefitting(spec, h, 100), 0.05);
  });

  slowTest('for a fit integrates the hyperparameters out too', async () => {
    const y = [3.1, -0.4, 2.2, 1.7, 0.9, 1.1];
    const model = await build({
      hyper: { mean: priors.normal(0, 2) },
      covariance: () => tf.ones([6]),
      logLikelihood: (theta, h) => likelihoods.normal(y, theta.add(h.mean), 1),
    });
    const precision = 5 / 2 + 1 / 4;
    const exact = y.map(
      (value) =>
        -((value - (sum(y) - value) / 2 / precision) ** 2) / (2 * (2 + 1 / precision)) -
        Math.log(2 * Math.PI * (2 + 1 / precision)) / 2,
    );
    const result = await loo(model, await sample(model, SHORT));
    expectClose(result.pointwise, exact, 0.03);
    expect(result.paretoK.length).toBe(6);
  });

  describe('with an outlying count in a small group', () => {
    const y = [3, 5, 2, 4, 9, 76, 8, 11, 0, 1, 0, 2, 14, 11, 17, 12, 1, 0, 30, 2];
    const spec = {
      ...mixedModel({ family: 'poisson', y, group: groupsOf(5, 4) }),
      hyper: { beta: { fixed: [1.8] }, tau: priors.logNormal(0, 0.05) },
    };

    test('refits the terms that the cavity gets wrong', async () => {
      const { pointwise, refitted, warnings } = await loo(await build(spec), { tau: 1 });
      const exact = await byRefitting(spec, { tau: 1 }, 20);
      expect(refitted).toEqual(expect.arrayContaining([5, 18]));
      expect(Math.max(...pointwise.map((value, i) => Math.abs(value - exact[i])))).toBeLessThan(0.1);
      expect(Math.abs(pointwise[5] - exact[5])).toBeLessThan(tolerance.value);
      expect(warnings).toEqual([]);
    });

    slowTest('refits them at every draw of a fit', async () => {
      const model = await build(spec);
      const { pointwise, refitted } = await loo(model, await sample(model, { ...SHORT, warmup: 30 }), {
        hyperDraws: 50,
      });
      expect(refitted).toContain(5);
      expect(Math.abs(pointwise[5] - (await byRefitting(spec, { tau: 1 }, 20))[5])).toBeLessThan(0.1);
    });

    slowTest('flags them when there are too many to refit', async () => {
      const many = mixedModel({
        family: 'poisson',
        y: range(300).flatMap(() => [1, 30]),
        group: groupsOf(300, 2),
      });
      const { warnings } = await loo(await build(many), { beta: [2], tau: [1] });
      expect(warnings.join()).toMatch(/Leaving out \d+ of the terms.*too many to refit/);
    });
  });

  test('compares only scores of the same observations', async () => {
    const y = f.map(Math.exp);
    const scoreOf = async (terms) => loo(await build(process(terms)), BASE_POINT);
    const plain = await scoreOf((theta) => likelihoods.normal(y, theta, 1));
    const logs = await scoreOf((theta) => likelihoods.normal(f, theta, 1));
    const reversed = await scoreOf((theta) => likelihoods.normal(y.toReversed(), theta, 1));
    const logNormal = await scoreOf((theta) => likelihoods.logNormal(y, theta, 1));
    const byHand = await scoreOf((theta) => likelihoods.normal(f, theta, 1).sub(f));
    expect(() => compareLoo(plain, logs)).toThrow(/observations differ: they have other values/);
    expect(() => compareLoo(plain, reversed)).toThrow(/another order/);
    expect(compareLoo(plain, logNormal).warning).toBeUndefined();
    // A change of variable by hand is right, but cannot be told from a mistake.
    expect(compareLoo(plain, byHand).warning).toMatch(/seem to differ/);
    expectClose(byHand.elpd, logNormal.elpd, tolerance.gradient);
  });

  test('compares two models', async () => {
    const model = await build(process((theta) => likelihoods.normal(f, theta, 0.2)));
    const smooth = await loo(model, BASE_POINT);
    const rough = await loo(model, { alpha: 1.3, rho: 0.1 });
    const { difference, standardError } = compareLoo(smooth, rough);
    expect(difference).toBeCloseTo(smooth.elpd - rough.elpd, 10);
    expect(difference).toBeGreaterThan(4 * standardError);
    expect(() => compareLoo(smooth, { pointwise: [1] })).toThrow(/16 and 1 terms/);
  });

  test('says why it does not apply', async () => {
    await expect(
      loo(await build(process((theta) => theta.square().neg().sum())), BASE_POINT),
    ).rejects.toThrow(/returns only its sum/);
    await expect(atFirstPoint('density', loo)).rejects.toThrow(/blocks of 48/);
  });
});

describe('calibrate', () => {
  // One hyperparameter keeps the trajectories short enough for the slow backends.
  const spec = {
    data: { y: range(6).map(() => [0, 0, 0]) },
    hyper: { mean: priors.normal(2, 0.5), tau: isFast ? priors.logNormal(-1, 0.3) : { fixed: 0.4 } },
    covariance: (h) => covariances.independentEffects(6, h.tau),
    logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.add(h.mean).expandDims(1)),
  };
  const options = isFast ? { seed: 1 } : { seed: 1, replicates: 40, warmup: 19, draws: 5, thin: 4 };

  longFit('passes a right model, with one compilation for all replicates', async () => {
    const logLikelihood = jest.fn(spec.logLikelihood);
    const { passed, ranks, ecdf, bands } = await calibrate(await build({ ...spec, logLikelihood }), options);
    expect(passed).toBe(true);
    expect(logLikelihood).toHaveBeenCalledTimes(3);
    expect(ranks.mean.length).toBe(options.replicates ?? 200);
    expect(ecdf.mean.every((share, i) => share >= bands.lower[i] && share <= bands.upper[i])).toBe(true);
  });

  longFit('fails a model that differs from the simulator', async () => {
    const simulate = (theta, h, random) => ({
      y: likelihoods.poissonLog.simulate(
        theta.map((effect) => range(3).map(() => h.mean + 0.7 + 2 * effect)),
        { seed: Math.floor(random() * 1e9) },
      ),
    });
    expect(await calibrate(await build(spec), { ...options, simulate })).toMatchObject({
      passed: false,
      message: expect.stringMatching(/ranks of mean/),
    });
  });

  test.each([
    [{ hyper: { ...spec.hyper, mean: {} } }, /mean has none/],
    [{ logLikelihood: (theta, _, d) => likelihoods.normal(d.y.sum(1), theta, 1) }, /Pass `simulate`/],
  ])('says why it does not apply (%#)', async (changes, message) => {
    await expect(calibrate(await build({ ...spec, ...changes }), { replicates: 10 })).rejects.toThrow(
      message,
    );
  });
});

test('a check that is given an optimum asks for its hyper', async () => {
  const optimum = { status: 'converged', hyper: BASE_POINT, covariance: {} };
  await expect(loo(await build(BASE), optimum)).rejects.toThrow(
    /For the result of optimize, give its `hyper`/,
  );
});
