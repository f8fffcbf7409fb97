import * as tf from '@tensorflow/tfjs';
import { inspect } from 'node:util';
import { loadCase } from '../../reference/load.js';
import { POSTERIORS } from '../../reference/posteriors.js';
import { binaryGroups, exactPosteriorMean, twoModes } from '../../reference/small-groups.js';
import {
  checkApproximation,
  covariances,
  derive,
  integrate,
  likelihoods,
  loo,
  priors,
  sample,
} from '../../src/index.js';
import { mean } from '../../src/support/statistics.js';
import { isDouble, isFast, longTest, slowTest } from '../support/backend.js';
import { countingSolves } from '../support/counting.js';
import { mixedModel } from '../support/mixed.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

/** What does not depend on the backend. */
const onFloat64 = isFast ? test : test.skip;
const longOnFloat64 = isFast ? longTest : test.skip;

const expectWithinError = ({ mean: estimate, mcse }, truth, truthsError = 0) =>
  expect(Math.abs(estimate - truth)).toBeLessThan(4 * Math.hypot(mcse, truthsError));
const evidenceOf = ({ logEvidence: { estimate, mcse } }) => ({ mean: estimate, mcse });
const logNormal = (x, centre, sd) => -(((x - centre) / sd) ** 2) / 2 - Math.log(sd * Math.sqrt(2 * Math.PI));

/** The log of the integral of exp(logDensity) over some evenly spaced points, and the means of their values. */
function quadrature(points, logDensities, volume) {
  const most = logDensities.reduce((a, b) => Math.max(a, b));
  const weights = logDensities.map((value) => Math.exp(value - most));
  const meanOf = (name) => sum(points.map((point, i) => weights[i] * point[name])) / sum(weights);
  return {
    logEvidence: most + Math.log(sum(weights) * volume),
    means: Object.fromEntries(Object.keys(points[0]).map((name) => [name, meanOf(name)])),
  };
}

(isDouble ? test : slowTest).each(isFast ? ['sids', 'pk'] : ['sids'])(
  '%s has its reference posterior, from a few batches',
  async (name) => {
    const model = await build(POSTERIORS[name]());
    // A software adapter takes a fifth of a second over each solve.
    const options = { seed: 1, ...(!isDouble && { ess: 400 }) };
    const { result: fit, batches } = await countingSolves(() => integrate(model, options));
    expect(fit).toMatchObject({ method: 'integrate', status: 'complete', warnings: [], solverFailures: 0 });
    const { paretoK, ess, evaluations, rounds } = fit.approximation;
    expect([paretoK < 0.7, ess >= (options.ess ?? 1000), evaluations < 2000]).toEqual([true, true, true]);
    // The last two batches check the approximation. Before them come the rounds and the cold check.
    const own = batches.slice(0, -2);
    expect(sum(own.slice(-rounds - 1, -1).map(({ size }) => size))).toBe(evaluations);
    expect([rounds < 10, own.length < 50]).toEqual([true, true]);
    for (const [key, row] of Object.entries(fit.summary())) {
      const expected = loadCase(name).posterior[key];
      expectWithinError(row, expected.mean, expected.mcse);
      expectClose(row.sd, expected.sd, 0.12, 0);
      expect(fit.draws[key].map(({ length }) => length)).toEqual([1000]);
    }
  },
  900_000,
);

const WITH_PRIORS = { ...BASE, hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 0.5) } };

(isDouble ? test.skip : test)(
  "in single precision, a small model has float64's posterior and evidence",
  async () => {
    const exact = await integrate(await build(WITH_PRIORS, { backend: 'float64' }), { seed: 2, ess: 20_000 });
    const fit = await integrate(await build(WITH_PRIORS), { seed: 1 });
    expect(fit).toMatchObject({ status: 'complete', solverFailures: 0 });
    for (const [name, { mean: truth, mcse }] of Object.entries(exact.summary()))
      expectWithinError(fit.summary()[name], truth, mcse);
    expectWithinError(evidenceOf(fit), exact.logEvidence.estimate, exact.logEvidence.mcse);
  },
);

