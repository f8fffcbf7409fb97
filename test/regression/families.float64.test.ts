/** glmmTMB's further families in formulas and Gaussian processes. */
import { sigmoid } from '../../kernels/scalar/special.js';
import {
  coefficients,
  compare,
  explainedVariance,
  gaussianProcess,
  likelihoods,
  marginalMeans,
  optimize,
  predict,
  regression,
  residuals,
} from '../../src/index.js';
import { analysisTest } from '../support/analyses.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted, noise, rowsOf } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

for (const name of ['beta-binomial', 'cloglog', 'hurdle', 'linear', 'tweedie'])
  analysisTest(`family-${name}`, "has glmmTMB's values", async (known) => {
    const { formula, likelihood, zero, data } = known;
    const { model, best } = await fitted({ formula, likelihood, zero, data });
    expect(best.status).toBe('converged');
    expect(Math.abs(best.logMarginal - known.logMarginal)).toBeLessThan(3e-3);
    const rows = await coefficients(model, best);
    expect(rows.map((row) => row.name)).toEqual(known.coefficients.map((row) => row.name));
    known.coefficients.forEach(({ estimate, standardError }, i) => {
      expect(Math.abs(rows[i].estimate - estimate)).toBeLessThan(0.03 * standardError);
      expectClose(rows[i].standardError, standardError, 0.03, 0);
    });
  });

const N = 240;
const x = noise(N, 1);
const effects = noise(12, 2);
const g = range(N).map((i) => `g${i % 12}`);
const a = range(N).map((i) => (i < N / 2 ? 'p' : 'q'));
const f = x.map((value, i) => 0.3 + 0.5 * value + 0.5 * effects[i % 12]);
const dataOf = (name, ...args) => ({ x, g, a, y: likelihoods[name].simulate(...args, { seed: 4 }) });

const mean = (values) => sum(values) / values.length;
const textsOf = ({ notes }) => notes.map(({ text }) => text).join(' ');

