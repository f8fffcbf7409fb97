/** Predictions and latent terms, against closed forms and against the same fields written by hand. */
import { logNormalCdf } from '../../kernels/scalar/special.js';
import { loadCase } from '../../reference/load.js';
import {
  coefficients,
  fields,
  gaussianProcess,
  integrate,
  likelihoods,
  optimize,
  predict,
  regression,
  residuals,
} from '../../src/index.js';
import { pathOf } from '../support/fields.js';
import { fitted, noise, SLEEP } from '../support/formulas.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';

const SLOPES = { formula: 'reaction ~ day + (day | subject)', data: SLEEP };
const COAL = loadCase('coal').data;

const held = (h) => Object.fromEntries(Object.entries(h).map(([name, fixed]) => [name, { fixed }]));

test('known groups, new groups and the population, on each scale', async () => {
  const { model, best } = await fitted(SLOPES);
  // glmmTMB's se.fit. The label may come as text.
  const known = await predict(model, best, { at: { day: [10], subject: ['308'] } });
  expectClose([known.mean, known.sd], [449.64889, 16.40152], 1e-6);
  const {
    beta,
    sd_subject: [a, b],
    cor_subject: [[, r]],
    sigma,
  } = best.hyper;
  const [[v00, v01], [, v11]] = best.covariance.values;
  const line = beta[0] + 4 * beta[1];
  const ofLine = v00 + 8 * v01 + 16 * v11;
  const ofGroup = a * a + 8 * r * a * b + 16 * b * b;
  const population = await predict(model, best, { at: { day: [4] }, population: true, level: 0.9 });
  expectClose(
    [population.mean, population.sd, population.upper],
    [line, Math.sqrt(ofLine), line + 1.6448536 * Math.sqrt(ofLine)],
    1e-7,
  );
  const at = { day: 4, subject: [1] };
  const fresh = await predict(model, best, { at });
  const observed = await predict(model, best, { at, scale: 'observation' });
  expectClose([fresh.mean, fresh.sd], [line, Math.sqrt(ofLine + ofGroup)], 1e-7);
  expectClose(observed.sd, Math.sqrt(ofLine + ofGroup + sigma ** 2), 0.002, 0);
  expect(fresh.message).toMatch(/no subject of 1.*new group/);
  await expect(predict(model, best, { at: { day: [4] } })).rejects.toThrow(/no column subject.*population/s);
  await expect(predict(model, best, { at: { day: ['four'], subject: 308 } })).rejects.toThrow(
    /held numbers in the fit/,
  );

  const fit = await integrate(model, { seed: 1 });
  const posterior = await predict(model, fit, { at: { day: [10, 4], subject: [308, 1] } });
  expectClose(posterior.mean, [known.mean, line], 0.01);
  expectClose(posterior.sd, [known.sd, fresh.sd], 0.2, 0);
  expect(posterior.sd[1]).toBeGreaterThan(fresh.sd[0]);
});

test('poly, scale and mean keep the constants of the fit, and a level that it lacked is refused', async () => {
  const data = { ...SLEEP, half: SLEEP.subject.map((id) => (id % 2 ? 'odd' : 'even')) };
  const { model, best } = await fitted({
    formula: 'reaction ~ poly(day, 2) + scale(subject) + I(day - mean(day)):half',
    data,
  });
  const all = await predict(model, best);
  const one = await predict(model, best, { at: { day: [7], subject: [311], half: ['odd'] } });
  expectClose([one.mean, one.sd], [all.mean[17], all.sd[17]], 1e-9);
  await expect(predict(model, best, { at: { day: 7, subject: 311, half: 'third' } })).rejects.toThrow(
    /"third".*"even" and "odd"/,
  );
});

test("the mean of a zero-inflated count, which is the sample's, has a sample mean's error", async () => {
  const y = range(80).map((i) => (i % 3 === 0 ? 0 : 1 + (i % 7)));
  const { model, best } = await fitted({ formula: 'y ~ 1', data: { y }, likelihood: 'poisson', zero: '~ 1' });
  const rate = Math.exp(best.hyper.beta[0]);
  const mean = sum(y) / 80;
  const variance = mean * (1 + rate - mean);
  const response = await predict(model, best, { at: {} });
  const observed = await predict(model, best, { at: {}, scale: 'observation' });
  expectClose([response.mean, response.sd], [mean, Math.sqrt(variance / 80)], 1e-5);
  expectClose(
    [observed.mean, observed.sd, observed.lower],
    [mean, Math.sqrt(variance * (1 + 1 / 80)), 0],
    0.01,
  );
});