longOnFloat64('over 100 seeds, the errors from quadrature match the MCSE and the ESS', async () => {
  const model = await build(WITH_PRIORS);
  const grid = range(160).flatMap((i) =>
    range(50).map((j) => ({ alpha: Math.exp(i / 10 - 13), rho: Math.exp(j / 8 - 3) })),
  );
  const logDensities = (await model.marginal(grid, { gradient: false })).map(({ logMarginal }, i) => {
    const { alpha, rho } = grid[i];
    return logMarginal + Math.log(2 * alpha) + logNormal(alpha, 0, 1) + logNormal(Math.log(rho), 0, 0.5);
  });
  const { logEvidence, means } = quadrature(grid, logDensities, 1 / 80);
  const fits = [];
  for (const seed of range(100)) fits.push(await integrate(model, { seed }));
  expect(fits.flatMap(({ warnings }) => warnings)).toEqual([]);
  const ratioOf = (rows, truth, errorOf = ({ mcse }) => mcse) =>
    Math.sqrt(mean(rows.map((row) => (row.mean - truth) ** 2)) / mean(rows.map((row) => errorOf(row) ** 2)));
  const ratios = Object.entries(means).flatMap(([name, truth]) => {
    const rows = fits.map((fit) => fit.summary()[name]);
    return [ratioOf(rows, truth), ratioOf(rows, truth, ({ sd, essBulk }) => sd / Math.sqrt(essBulk))];
  });
  ratios.push(ratioOf(fits.map(evidenceOf), logEvidence));
  expect(ratios.filter((ratio) => !(ratio > 0.6 && ratio < 1.3))).toEqual([]);
});

/** y ~ normal(mean, √2), so the Laplace approximation is exact. */
const y = [2.1, 0.4, 3.2];
const conjugate = (hyper) => ({
  data: { x: [0, 50, 100], y },
  hyper: { ...hyper, tau: { fixed: 1 } },
  mean: (h) => h.mean,
  covariance: (h, a, b) => covariances.matern12(a.x, b.x, h.tau, 1),
  logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, 1),
});
function exactly(logPrior, from = -12) {
  const points = range(4000).map((i) => ({ mean: from + (i + 0.5) / 160 }));
  const logDensities = points.map(
    (h) => logPrior(h.mean) + sum(y.map((value) => logNormal(value, h.mean, Math.SQRT2))),
  );
  return quadrature(points, logDensities, 1 / 160);
}

slowTest('the fit serves intervals, latent values, derive, loo, the check and NUTS', async () => {
  const model = await build(conjugate({ mean: priors.normal(0, 2) }));
  const fit = await integrate(model, { seed: 1, draws: 500 });
  const centre = sum(y) / 2 / 1.75;
  const sd = 1.75 ** -0.5;
  const { lower, upper, q5, rhat } = fit.summary({ level: 0.8 }).mean;
  expectClose(
    [lower, upper, q5],
    [-1.2816, 1.2816, -1.6449].map((z) => centre + z * sd),
    0.02,
  );
  expect(rhat).toBe(NaN);
  expectClose(
    (await fit.latent()).mean,
    y.map((value) => (value + centre) / 2),
    0.03,
  );
  const { twice } = await derive(model, fit, (_, h) => ({ twice: h.mean.mul(2) }));
  expectClose([twice.estimate, twice.standardError], [2 * centre, 2 * sd], 0.04);
  const left = y.map((value) => logNormal(value, (sum(y) - value) / 2 / 1.25, Math.sqrt(2 + 1 / 1.25)));
  expectClose((await loo(model, fit)).pointwise, left, 0.05);
  expect((await checkApproximation(model, fit, { hyperDraws: 50, seed: 1 })).verdict).toBe('good');
  expect((await sample(model, { init: fit, warmup: 0, draws: 2, seed: 1 })).status).toBe('complete');
  expect(inspect(fit)).toMatch(/mean +sd.*evaluations.*Pareto k.*log evidence is -\d\.\d+ ± 0\.\d+\.$/s);
});