describe('a hurdle', () => {
  const data = dataOf('hurdlePoisson', f, -0.4);
  const positive = range(N).filter((i) => data.y[i] > 0);
  const options = { formula: 'y ~ a', likelihood: 'truncatedPoisson' };
  const meansIn = ({ y, a: labels }) =>
    ['p', 'q'].map((level) => mean(y.filter((_, i) => labels[i] === level)));
  const at = { a: ['p', 'q'] };

  test("is a binary model and a truncated one, and each predicts its own outcome's mean", async () => {
    const hurdle = await fitted({ ...options, data, zero: '~ a' });
    const counts = await fitted({ ...options, data: rowsOf(data, positive) });
    const zeros = await fitted({ formula: 'I(y == 0) ~ a', likelihood: 'bernoulli', data });
    expectClose(hurdle.best.logMarginal, counts.best.logMarginal + zeros.best.logMarginal, 1e-8);
    expect(hurdle.model.description.likelihood.label).toBe('truncatedPoisson, hurdle');

    // With a parameter for each level, the estimates of the means are the levels' own.
    const whole = await predict(hurdle.model, hurdle.best, { at });
    const truncated = await predict(counts.model, counts.best, { at });
    expectClose([whole.mean, truncated.mean], [meansIn(data), meansIn(rowsOf(data, positive))], 1e-5);
    expect(textsOf(whole)).toMatch(/chance of passing the hurdle/);
    expect(textsOf(truncated)).toMatch(/not the exponential of the linear predictor/);

    const means = await marginalMeans(hurdle.model, hurdle.best, { of: 'a', scale: 'response' });
    expect(textsOf(means)).toMatch(/no truncation.*hurdle's zeros/);
    await expect(explainedVariance(counts.model, counts.best)).rejects.toThrow(/truncated count/);
  });

  test("a truncated mean's interval stays above 1", async () => {
    const { model, best } = await fitted({
      ...options,
      formula: 'y ~ 1',
      data: { y: [1, 1, 1, 1, 1, 1, 2] },
    });
    const { mean: means, lower } = await predict(model, best);
    expectClose(means[0], 8 / 7, 1e-5);
    expect(lower[0]).toBeGreaterThan(1);
  });

  test('is the remedy for zeros in a truncated count', () => {
    expect(() => regression({ ...options, data })).toThrow(/is 0.*hurdle.*`zero`/s);
    expect(() => gaussianProcess({ x, y: data.y, likelihood: 'truncatedPoisson' })).toThrow(/hurdlePoisson/);
    expect(() => regression({ ...options, likelihood: 'hurdlePoisson', zero: '~ 0', data })).toThrow(
      /no extra/,
    );
  });
});

const MIXTURES = [
  ['negativeBinomial1', dataOf('zeroInflatedNegativeBinomial1', f, 1.5, -1)],
  ['truncatedNegativeBinomial', dataOf('hurdleNegativeBinomial', f, 2, -1)],
  ['tweedie', dataOf('zeroInflatedTweedie', f, 0.7, 1.4, -1)],
  ['betaBinomial', dataOf('zeroInflatedBetaBinomial', 12, f, 6, -1), 12],
  ['binomialCloglog', dataOf('zeroInflatedBinomialCloglog', 12, f, -1), 12],
];

/** glmmTMB 1.1.5 on the same data: the log likelihood, and the first row's mean and its error. */
const PEER = {
  negativeBinomial1: [-321.9213394, 0.786742, 0.210984],
  truncatedNegativeBinomial: [-393.2874197, 1.500597, 0.210831],
  tweedie: [-382.2802742, 0.899737, 0.119653],
  betaBinomial: [-542.1090699, 0.401694, 0.043576],
  binomialCloglog: [-447.9868846, 0.538577, 0.032655],
};

for (const [likelihood, data, trials] of MIXTURES)
  longTest(`${likelihood} with formulas for zeros and dispersion is glmmTMB's`, async () => {
    const dispersion = likelihood === 'binomialCloglog' ? undefined : '~ a';
    const { model, best } = await fitted({
      formula: 'y ~ x + (1 | g)',
      likelihood,
      trials,
      zero: '~ 1',
      dispersion,
      data,
    });
    const predicted = await predict(model, best);
    expectClose(best.logMarginal, PEER[likelihood][0], 1e-8);
    expectClose([predicted.mean[0], predicted.sd[0]], PEER[likelihood].slice(1), 1e-3, 0);
    const { quantile } = await residuals(model, best, { draws: 200 });
    const gaps = quantile.toSorted((p, q) => p - q).map((p, i) => Math.abs(p - (i + 0.5) / N));
    // Kolmogorov's 0.1% point.
    expect(Math.max(...gaps)).toBeLessThan(1.95 / Math.sqrt(N));
  });

longTest("Tweedie's fit is the same in any units", async () => {
  const data = dataOf('tweedie', f, 1.5, 1.7);
  const fitIn = async (unit) => {
    const y = data.y.map((value) => value * unit);
    const { best } = await fitted({ formula: 'y ~ x', likelihood: 'tweedie', data: { x, y } });
    const { beta, power, dispersion } = best.hyper;
    return [beta[0] - Math.log(unit), beta[1], power, dispersion / unit ** (2 - power)];
  };
  const expected = await fitIn(1);
  for (const unit of [1e-9, 1e9]) expectClose(await fitIn(unit), expected, 1e-3);
});

longTest(
  "compare says that Tweedie's zeros have probabilities, where a normal's have densities",
  async () => {
    const options = { formula: 'y ~ x', data: dataOf('tweedie', f, 1.5, 1.4) };
    const normal = await fitted(options);
    const { best } = await fitted({ ...options, likelihood: 'tweedie' });
    expect(codesOf(compare(best, normal.best))).toContain('density-against-probability');
  },
);

test('Tweedie on counts says that its likelihood has no upper bound', () => {
  const notesFor = (y) =>
    codesOf(regression({ formula: 'y ~ 1', likelihood: 'tweedie', data: { y } }).description);
  expect(notesFor([0, 1, 4])).toEqual(['whole-outcome']);
  expect(notesFor([0, 1200, 450])).toEqual([]);
});

longTest('a Gaussian process with a hurdle and an exposure predicts the mean', async () => {
  const { y } = dataOf('hurdlePoisson', f, -0.4);
  const columns = { x: x.slice(0, 60), y: y.slice(0, 60), exposure: 3 };
  const model = await build(gaussianProcess({ ...columns, likelihood: 'hurdlePoisson' }));
  const best = await optimize(model, { starts: 1 });
  const rates = (await predict(model, best, { scale: 'link' })).mean.map(Math.exp);
  const expected = rates.map((rate) => (sigmoid(-best.hyper.logitZero) * rate) / -Math.expm1(-rate));
  const { mean: means } = await predict(model, best);
  expectClose(means, expected, 1e-8);
  expectClose(mean(means), mean(columns.y), 0.1, 0);
});
