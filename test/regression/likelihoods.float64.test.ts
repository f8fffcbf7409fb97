/** Each likelihood of a regression, and its options, against the same model written by hand or in closed form. */
import { logNormalCdf, sigmoid } from '../../kernels/scalar/special.js';
import { coefficients, likelihoods, predict, regression } from '../../src/index.js';
import { LIKELIHOOD_NAMES } from '../../src/library/observation-models.js';
import { formulasOf } from '../../src/regression/formula-model.js';
import { locationOf, ownHyperOf } from '../../src/regression/likelihood.js';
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
  const y = counts.map((count) => Math.min(count, 9));
  const h = { beta: [0.2, 0.4] };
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
  const y = f.map((value, i) => Math.exp(value + e[i]));
  const censored = range(N).map((i) => (i % 3) - 1);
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

test.each([...LIKELIHOOD_NAMES.filter((name) => /(Log|it|[nN]ormal|T)$/.test(name)), 'orderedLogistic'])(
  '%s scales its default priors to a weight of 2 as to a repeated row',
  (likelihood) => {
    const weights = range(N).map((i) => 1 + (i % 3));
    const y =
      likelihood === 'orderedLogistic' ? counts.map((count) => Math.min(count, 3)) : outcomeFor(likelihood);
    const offset = x.map((value) => value / 4);
    const repeated = (column) => column.flatMap((value, i) => Array(weights[i]).fill(value));
    const common = {
      formula: 'y ~ offset(o)',
      likelihood,
      trials: /^binomial/.test(likelihood) ? 9 : undefined,
    };
    const [weighted, whole] = [
      { ...common, data: { y, o: offset }, weights },
      { ...common, data: { y: repeated(y), o: repeated(offset) } },
    ].map((options) => {
      const { response, main, rows } = formulasOf(regression(options));
      const offsets = main.offsetAt(rows.frame);
      const location = locationOf(response, offsets);
      const { cutpoints } = ownHyperOf(response, main, location, offsets);
      return [location.centre, location.spread, cutpoints?.samplingPrior.typical ?? []];
    });
    expectClose(weighted, whole, 1e-12);
  },
);

test.each([
  [{ formula: 'y ~ x', trials: 3 }, /normal likelihood takes no trials. Only binomial/, 'trials'],
  [{ formula: 'y ~ x', likelihood: 'gamma', exposure: 2 }, /takes no exposure. Only poisson/, 'exposure'],
  [
    { formula: 'y ~ x', likelihood: 'poisson', censored: 0 },
    /Only normal, logNormal and weibull/,
    'censored',
  ],
  [{ formula: 'y ~ x', zero: '~ 1' }, /normal likelihood takes no extra zeros/, 'zero'],
  [{ formula: 'b ~ x', likelihood: 'binomial', zero: '~ 1' }, /no trials takes no extra zeros/, 'zero'],
  [{ formula: 'Surv(y, b) ~ x', likelihood: 'poisson' }, /takes no censored outcomes/, 'likelihood'],
  [{ formula: 'Surv(y, b) ~ x', censored: 0 }, /already says what is censored/, 'censored'],
  [{ formula: 'cbind(y, b) ~ x' }, /needs the binomial likelihood/, 'likelihood'],
  [{ formula: 'cbind(y, b) ~ x', likelihood: 'binomial', trials: 9 }, /already gives the trials/, 'trials'],
])('%j is refused, with a remedy', (options, text, option) => {
  const data = { x, y: counts, b: counts.map((count) => count % 2) };
  const note = expect.objectContaining({
    text: expect.stringMatching(text),
    remedies: expect.arrayContaining([expect.objectContaining({ option })]),
  });
  expect(() => regression({ ...options, data })).toThrow(expect.objectContaining({ note }));
});

test.each([
  [{ formula: 'Surv(y, y > 1) ~ 1' }, 'Censored outcomes: 1 known only to lie above the value given.'],
  [{ formula: 'y ~ 1', censored: [1, -1, -1, 0] }, /1 known only to lie above.*2 known only to lie below/],
  [{ formula: 'p ~ 1', likelihood: 'binomial', weights: 'y' }, 'p is read as a share of y trials.'],
  [{ formula: 'a ~ 1', likelihood: 'binomial' }, 'The model is of the chance that a is no, and not Yes.'],
  [{ formula: 'factor(a) ~ 1', likelihood: 'orderedLogistic' }, 'The categories are Yes < no.'],
])('%j says how the outcome was read', (options, remark) => {
  const data = { y: [1, 2, 3, 4], p: [1, 0.5, 0.3333, 0.25], a: ['no', 'Yes', 'no', 'Yes'] };
  expect(formulasOf(regression({ ...options, data })).response.remark).toMatch(remark);
});

test('a prediction says what its mean is of, where that is not plain, and does not warn of it', async () => {
  const y = f.map((value, i) => Math.exp(value + e[i]));
  const skewed = await fitted({ formula: 'y ~ 1', data: { y }, likelihood: 'logNormal', weights: 2 });
  const { beta, sigma } = skewed.best.hyper;
  const response = await predict(skewed.model, skewed.best, { at: {} });
  expectClose(response.mean, Math.exp(beta[0] + sigma ** 2 / 2), 1e-12);
  expect(response.notes).toMatchObject([
    { level: 'note', text: expect.stringMatching(/mean of the logNormal/) },
  ]);
  expect(response.message).toBeUndefined();
  const observation = await predict(skewed.model, skewed.best, { at: {}, scale: 'observation', draws: 100 });
  expect(observation.notes).toMatchObject([{ text: expect.stringMatching(/that of one row/) }]);

  const data = { y: range(N).map((i) => 'abc'[i % 3]) };
  const { model, best } = await fitted({ formula: 'factor(y) ~ 1', data, likelihood: 'orderedLogistic' });
  expect((await predict(model, best, { at: {} })).notes).toMatchObject([
    { text: 'The prediction is the mean category, counting a as 0, b as 1 and c as 2.' },
  ]);
});

test('ordered scores that are text are taken in the order of their numbers', async () => {
  const scores = counts.map((count) => 8 + Math.min(count, 3));
  const fit = async (y) =>
    (await fitted({ formula: 'y ~ x + (1 | g)', data: { x, g, y }, likelihood: 'orderedLogistic' })).best;
  expect((await fit(scores.map(String))).hyper).toEqual((await fit(scores)).hyper);
});
