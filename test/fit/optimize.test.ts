import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { gaussianProcess, likelihoods, optimize, priors } from '../../src/index.js';
import { isDouble, isFast, slowTest, tolerance } from '../support/backend.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

const ESTIMATE = isDouble ? 1e-4 : 1e-2;

test.each(['cbpp', 'sleepstudy'])("%s reaches glmmTMB's maximum from default starts", async (name) => {
  const reference = loadCase(name);
  const fit = await optimize(await build(specOf(reference)));
  expect(fit.message ?? fit.status).toBe('converged');
  expect(Math.abs(fit.logMarginal - reference.maximum.logMarginal)).toBeLessThan(tolerance.value);
  expectClose(fit.hyper, reference.points[0].hyper, ESTIMATE);
});

/** y ~ normal(mean, √(tau² + 1)) once θ is integrated out. */
const y = [3.1, -0.4, 5.2, 1.7, 2.9, -1.5, 4.4, 0.8];
const n = y.length;
const average = sum(y) / n;
const variance = sum(y.map((value) => (value - average) ** 2)) / n;
const oneWay = (hyper, changes = {}) => ({
  data: { y },
  hyper: { mean: {}, tau: { lower: 0 }, ...hyper },
  covariance: (h) => tf.ones([n]).mul(h.tau.square()),
  logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.add(h.mean), 1),
  ...changes,
});

test.each([{ lower: 0 }, { lower: 0, upper: 50 }, { lower: 1 }])(
  'standard errors match the closed form, with bounds %j',
  async (bounds) => {
    const { hyper, standardErrors } = await optimize(await build(oneWay({ tau: bounds })));
    const tau = Math.sqrt(variance - 1);
    expectClose(hyper, [average, tau], ESTIMATE);
    expectClose(standardErrors, [Math.sqrt(variance / n), variance / (tau * Math.sqrt(2 * n))], ESTIMATE);
  },
);

test('a prior and a joint logPrior both count, with no Jacobian, and a fixed value stays', async () => {
  const spec = oneWay(
    { mean: priors.halfNormal(2), tau: { fixed: 1 } },
    { logPrior: (h) => h.mean.sub(5).square().mul(-0.5) },
  );
  const model = await build(spec);
  const fit = await optimize(model);
  const precision = n / 2 + 1 / 4 + 1;
  expectClose(
    [fit.hyper, fit.standardErrors],
    [((n / 2) * average + 5) / precision, 1, precision ** -0.5, 0],
    ESTIMATE,
  );
  expect(fit.logMarginal).toBe((await model.marginal(fit.hyper)).logMarginal);
});

test('an estimate at its bound has no standard error, and says so', async () => {
  const fit = await optimize(await build(oneWay({}, { data: { y: y.map((value) => value / 10) } })));
  expect(fit).toMatchObject({
    status: 'converged',
    standardErrors: { tau: NaN },
    message: expect.stringMatching(/tau: at a bound/),
  });
  expectClose([fit.hyper, fit.standardErrors.mean], [average / 10, 0, n ** -0.5], ESTIMATE);
});

test('a start on the plateau beside a bound gets off it', async () => {
  const fit = await optimize(await build(oneWay({})), { starts: [{ mean: average, tau: 1e-9 }] });
  expectClose(fit.hyper.tau, Math.sqrt(variance - 1), ESTIMATE);
});

test('a ridge has no standard errors', async () => {
  const logLikelihood = (theta, h, d) => likelihoods.normal(d.y, theta.add(h.mean).add(h.twin), 1);
  const fit = await optimize(await build(oneWay({ twin: {} }, { logLikelihood })));
  expect(fit).toMatchObject({
    standardErrors: { mean: NaN, twin: NaN },
    message: expect.stringMatching(/ridge/),
  });
  expectClose(fit.hyper.mean + fit.hyper.twin, average, ESTIMATE);
});

test('the best of several starts wins, and a failed one is passed over', async () => {
  const spec = oneWay(
    { tau: { fixed: 1 } },
    {
      logLikelihood: (theta, h) =>
        h.mean.cos().mul(4).sub(h.mean.square().div(20)).add(h.mean.add(20).log().mul(1e-9)),
    },
  );
  const model = await build(spec);
  expect((await optimize(model, { starts: [{ mean: 6 }] })).hyper.mean).toBeGreaterThan(5);
  expectClose(
    (await optimize(model, { starts: [{ mean: -30 }, { mean: 6 }, { mean: 1 }] })).hyper.mean,
    0,
    ESTIMATE,
  );
});

