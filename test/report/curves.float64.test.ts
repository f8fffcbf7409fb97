/** The report's centred curves, against closed forms and against differences of predictions. */
import { inverse, Matrix } from 'ml-matrix';
import { integrate, likelihoods, linearPredictor, optimize, predict } from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { centredCurves } from '../support/curves.js';
import { fitted, noise } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

const N = 60;
const uniform = uniformStream(8);
const x = range(N).map(() => uniform(0, 4));
const t = range(N).map((i) => Math.floor(i / 5));
const e = noise(N, 9);
const DATA = {
  x,
  t,
  g: range(N).map((i) => 'ab'[i % 2]),
  w: range(N).map((i) => 1 + (i % 3)),
  y: x.map((at, i) => 5 + Math.sin(at) + 0.2 * e[i]),
  trend: t.map((at, i) => at * (1 + (i % 2)) + 2 * Math.sin(at / 2) + x[i] + 0.3 * e[i]),
};

test('a process is less its weighted mean, with the exact variance of that contrast', async () => {
  const hyper = { sd_gp_x: { fixed: 2 }, rho_gp_x: { fixed: 3 }, sigma: { fixed: 0.2 } };
  const { model, best } = await fitted({
    formula: 'y ~ gp(x, kernel = "matern12")',
    data: DATA,
    weights: 'w',
    reml: true,
    hyper,
  });
  const points = (await centredCurves(model, best)).curves['gp(x)'];
  const all = [...x, ...points.map((point) => point.x)];
  const K = new Matrix(all.map((a) => all.map((b) => 4 * Math.exp(-Math.abs(a - b) / 3))));
  const cross = K.subMatrix(0, all.length - 1, 0, N - 1);
  // Under a flat intercept, P = V⁻¹ − V⁻¹11ᵀV⁻¹ / 1ᵀV⁻¹1 takes the place of V⁻¹.
  const precision = inverse(K.subMatrix(0, N - 1, 0, N - 1).add(Matrix.diag(DATA.w.map((w) => 0.04 / w))));
  const totals = Matrix.columnVector(precision.sum('row'));
  const P = Matrix.sub(precision, totals.mmul(totals.transpose()).div(precision.sum()));
  const C = new Matrix(
    points.map((_, i) => all.map((__, j) => (j < N ? -DATA.w[j] / sum(DATA.w) : Number(j === N + i)))),
  );
  const mean = C.mmul(cross).mmul(P).mmul(Matrix.columnVector(DATA.y));
  const covariance = C.mmul(Matrix.sub(K, cross.mmul(P).mmul(cross.transpose()))).mmul(C.transpose());
  expectClose(
    points.map(({ y }) => y),
    mean.to1DArray(),
    1e-6,
  );
  expectClose(
    points.map(({ sd }) => sd),
    covariance.diag().map(Math.sqrt),
    1e-4,
  );
});

longTest.each([
  ['trend ~ x + rw2(t)', 'rw2(t)', /includes the fixed effect of t\./],
  ['trend ~ x + t * g + rw2(t)', 'rw2(t)', /fixed effects of t and t:g\. It is at .* commonest level of g\./],
  ['trend ~ x + t + s(t, k = 6)', 's(t)', /fixed effect of t\./],
  ['trend ~ s(x) + rw2(t | g)', 'rw2(t | g)', /each group is centred over its own rows/],
  ['trend ~ x + g + gp(t, by = g)', 'gp(t, by = g)', /each group is centred/],
])('in %s, the curve is the difference of predictions', async (formula, term, remark) => {
  const { model, best } = await fitted({ formula, data: DATA, reml: true });
  const { curves, caption } = await centredCurves(model, best);
  expect(caption).toMatch(remark);
  const link = async (times, g) => (await predict(model, best, { at: { t: times, g, x: 1 } })).mean;
  for (const label of new Set(curves[term].map((point) => point.label))) {
    const points = curves[term].filter((point) => point.label === label);
    const g = label?.at(-1) ?? 'a';
    const own = await link(
      t.filter((_, i) => !label || DATA.g[i] === g),
      g,
    );
    const expected = (
      await link(
        points.map((point) => point.x),
        g,
      )
    ).map((value) => value - sum(own) / own.length);
    expectClose(
      points.map(({ y }) => y),
      expected,
      1e-8,
    );
  }
});