test('latent terms in two predictors have their covariance counted', async () => {
  const g = range(120).map((i) => i % 6);
  const e = noise(120, 1);
  const y = g.map((code, i) => (i % 5 < code % 3 ? 0 : Math.floor(Math.exp(0.1 * code + 0.4 * e[i]))));
  const h = { beta: [0], sd_g: 0.15, zero_beta: [-1], zero_sd_g: 0.2 };
  const { model, best } = await fitted({
    formula: 'y ~ (1 | g)',
    zero: '~ (1 | g)',
    likelihood: 'poisson',
    data: { y, g },
    hyper: held(h),
  });
  const { mean, covariance: A } = await model.latent(h, { covariance: true });
  const p = 1 / (1 + Math.exp(1 - mean[6]));
  const expected = (1 - p) * Math.exp(mean[0]);
  const found = await predict(model, best, { at: { g: [0] } });
  expectClose(
    [found.mean, found.sd],
    [expected, expected * Math.sqrt(A[0][0] - 2 * p * A[0][6] + p * p * A[6][6])],
    1e-7,
  );
});

describe.each([
  ['ar1', (n, h) => fields.ar1(n, h.sd, -0.6)],
  ['rw1', (n, h) => fields.randomWalk(n, h.sd, 1)],
  ['rw2', (n, h) => fields.randomWalk(n, h.sd, 2)],
])('%s', (name, series) => {
  // Quarters, with gaps, in no order.
  const steps = [5, 0, 1, 2, 9, 10, 11, 3, 19, 14, 15, 5];
  const y = [3, 1, 0, 2, 5, 4, 6, 1, 2, 0, 3, 4];
  const options = (term, word, data) => ({
    formula: `y ~ 0 + ${term}`,
    likelihood: 'poisson',
    data,
    hyper: held({
      [`sd_${word}`]: 0.7,
      ...(name === 'ar1' && { [`phi_${word}`]: -0.6 }),
      ...(name === 'rw2' && { beta: 0 }),
    }),
  });
  const byHand = (data, field) =>
    build({
      data,
      hyper: { sd: { fixed: 0.7 } },
      latent: (h, d) => ({ u: field(h, d) }),
      logLikelihood: ({ u }, _, d) => likelihoods.poissonLog(d.y, u.flatten().gather(d.at)),
    });

  test('has its field on the grid of the times, and forecasts as that does, both ways', async () => {
    const twin = await byHand({ y, n: 20, at: Int32Array.from(steps) }, (h, d) => series(d.n, h));
    const { mean, sd } = await twin.latent({}, { at: { n: 24 } });
    for (const sign of [1, -1]) {
      const timeOf = (step) => 2000 + (sign * step) / 4;
      const { model, best } = await fitted(options(`${name}(t)`, `${name}_t`, { y, t: steps.map(timeOf) }));
      expectClose(best.logMarginal, (await twin.marginal({})).logMarginal, 1e-9);
      const found = await predict(model, best, { at: { t: range(24).map(timeOf) }, scale: 'link' });
      expectClose([found.mean, found.sd], [mean, sd], 1e-7);
      await expect(predict(model, best, { at: { t: [2000.1] } })).rejects.toThrow(/between two steps/);
    }
  });

  test("by group has a series for each, and a new group has the prior's", async () => {
    const g = range(12).map((i) => i % 2);
    const all = options(`${name}(t, by = g) + (1 | g)`, `${name}_t_g`, { y, t: steps, g });
    const noGroupEffects = { sd_g: 0, ...(name === 'rw2' && { sd_g_2: 0 }) };
    const { model, best } = await fitted({ ...all, hyper: { ...all.hyper, ...held(noGroupEffects) } });
    const at = Int32Array.from(steps, (step, i) => 20 * g[i] + step);
    const twin = await byHand({ y, n: 20, at }, (h, d) =>
      fields.kronecker(fields.independent(3, 1), series(d.n, h)),
    );
    const { u } = (await twin.latent({}, { at: { n: 23 } })).fields;
    const found = await predict(model, best, {
      at: { t: range(69).map((i) => i % 23), g: range(69).map((i) => Math.floor(i / 23)) },
      scale: 'link',
    });
    expectClose([found.mean, found.sd], [u.mean, u.sd], 1e-7);
  });
});