describe('the log evidence', () => {
  const normal = (x) => logNormal(x, 0, 2);
  onFloat64.each([
    ['a normal prior', { mean: priors.normal(0, 2) }, exactly(normal)],
    [
      'a prior that a bound cuts in half',
      { mean: { prior: priors.normal(0, 2), lower: 0 } },
      exactly((x) => normal(x) + Math.LN2, 0),
    ],
    [
      'an ordering that cuts another prior',
      { mean: priors.normal(0, 2), cuts: { prior: priors.normal(0, 1), shape: [3], ordered: true } },
      exactly(normal),
    ],
    [
      'constraints that cut nothing',
      { mean: priors.normal(0, 2), R: priors.lkj(3, 2), w: priors.dirichlet([2, 3, 4]) },
      exactly(normal),
    ],
    ['no prior', { mean: {} }, exactly(() => 0)],
  ])('with %s is that of quadrature', async (name, hyper, { logEvidence, means }) => {
    const fit = await integrate(await build(conjugate(hyper)), { seed: 1 });
    expectWithinError(evidenceOf(fit), logEvidence);
    expectWithinError(fit.summary().mean, means.mean);
    expect(fit.logEvidence.mcse).toBeLessThan(0.03);
    expect(/density of 1/.test(String(fit))).toBe(name === 'no prior');
  });
});

onFloat64.each(range(3))('two modes far apart get their true shares, at seed %i', async (seed) => {
  const offset = (a) => 4 * (a - 1) * (a + 2.5);
  const spec = {
    hyper: { a: priors.normal(0, 2) },
    covariance: () => tf.ones([1]),
    logLikelihood: (theta, h) => likelihoods.normal([0], theta.add(h.a.sub(1).mul(h.a.add(2.5)).mul(4)), 1),
  };
  const points = range(2000).map((i) => ({ a: i / 200 - 5 }));
  const exact = quadrature(
    points,
    points.map(({ a }) => logNormal(a, 0, 2) + logNormal(offset(a), 0, Math.SQRT2)),
    1 / 200,
  );
  const fit = await integrate(await build(spec), { seed });
  expectWithinError(fit.summary().a, exact.means.a);
  expectWithinError(evidenceOf(fit), exact.logEvidence);
});

onFloat64('a date as a covariate changes neither the slope nor the work', async () => {
  const { data } = loadCase('sleepstudy');
  const fits = [];
  for (const origin of [0, 20240601]) {
    const spec = mixedModel({ y: data.y, group: data.group, X: data.day.map((day) => [1, origin + day]) });
    fits.push(await integrate(await build(spec), { seed: 1 }));
  }
  const [plain, dated] = fits.map((fit) => fit.summary()['beta[1]']);
  expectWithinError(dated, plain.mean, plain.mcse);
  expectClose(fits[1].approximation.evaluations, fits[0].approximation.evaluations, 0.2, 0);
});

onFloat64('a posterior far out in its prior is found', async () => {
  const spec = {
    ...conjugate({ mean: priors.normal(0, 2) }),
    data: { x: [0, 50, 100], y: y.map((value) => value + 900) },
  };
  expectWithinError(
    (await integrate(await build(spec), { seed: 1 })).summary().mean,
    (sum(y) + 2700) / 2 / 1.75,
  );
});

