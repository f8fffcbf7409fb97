/** Each likelihood of a regression, and its options, against the same model written by hand or in closed form. */
import { logNormalCdf, sigmoid } from '../../kernels/scalar/special.js';
import { coefficients, likelihoods, predict, regression } from '../../src/index.js';
import { LIKELIHOOD_NAMES } from '../../src/library/gaussian-process.js';
import { fitted, GROUPED, valueAt } from '../support/formulas.js';
import { expectClose, range, sum } from '../support/numbers.js';

const { N, x, e, g, f, counts } = GROUPED;

const outcomeFor = (name) =>
  /bernoulli/.test(name)
    ? f.map((value, i) => Number(value + 2 * e[i] > 0))
    : /^binomial/.test(name)
      ? counts.map((count) => Math.min(count, 9))
      : /poisson|negativeBinomial/i.test(name)
        ? counts.map((count, i) => (i % 5 === 0 ? 0 : count))
        : f.map((value, i) => sigmoid(value + 0.5 * e[i] ** 3));

test.each(LIKELIHOOD_NAMES.filter((name) => /(Log|it|[nN]ormal|T)$/.test(name)))(
  '%s is fitted, and its predicted observations have the moments of simulated ones',
  async (likelihood) => {
    const data = { x, g, y: outcomeFor(likelihood) };
    const trials = /^binomial/.test(likelihood) ? 9 : undefined;
    const hyper = likelihood === 'studentT' ? { nu: { fixed: 8 } } : {};
    const { model, best } = await fitted({ formula: 'y ~ x + (1 | g)', data, likelihood, trials, hyper });
    // With the hyperparameters held, `latent` simulates from the same distribution by another route.
    const fixed = Object.fromEntries(
      Object.entries(best.hyper).map(([name, value]) => [name, { fixed: value }]),
    );
    const held = await fitted({ formula: 'y ~ x + (1 | g)', data, likelihood, trials, hyper: fixed });
    const { predictive } = await model.latent(best.hyper, { draws: 1500, predictive: true, seed: 1 });
    const { mean, sd } = await predict(held.model, held.best, { scale: 'observation', draws: 300 });
    const scores = predictive.flatMap((row) => row.map((y, i) => (y - mean[i]) / sd[i]));
    expectClose(
      [sum(scores), sum(scores.map((z) => z * z))].map((total) => total / scores.length),
      [0, 1],
      0.03,
    );
  },
);

test('a weight of 2 counts a row twice', async () => {
  const weights = range(N).map((i) => i % 3);
  const repeated = (column) => column.flatMap((value, i) => Array(weights[i]).fill(value));
  const common = { formula: 'y ~ x + (1 | k)', likelihood: 'poisson' };
  const data = { y: counts, x, k: range(N).map((i) => i % 4) };
  const h = { beta: [1, 0.4], sd_k: 0.5 };
  const whole = Object.fromEntries(Object.entries(data).map(([name, column]) => [name, repeated(column)]));
  expectClose(
    await valueAt({ ...common, data, weights }, h),
    await valueAt({ ...common, data: whole }, h),
    1e-10,
  );
});

test('each way to give trials or an exposure gives one model', async () => {
  const [y, h] = [counts.map((count) => Math.min(count, 9)), { beta: [0.2, 0.4] }];
  const data = { x, y, n: y.map((_, i) => 9 + (i % 3)), p: y.map((value, i) => value / (9 + (i % 3))) };
  const values = [];
  for (const options of [
    { formula: 'cbind(y, n - y) ~ x', likelihood: 'binomial' },
    { formula: 'y ~ x', likelihood: 'binomial', trials: 'n' },
    { formula: 'p ~ x', likelihood: 'binomial', weights: 'n' },
    { formula: 'y ~ x + offset(log(n))', likelihood: 'poisson' },
    { formula: 'y ~ x', likelihood: 'poisson', exposure: data.n },
  ])
    values.push(await valueAt({ ...options, data }, h));
  const logRate = x.map((value, i) => 0.2 + 0.4 * value + Math.log(data.n[i]));
  const expected = [
    likelihoods.binomialLogit(
      y,
      data.n,
      x.map((value) => 0.2 + 0.4 * value),
    ),
    likelihoods.poissonLog(y, logRate),
  ];
  expectClose(
    values,
    [0, 0, 0, 1, 1].map((i) => sum(expected[i].arraySync())),
    1e-5,
  );
});

