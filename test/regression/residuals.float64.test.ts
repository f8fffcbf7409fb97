/** The prediction that leaves a row out, against fits that really lack the row. */
import { gaussianProcess, integrate, optimize, predict, residuals } from '../../src/index.js';
import { residualPoints } from '../../src/report/residual-points.js';
import { fitted, GROUPED, noise } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

const { N, x, e, g, f, counts } = GROUPED;

const held = (h) => Object.fromEntries(Object.entries(h).map(([name, fixed]) => [name, { fixed }]));

function correlation(a, b) {
  const [u, v] = [a, b].map((values) => values.map((value) => value - sum(values) / values.length));
  const dot = (p, q) => sum(p.map((value, i) => value * q[i]));
  return dot(u, v) / Math.sqrt(dot(u, u) * dot(v, v));
}

test('on groups of two, the residuals of a true model follow the fitted values but not the plotted ones', async () => {
  const effects = noise(1000, 1);
  const group = range(2000).map((i) => Math.floor(i / 2));
  const y = noise(2000, 2).map((value, i) => value + effects[group[i]]);
  const { model, best } = await fitted({ formula: 'y ~ 1 + (1 | group)', data: { y, group } });
  const found = await residuals(model, best, { draws: 50 });
  expect(correlation(found.fitted, found.quantile)).toBeGreaterThan(0.4);
  expect(Math.abs(correlation(found.predicted, found.quantile))).toBeLessThan(0.05);
  expect(residualPoints(found).points).toEqual(
    found.predicted.map((value, row) => [value, found.quantile[row]]),
  );

  // Given its partner alone, a row's mean is shrunk by τ² / (τ² + σ²).
  const { beta, sd_group: sd, sigma } = best.hyper;
  const share = sd ** 2 / (sd ** 2 + sigma ** 2);
  const expected = y.map((_, i) => beta[0] + share * (y[i ^ 1] - beta[0]));
  expectClose(found.predicted, expected, 1e-9);
});

const MEASURED = f.map((value, i) => value + 0.5 * e[i]);

// Only for a normal likelihood is taking the row out of the Gaussian the same as a new solve.
test.each([
  ['normal', 'y ~ x + ar1(t) + (1 | g)', MEASURED, { reml: true, weights: 'w' }, 1e-8],
  ['poisson', 'y ~ x + (1 | g)', counts, { exposure: 'w' }, 0.01],
  ['binomial', 'y ~ x + (1 | g)', counts.map((count) => Math.min(count, 9)), { trials: 'n' }, 0.01],
])(
  '%s, %s: the prediction is that of a fit without the row',
  async (likelihood, formula, y, more, tolerance) => {
    const data = { y, x, g, t: range(N), w: range(N).map((i) => 1 + (i % 2)), n: Array(N).fill(9) };
    const options = { formula, likelihood, ...more };
    const hyper = held(
      likelihood === 'normal' ? { sd_ar1_t: 0.5, phi_ar1_t: 0.6, sd_g: 0.7, sigma: 0.5 } : {},
    );
    const { model, best } = await fitted({ ...options, data, hyper });
    const { predicted } = await residuals(model, best, { draws: 20 });
    const row = 7;
    const without = await fitted({
      ...options,
      data: { ...data, y: y.with(row, null) },
      dropMissing: true,
      hyper: held(best.hyper),
    });
    const at = Object.fromEntries(Object.entries(data).map(([name, column]) => [name, [column[row]]]));
    const { mean } = await predict(without.model, without.best, { at });
    expectClose(predicted[row], mean, tolerance, 0);
    const lacking = await residuals(without.model, without.best, { draws: 20 });
    expect(range(N).filter((i) => Number.isNaN(lacking.predicted[i]))).toEqual([row]);
  },
);

test("a Gaussian process's is that of a fit without the row, from an optimum and from draws", async () => {
  const whole = { x: x.slice(0, 20), y: MEASURED.slice(0, 20) };
  const hyper = held({ alpha: 1, rho: 0.5, sigma: 0.3 });
  const model = await build(gaussianProcess({ ...whole, hyper: { ...hyper, mean: { fixed: 0 } } }));
  const { predicted } = await residuals(model, await optimize(model), { draws: 20 });
  const without = await build(gaussianProcess({ x: whole.x.slice(1), y: whole.y.slice(1), hyper }));
  const { mean } = await without.latent({ mean: 0 }, { at: { x: [whole.x[0]] } });
  expectClose(predicted[0], mean, 1e-9);

  const narrow = { ...hyper, mean: { lower: -0.01, upper: 0.01, prior: undefined } };
  const sampled = await build(gaussianProcess({ ...whole, hyper: narrow }));
  expectClose((await residuals(sampled, await integrate(sampled, { seed: 1 }))).predicted, predicted, 0.02);
});

test('predictions that differ only by rounding are not plotted against, and a row of no trials has no residual', async () => {
  const n = range(N).map((i) => (i === 3 ? 0 : 9));
  const data = { y: counts.map((count, i) => Math.min(count, n[i])), n, row: range(N) };
  const { model, best } = await fitted({
    formula: 'y ~ (1 | row)',
    data,
    likelihood: 'binomial',
    trials: 'n',
  });
  const found = await residuals(model, best, { draws: 20 });
  expect(residualPoints(found).points.map(([place]) => place - 1)).toEqual(range(N).filter((i) => i !== 3));
});