longTest('the mean over many skewed inputs is right to a small part of the interval', async () => {
  const logs = noise(6000, 5).map((value) => 2 * value);
  const data = { x: logs.map(Math.exp), y: noise(6000, 6).map((value, i) => Math.sin(logs[i]) + value) };
  const { model, best } = await fitted({ formula: 'y ~ s(log(x))', data, reml: true });
  const points = (await centredCurves(model, best)).curves['s(log(x))'];
  const { mean } = await predict(model, best, { at: { x: points.map((point) => point.x) } });
  // The fitted values have the outcome's mean.
  expectClose(
    points.map(({ y }) => y),
    mean.map((value) => value - sum(data.y) / 6000),
    1e-3,
  );
});

longTest('a slope goes to the walk, and not to the process beside it', async () => {
  const formula = 'trend ~ gp(t, kernel = "periodic", period = 4) + rw2(t)';
  const hyper = { sd_gp_t: { fixed: 0.1 }, rho_gp_t: { fixed: 1 } };
  const { model, best } = await fitted({ formula, data: DATA, reml: true, hyper });
  const { curves } = await centredCurves(model, best);
  expect(Math.max(...curves['gp(t)'].map(({ y }) => Math.abs(y)))).toBeLessThan(0.2);
  expect(curves['rw2(t)'].at(-1).y).toBeGreaterThan(5);
});

longTest("a posterior's band is about the optimum's, and is clear of 0 where the curve is", async () => {
  const { model, best } = await fitted({ formula: 'y ~ gp(x, k = 12)', data: DATA });
  const ofOptimum = (await centredCurves(model, best)).curves['gp(x)'];
  const ofPosterior = (await centredCurves(model, await integrate(model, { seed: 1 }))).curves['gp(x)'];
  ofPosterior.forEach(({ y, sd }, i) => {
    expect(Math.abs(y - ofOptimum[i].y)).toBeLessThan(0.5 * sd);
    expect(Math.abs(Math.log(sd / ofOptimum[i].sd))).toBeLessThan(0.3);
  });
  expect([ofPosterior[40].y1 > 0, ofPosterior[99].y2 < 0]).toEqual([true, true]);
});

longTest('a curve in the dispersion formula is on the scale of log sigma', async () => {
  const at = range(500).map(() => uniform(0, 3));
  const data = { x: at, y: noise(500, 3).map((value, i) => value * Math.exp(Math.sin(2 * at[i]))) };
  const { model, best } = await fitted({ formula: 'y ~ 1', dispersion: '~ s(x)', data });
  const centre = sum(at.map((value) => Math.sin(2 * value))) / 500;
  for (const point of (await centredCurves(model, best)).curves['dispersion: s(x)'])
    expect(Math.abs(point.y - (Math.sin(2 * point.x) - centre))).toBeLessThan(3.5 * point.sd);
});

longTest(
  "a linear predictor's curve is the formula's, and takes the place of its latent values",
  async () => {
    const part = linearPredictor({ formula: '~ gp(x, k = 12)', data: DATA });
    const model = await build({
      data: { y: DATA.y },
      hyper: { ...part.hyper, sigma: { lower: 0 } },
      latent: (h) => part.latent(h),
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, part.value(theta, h), h.sigma),
    });
    const { curves, figures } = await centredCurves(model, await optimize(model));
    const same = await fitted({ formula: 'y ~ gp(x, k = 12)', data: DATA });
    expectClose(curves, (await centredCurves(same.model, same.best)).curves, 1e-3);
    expect(figures).toHaveLength(1);
  },
);