describe('the correction', () => {
  const cases = [
    [100, 2],
    ...(isFast
      ? [
          [100, 1],
          [600, 2],
        ]
      : []),
  ];
  slowTest.each(cases)(
    'gives %i groups of %i binary outcomes the posterior of quadrature',
    async (groups, size) => {
      const problem = binaryGroups(groups, size, 3);
      const model = await build(problem.spec);
      const plain = await integrate(model, { seed: 1 });
      const fit = await integrate(model, { seed: 1, correct: true });
      expect(fit).toMatchObject({ status: 'complete', warnings: [] });
      const truth = exactPosteriorMean(problem);
      expectWithinError(fit.summary().tau, truth);
      expect(truth - plain.summary().tau.mean).toBeGreaterThan(plain.summary().tau.sd);
      const logs = range(300).map((i) => ({ u: i / 50 - 2 }));
      const densities = logs.map(({ u }) => problem.exact(Math.exp(u)) + logNormal(u, 1, 0.5));
      expectWithinError(evidenceOf(fit), quadrature(logs, densities, 1 / 50).logEvidence);
      // Proposals that stayed at the Laplace posterior would waste most of their draws.
      expect(fit.approximation.evaluations).toBeLessThan(2500);
      const check = await checkApproximation(model, fit, { hyperDraws: 30, seed: 1 });
      expect(check).toMatchObject({ verdict: 'good', message: expect.stringMatching(/corrected.*already/) });
    },
  );

  onFloat64('fails where theta has a mode that its draws miss', async () => {
    const fit = await integrate(await build(twoModes(10).spec), { seed: 1, correct: true });
    expect(fit.status).toBe('failed');
    expect(fit.warnings.join()).toMatch(/another mode.*sample\(model, \{ marginalize: false/);
  });
});

describe('it says so', () => {
  onFloat64.each([
    ['runs off to infinity', { rho: { lower: 0 } }, /is Infinity.*do not trust.*any sampler.*improper/],
    ['is flat', { unused: {} }, /Importance sampling failed.*improper.*Use `sample`/],
  ])('when the posterior %s', async (_, hyper, message) => {
    const model = await build({ ...BASE, hyper: { ...WITH_PRIORS.hyper, ...hyper } });
    const fit = await integrate(model, { seed: 1, maxEvaluations: 5000 });
    expect(fit.status).toBe('failed');
    expect(fit.warnings.join()).toMatch(message);
  });

  longOnFloat64('when the posterior is beyond its proposals, within ten batches and the budget', async () => {
    const fit = await integrate(await build(POSTERIORS.horseshoe20()), { seed: 1, maxEvaluations: 5000 });
    expect(fit).toMatchObject({
      status: 'failed',
      warnings: expect.arrayContaining([expect.stringMatching(/Use `sample`/)]),
    });
    expect([fit.approximation.rounds < 10, fit.approximation.evaluations <= 5000]).toEqual([true, true]);
  });

  longOnFloat64('when a deep funnel leaves it an ESS that would do, but from poor proposals', async () => {
    const model = await build(POSTERIORS.funnel20());
    const fit = await integrate(model, { seed: 9 });
    expect([fit.status, fit.approximation.ess > 400]).toEqual(['failed', true]);
  });

  onFloat64('when the budget ends short of the goal', async () => {
    const fit = await integrate(await build(WITH_PRIORS), { seed: 1, maxEvaluations: 900 });
    expect(fit).toMatchObject({ status: 'complete', approximation: { evaluations: 896 } });
    expect(fit.warnings).toEqual([expect.stringMatching(/short of 1000.*maxEvaluations.*`sample`/)]);
  });

  onFloat64('at once, when there are over 100 hyperparameters', async () => {
    const model = await build(
      conjugate({ mean: priors.normal(0, 1), more: { prior: priors.normal(0, 1), shape: [100] } }),
    );
    const { result, work } = await countingSolves(() => integrate(model));
    expect([result.status, result.draws.mean, work]).toEqual(['failed', [[]], 0]);
    expect(result.warnings).toEqual([expect.stringMatching(/101 hyperparameters.*Use `sample`/)]);
  });

  slowTest.each([
    [1.5, 'failed'],
    [0.1, 'complete'],
  ])('when solves fail below %d, and keeps none of them', async (edge, status) => {
    const spec = {
      hyper: { a: { prior: priors.normal(1, 0.3), init: 2.6 } },
      covariance: (h) => tf.ones([1]).mul(h.a.sub(edge).sign()),
      logLikelihood: (theta) => likelihoods.normal([0], theta, 1),
    };
    const fit = await integrate(await build(spec), { seed: 1 });
    expect([fit.status, fit.solverFailures > 0]).toEqual([status, true]);
    expect(fit.warnings.join()).toMatch(/solver failed at \d+ of.*% of the posterior.*negative variance/);
    const points = range(3000).map((i) => ({ a: edge + (i + 0.5) / 1000 }));
    expectWithinError(
      fit.summary().a,
      quadrature(
        points,
        points.map(({ a }) => logNormal(a, 1, 0.3)),
        1,
      ).means.a,
    );
    expect(Math.min(...fit.draws.a[0])).toBeGreaterThan(edge);
  });

  onFloat64('when every start fails', async () => {
    const spec = {
      hyper: { sd: priors.logNormal(1, 0.1) },
      covariance: (h) => h.sd.square().reshape([1]).neg(),
      logLikelihood: (theta) => likelihoods.poissonLog([4], theta),
    };
    const fit = await integrate(await build(spec), { seed: 1 });
    expect(fit).toMatchObject({ status: 'failed', draws: { sd: [[]] }, logEvidence: { estimate: NaN } });
    expect(fit.warnings.join()).toMatch(/no start.*negative variance/);
  });

  onFloat64('when warm and cold solves find different modes', async () => {
    const spec = {
      hyper: { offset: priors.normal(0, 0.3) },
      covariance: () => tf.tensor([4]),
      logLikelihood: (theta, h) => likelihoods.studentT([-2, 2], 4, theta.add(h.offset), 0.2),
    };
    expect((await integrate(await build(spec), { seed: 1 })).warnings.join()).toMatch(
      /cold start.*more than one mode/,
    );
  });
});

onFloat64('a seed repeats the fit on any number of threads, and more draws bring a higher ESS', async () => {
  const fits = [];
  for (const threads of [1, 2])
    fits.push(await integrate(await build(WITH_PRIORS, { threads }), { seed: 5, draws: 3000 }));
  expect([fits[1].draws, fits[1].summary(), fits[1].logEvidence]).toEqual([
    fits[0].draws,
    fits[0].summary(),
    fits[0].logEvidence,
  ]);
  expect(fits[0].approximation.ess).toBeGreaterThanOrEqual(3000);
});

(isDouble ? test : slowTest)('a signal stops it, and keeps what there is', async () => {
  const model = await build(WITH_PRIORS);
  const controller = new AbortController();
  const onProgress = ({ completed }) => completed > 0 && controller.abort();
  const fit = await integrate(model, { seed: 1, signal: controller.signal, onProgress });
  expect(fit).toMatchObject({
    status: 'aborted',
    approximation: { rounds: 1 },
    warnings: [expect.stringMatching(/stopped early/)],
  });
  expect(fit.draws.rho[0].length).toBe(1000);
  expect(await integrate(model, { signal: controller.signal })).toMatchObject({
    status: 'aborted',
    draws: { rho: [[]] },
  });
});

onFloat64.each([
  [WITH_PRIORS, { draws: 0 }, /draws must be a whole number from 1 to 100000/],
  [WITH_PRIORS, { ess: 1e9 }, /ess must be a whole number from 1 to 100000/],
  [WITH_PRIORS, { maxEvaluations: 10 }, /maxEvaluations must be a whole number from 64/],
  [WITH_PRIORS, { chains: 4 }, /unknown key "chains"/],
  [{ ...BASE, hyper: { alpha: { fixed: 1 }, rho: { fixed: 1 } } }, {}, /no hyperparameters that are free/],
])('a bad call is named (%#)', async (spec, options, message) => {
  await expect(integrate(await build(spec), options)).rejects.toThrow(message);
});