test('censored rows count by their tails, on either side', async () => {
  const [y, censored] = [f.map((value, i) => Math.exp(value + e[i])), range(N).map((i) => (i % 3) - 1)];
  const z = y.map((value, i) => Math.log(value) - 0.2 - 0.4 * x[i]);
  const total = (terms) => sum(z.map((value, i) => terms(value, y[i])[censored[i] + 1]));
  const common = { formula: 'y ~ x', data: { x, y }, censored };
  expectClose(
    await valueAt({ ...common, likelihood: 'logNormal' }, { beta: [0.2, 0.4], sigma: 2 }),
    total((r, t) => [
      logNormalCdf(r / 2),
      -(r ** 2) / 8 - Math.log(2 * t * Math.sqrt(2 * Math.PI)),
      logNormalCdf(-r / 2),
    ]),
    1e-12,
  );
  const weibull = (r, t) => [
    Math.log(-Math.expm1(-Math.exp(r / 2))),
    r / 2 - Math.exp(r / 2) - Math.log(2 * t),
    -Math.exp(r / 2),
  ];
  const h = { beta: [0.2, 0.4], shape: 0.5 };
  expectClose(await valueAt({ ...common, likelihood: 'weibull' }, h), total(weibull), 1e-12);
  const event = censored.map((side) => side === 0);
  expectClose(
    await valueAt({ formula: 'Surv(y, event) ~ x', data: { x, y, event }, likelihood: 'weibull' }, h),
    await valueAt({ ...common, likelihood: 'weibull', censored: censored.map(Math.abs) }, h),
    1e-12,
  );
});

test('an ordered outcome with one factor is fitted to its own shares, in the order of its levels', async () => {
  const y = range(N).map((i) => ['low', 'low', 'mid', 'high', 'high', 'high'][i % 6]);
  const options = {
    formula: 'factor(y, levels = c("low", "mid", "high")) ~ 1',
    data: { y },
    likelihood: 'orderedLogistic',
  };
  const { model, best } = await fitted(options);
  expectClose(best.hyper.cutpoints, [Math.log(1 / 2), 0], 1e-6);
  expect((await coefficients(model, best, { of: 'cutpoints' })).map(({ name }) => name)).toEqual([
    'low|mid',
    'mid|high',
  ]);
  const { categories, probabilities, mean, sd } = await predict(model, best, { at: {} });
  expect(categories).toEqual(['low', 'mid', 'high']);
  // The mean category and its standard error are a sample mean's.
  expectClose(
    [probabilities, mean, sd],
    [[2 / 6, 1 / 6, 3 / 6], 7 / 6, Math.sqrt((13 / 6 - 49 / 36) / N)],
    1e-5,
  );
  expect(() => regression({ ...options, formula: 'y ~ 1' })).toThrow(/order of these labels is not known/);
});

test('zero and dispersion formulas give each row its own parameter', async () => {
  const y = counts.map((count, i) => (i % 4 === 0 ? 0 : count));
  const options = {
    formula: 'y ~ x',
    data: { x, y, e },
    likelihood: 'negativeBinomial',
    zero: '~ e',
    dispersion: '~ 0 + x',
  };
  const line = (a, b, column) => column.map((value) => a + b * value);
  const terms = likelihoods.zeroInflatedNegativeBinomialLog(
    y,
    line(1, 0.4, x),
    line(0, 0.3, x).map(Math.exp),
    line(-1, 0.5, e),
  );
  expectClose(
    await valueAt(options, { beta: [1, 0.4], zero_beta: [-1, 0.5], dispersion_beta: [0.3] }),
    sum(terms.arraySync()),
    1e-5,
  );
});