test.each([
  ['no-valid-start', oneWay({}, { covariance: () => tf.fill([n], -1) }), {}, /negative variance/],
  ['max-iterations', oneWay({}), { maxIterations: 1 }, /maxIterations/],
  ['not-maximum', oneWay({ tau: {} }), { starts: [{ mean: average, tau: 0 }] }, /not a maximum/],
])('%s is a result', async (status, spec, options, message) => {
  expect(await optimize(await build(spec), options)).toMatchObject({
    status,
    logMarginal: NaN,
    message: expect.stringMatching(message),
  });
});

slowTest('a seed repeats the run, and a signal stops it', async () => {
  const model = await build({ ...BASE, hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 1) } });
  expect(await optimize(model, { seed: 4 })).toEqual(await optimize(model, { seed: 4 }));
  const controller = new AbortController();
  await expect(
    optimize(model, { signal: controller.signal, onProgress: () => controller.abort(new Error('enough')) }),
  ).rejects.toThrow('enough');
});

describe('gaussianProcess', () => {
  const x = range(isFast ? 60 : 24).map((i, _, all) => (6 * i) / all.length);
  const truth = x.map(Math.sin);
  const simulate = (name, ...args) => likelihoods[name].simulate(...args, { seed: 2 });

  const FAMILIES = [
    {
      likelihood: 'poisson',
      exposure: 40,
      y: simulate(
        'poissonLog',
        truth.map((f) => f + Math.log(40)),
      ),
    },
    { likelihood: 'studentT', kernel: 'squaredExponential', y: simulate('studentT', 4, truth, 0.15) },
    { likelihood: 'binomial', kernel: 'matern32', trials: 90, y: simulate('binomialLogit', 90, truth) },
    { likelihood: 'binomialProbit', trials: 90, y: simulate('binomialProbit', 90, truth) },
    { likelihood: 'logNormal', kernel: 'rationalQuadratic', y: simulate('logNormal', truth, 0.2) },
    { likelihood: 'gamma', kernel: 'periodic', period: 6.2, y: simulate('gammaLog', truth, 20) },
    { likelihood: 'beta', kernel: 'matern12', y: simulate('betaLogit', truth, 200) },
    { likelihood: 'weibull', censored: 0, y: simulate('weibullLog', truth, 5) },
    {
      likelihood: 'negativeBinomial',
      exposure: 40,
      y: simulate(
        'negativeBinomialLog',
        truth.map((f) => f + Math.log(40)),
        30,
      ),
    },
    {
      likelihood: 'zeroInflatedPoisson',
      exposure: 40,
      y: simulate(
        'zeroInflatedPoissonLog',
        truth.map((f) => f + Math.log(40)),
        -2,
      ),
    },
  ];
  // Each fit takes about a minute on a software adapter.
  slowTest.each(isFast ? FAMILIES : FAMILIES.slice(0, 1))(
    'recovers a curve through $likelihood',
    async (options) => {
      const model = await build(gaussianProcess({ x, ...options }));
      const fit = await optimize(model);
      expect(fit.status).toBe('converged');
      const { mean } = await model.latent(fit.hyper);
      expect(Math.sqrt(sum(mean.map((f, i) => (f - truth[i]) ** 2)) / x.length)).toBeLessThan(0.2);
    },
  );

  slowTest('gives the same fit in any units', async () => {
    const noisy = simulate('normal', truth, 0.2);
    const fitIn = async (unit) => {
      const spec = gaussianProcess({
        x: x.map((value) => [1.7e9 + value * unit, Math.cos(9 * value)]),
        y: noisy.map((value) => (value + 3) * unit),
      });
      const { hyper } = await optimize(await build(spec), { starts: 1 });
      return [hyper.mean / unit, hyper.alpha / unit, hyper.rho[0] / unit, hyper.rho[1], hyper.sigma / unit];
    };
    expectClose(await fitIn(1000), await fitIn(1), 10 * ESTIMATE);
  });

  test.each([
    [{ y: [1, 2] }, /x and y must have shapes/],
    [{ likelihood: 'binomial' }, /trials must be a number/],
    [{ exposure: 2 }, /normal likelihood takes no exposure/],
    [{ kernel: 'periodic' }, /needs a period.* Give a `period`/],
    [{ hyper: { nu: {} } }, /unknown key "nu"/],
  ])('refuses %j', (changes, message) =>
    expect(() => gaussianProcess({ x, y: truth, ...changes })).toThrow(message),
  );

  test('leaves a value outside the support for the likelihood to name', () =>
    expect(build(gaussianProcess({ x: [1, 2], y: [1, -3], likelihood: 'gamma' }))).rejects.toThrow(
      /y\[1\] must be positive/,
    ));
});