test('a walk brings the fixed effects that it has none of its own for', () => {
  const data = {
    y: noise(20, 1),
    t: range(20).map((i) => i % 10),
    g: range(20).map((i) => (i < 10 ? 'a' : 'b')),
  };
  const labelsOf = (terms) => regression({ formula: `y ~ ${terms}`, data }).hyper.beta.labels.slice(1);
  expect(
    ['rw1(t)', 't + rw2(t)', 'rw1(t | g)', 'rw2(t, by = g)', 'rw2(t, by = g) + (1 | g)'].map(labelsOf),
  ).toEqual([[], ['t'], ['gb'], ['t', 'gb', 't:gb'], ['t']]);
  expect(() => regression({ formula: 'y ~ ar1(y2)', data: { ...data, y2: noise(20, 2) } })).toThrow(
    /irregular.*gp\(y2/,
  );
});

test('monthly dates are one step apart, and noise that the series takes over is said to be 0', async () => {
  const y = noise(60, 3)
    .reduce((all, e) => [...all, 0.8 * (all.at(-1) ?? 0) + 0.5 * e], [])
    .map((value, i, all) => value + (all[i - 1] ?? 0));
  const month = range(60).map((i) => new Date(Date.UTC(2020, i + 1, 0)));
  const { model, best } = await fitted({ formula: 'y ~ 0 + ar1(month)', data: { y, month } });
  expect((await coefficients(model, best, { of: 'ar1_month' })).slice(0, 2).map(({ name }) => name)).toEqual([
    '2020-01-31',
    '2020-02-29',
  ]);
  expect(best.message).toMatch(/sigma is as good as 0/);
  const { sd_ar1_month: sd, phi_ar1_month: phi } = best.hyper;
  const density = (x, spread) => -0.5 * (x / spread) ** 2 - Math.log(spread * Math.sqrt(2 * Math.PI));
  const exact = sum(
    y.map((value, i) =>
      i === 0 ? density(value, sd) : density(value - phi * y[i - 1], sd * Math.sqrt(1 - phi * phi)),
    ),
  );
  expectClose(best.logMarginal - exact, 0, 1e-4);
});

test('a map names labels that are not in its graph, and predicts areas that have no data', async () => {
  const options = {
    formula: 'y ~ bym2(area)',
    likelihood: 'poisson',
    hyper: held({ sd_bym2_area: 1, mixing_bym2_area: 0.9 }),
  };
  const graph = { from: [1, 2, 3], to: [2, 3, 4] };
  const { model, best } = await fitted({
    ...options,
    graph,
    data: { y: [1, 4, 20, 6], area: ['1', '2', '3', 'island'] },
  });
  expect(best.message).toMatch(/island is not in the graph.*no row for 4/);
  const { mean } = await predict(model, best, { at: { area: [1, 4] } });
  expect(mean[1]).toBeGreaterThan(2 * mean[0]);
  await expect(predict(model, best, { at: { area: [5] } })).rejects.toThrow(/5 is not an area/);
  expect(() => regression({ ...options, graph, data: { y: [1, 2], area: ['a', 'b'] } })).toThrow(
    /labels must be the same/,
  );
});

describe('gp', () => {
  const at = [1851, 1900.5, 1975];
  const flat = { prior: undefined, lower: 0 };
  const process = {
    ...COAL,
    likelihood: 'poisson',
    hyper: { mean: { prior: undefined }, alpha: flat, rho: flat },
  };

  test.each(['matern52', 'squaredExponential'])(
    'with kernel %s is gaussianProcess, which predict serves too',
    async (kernel) => {
      const twin = await build(gaussianProcess({ ...process, kernel }));
      const optimum = await optimize(twin);
      const { model, best } = await fitted({
        formula: `y ~ gp(x, kernel = "${kernel}")`,
        data: COAL,
        likelihood: 'poisson',
      });
      expectClose(best.logMarginal, optimum.logMarginal, 1e-9);
      for (const options of [{ at: { x: at } }, { at: { x: at }, scale: 'observation' }, { scale: 'link' }])
        expectClose(await predict(model, best, options), await predict(twin, optimum, options), 1e-4);
      const link = await predict(twin, optimum, { at: { x: at }, scale: 'link' });
      const latent = await twin.latent(optimum.hyper, { at: { x: at } });
      expectClose(link.mean, latent.mean, 1e-9);
      expect(link.sd.every((sd, i) => sd > latent.sd[i])).toBe(true);
    },
  );

  test('from draws, a process has the moments that `latent` gives, and its exposure must be given', async () => {
    const model = await build(
      gaussianProcess({
        x: COAL.x.slice(0, 40),
        y: COAL.y.slice(0, 40),
        likelihood: 'poisson',
        exposure: Array(40).fill(2),
      }),
    );
    const fit = await integrate(model, { seed: 1 });
    const found = await predict(model, fit, { at: { x: at, exposure: 1 }, scale: 'link' });
    const latent = await fit.latent({ at: { x: at } });
    expectClose(
      found.mean.map((value, i) => (value - latent.mean[i]) / latent.sd[i]),
      [0, 0, 0],
      0.12,
    );
    expectClose(found.sd, latent.sd, 0.1, 0);
    const { quantile } = await residuals(model, fit);
    expectClose(sum(quantile) / 40, 0.5, 0.05);
    await expect(predict(model, fit, { at: { x: at } })).rejects.toThrow(/exposure, which is missing/);
    const byHand = await build(BASE);
    await expect(predict(byHand, fit)).rejects.toThrow(/other hyperparameters/);
    await expect(predict(byHand, fit, { at: { x: at } })).rejects.toThrow(
      /regression\(\) or gaussianProcess\(\)/,
    );
  });

  test('on basis functions it nears the exact one in sparse matrices, and says when they are too few', async () => {
    const fitOn = (k) => fitted({ formula: `y ~ gp(x${k})`, data: COAL, likelihood: 'poisson' });
    const exact = await fitOn('');
    const close = await fitOn(', k = 80');
    const coarse = await fitOn(', k = 8');
    expectClose(close.best.logMarginal - exact.best.logMarginal, 0, 0.005);
    const [a, b] = await Promise.all(
      [close, exact].map(({ model, best }) => predict(model, best, { at: { x: at } })),
    );
    expectClose(a, b, 0.002);
    expect([close.model.latentSize, pathOf(close.model), close.best.message]).toEqual([
      80,
      'sparse',
      undefined,
    ]);
    expect(coarse.best.message).toMatch(/8 basis functions.*Raise k/);
  });

  test('a grid over two inputs does too, and too many exact inputs are refused', async () => {
    const data = { y: noise(30, 1), a: noise(30, 2), b: noise(30, 3).map((value) => 100 * value) };
    const h = { beta: [0], sd_gp_a_b: 1, rho_gp_a_b: [2, 150], sigma: 1 };
    const [exact, close] = await Promise.all(
      ['', ', k = 400'].map(async (k) =>
        (await build(regression({ formula: `y ~ gp(a, b${k})`, data }))).marginal(h),
      ),
    );
    expectClose([close.logMarginal, close.gradient], [exact.logMarginal, exact.gradient], 0.002);
    const many = regression({ formula: 'y ~ gp(x)', data: { x: range(7000), y: noise(7000, 1) } });
    expect(JSON.stringify(many.description)).toContain('"approximation":"vecchia"');
  });
});

test('quantile residuals are uniform under the right model, and not under a wrong one', async () => {
  const e = noise(600, 1);
  const x = noise(600, 2);
  const y = likelihoods.poissonLog.simulate(
    x.map((value, i) => 1.5 + 0.3 * value + 0.8 * e[i]),
    { seed: 1 },
  );
  const distances = [];
  for (const formula of ['y ~ x + (1 | row)', 'y ~ x']) {
    const { model, best } = await fitted({ formula, data: { y, x, row: range(600) }, likelihood: 'poisson' });
    const { observed, fitted: means, quantile } = await residuals(model, best, { draws: 200 });
    expectClose([observed, means], [y, (await predict(model, best)).mean], 1e-9);
    distances.push(
      Math.max(...quantile.toSorted((a, b) => a - b).map((u, i) => Math.abs(u - (i + 0.5) / 600))) *
        Math.sqrt(600),
    );
  }
  // Kolmogorov's statistic passes 1.63 once in a hundred.
  expect([distances[0] < 1.63, distances[1] > 3]).toEqual([true, true]);
});

test("a normal row's residual is its place given the other rows, even where a series leaves no noise", async () => {
  const y = noise(40, 5);
  const hyper = held({ sd_ar1_t: 1, phi_ar1_t: 0.5, sigma: 1e-4 });
  const { model, best } = await fitted({ formula: 'y ~ 0 + ar1(t)', data: { y, t: range(40) }, hyper });
  const { quantile } = await residuals(model, best, { draws: 2000 });
  // Given its neighbours, an AR(1) has mean φ(a + b)/(1 + φ²) and variance (1 − φ²)/(1 + φ²).
  const expected = range(38).map((i) =>
    Math.exp(logNormalCdf((y[i + 1] - 0.4 * (y[i] + y[i + 2])) / Math.sqrt(0.6))),
  );
  expectClose(quantile.slice(1, -1), expected, 0.002);
});
