/** Smooths together with the other features of a formula. */
import {
  anova,
  bootstrap,
  coefficients,
  compare,
  integrate,
  likelihoods,
  linearPredictor,
  loadFit,
  marginalMeans,
  optimize,
  optimizeEach,
  predict,
  residuals,
  saveFit,
  simulate,
  smooths,
} from '../../src/index.js';
import { report } from '../../src/report/index.js';
import { command, jsonOf, read, write } from '../support/command.js';
import { fitted, noise, rowsOf } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';
import { CURVES } from '../support/smooths.js';

const OPTIONS = { formula: 'y ~ f + s(x) + s(z, bs = "cr", k = 5)', data: CURVES, reml: true };
const AT = { x: [0.2, 0.7], z: [0.5, 0.1], f: ['p', 'r'] };
const ROWS = range(CURVES.x.length);

const edfOf = async ({ model, best }) => (await smooths(model, best)).map(({ edf }) => edf);

async function resultsOf(fit) {
  const { model, best } = fit;
  const { mean, sd } = await predict(model, best, { at: AT });
  const tests = (await smooths(model, best)).map(({ edf, statistic, pValue }) => [edf, statistic, pValue]);
  return [
    best.logMarginal,
    mean,
    sd,
    tests,
    (await coefficients(model, best)).map(({ estimate }) => estimate),
  ];
}

test('a weight repeats its row, and a row of weight 0 or with a missing cell has no say in the basis', async () => {
  const w = ROWS.map((i) => i % 4);
  const x = CURVES.x.map((value, i) => (i === 1 ? null : i === 4 ? 50 : value));
  const weighted = await fitted({ ...OPTIONS, data: { ...CURVES, x, w }, weights: 'w', dropMissing: true });
  const repeats = ROWS.flatMap((i) => (i === 1 ? [] : Array(w[i]).fill(i)));
  const repeated = await fitted({ ...OPTIONS, data: rowsOf(CURVES, repeats) });
  expectClose(await resultsOf(weighted), await resultsOf(repeated), 1e-4);
});

test('the units and the origin of an input do not matter, and dates serve as days', async () => {
  const plain = await fitted(OPTIONS);
  const x = CURVES.x.map((value) => new Date(Date.UTC(2020, 0, 1) + 1000 * 86_400_000 * value));
  const moved = await fitted({ ...OPTIONS, data: { ...CURVES, x, z: CURVES.z.map((z) => 1e-5 * z + 3) } });
  expectClose(await edfOf(moved), await edfOf(plain), 1e-4);
});

test('the degrees of freedom are the trace of the hat matrix, with or without REML', async () => {
  const data = rowsOf(CURVES, range(30));
  for (const reml of [true, false]) {
    const { model, best } = await fitted({ formula: 'y ~ s(x, k = 6)', data, reml });
    // With a normal likelihood, the hat matrix's diagonal is each fitted value's variance over the noise's.
    const { sigma, sd_s_x } = best.hyper;
    const hyper = { sigma: { fixed: sigma }, sd_s_x: { fixed: sd_s_x } };
    const held = await fitted({ formula: 'y ~ s(x, k = 6)', data, reml: true, hyper });
    const { sd } = await predict(held.model, held.best);
    const [{ edf }] = await smooths(model, best);
    expect(edf).toBeGreaterThan(2);
    expectClose(1 + edf, sum(sd.map((each) => (each / sigma) ** 2)), 1e-5);
  }
});

test('a saved fit predicts and tests as it did', async () => {
  const fit = await fitted(OPTIONS);
  const { model, subject } = await loadFit(await saveFit(fit.model, fit.best));
  expectClose(await resultsOf({ model, best: subject }), await resultsOf(fit), 1e-9);
  expect(String(subject)).toBe(String(fit.best));
});

test('anova leaves the smooths out, and marginal means put them in', async () => {
  const { model, best } = await fitted({
    ...OPTIONS,
    formula: 'y ~ f + s(x, by = f, k = 6) + s(x, by = z, k = 4)',
  });
  expect((await anova(model, best)).map(({ term }) => term)).toEqual(['f']);
  const { means } = await marginalMeans(model, best, { of: 'f' });
  const [x, z] = [CURVES.x, CURVES.z].map((column) => sum(column) / column.length);
  const { mean, sd } = await predict(model, best, { at: { f: ['p', 'q', 'r'], x, z } });
  expectClose(
    means.map(({ estimate, standardError }) => [estimate, standardError]),
    mean.map((each, i) => [each, sd[i]]),
    1e-5,
  );
  await expect(predict(model, best, { at: { f: 'new', x: 0.3, z: 0.6 } })).rejects.toThrow(
    /"new", which the fit has no/,
  );
});

test('smooths of the dispersion and of the extra zeros recover their curves', async () => {
  const uniform = uniformStream(5);
  const x = range(1500).map(() => uniform(0, 1));
  const e = noise(1500, 6);
  const spread = await fitted({
    formula: 'y ~ s(x)',
    dispersion: '~ s(x)',
    data: { x, y: x.map((at, i) => at * at + Math.exp(Math.sin(6 * at)) * e[i]) },
  });
  const { sd } = await predict(spread.model, spread.best, { at: { x: [0.26, 0.785] }, scale: 'observation' });
  expectClose(sd, [Math.E, 1 / Math.E], 0.12, 0);
  expect((await smooths(spread.model, spread.best)).map(({ term }) => term)).toEqual([
    's(x)',
    'dispersion:s(x)',
  ]);

  const chance = (at) => 1 / (1 + Math.exp(-2 * Math.sin(6 * at)));
  const y = x.map((at, i) => (uniform(0, 1) < chance(at) ? 0 : Math.round(20 + 4.5 * e[i])));
  const zeros = await fitted({ formula: 'y ~ 1', likelihood: 'poisson', zero: '~ s(x)', data: { x, y } });
  const [{ term, edf, pValue }] = await smooths(zeros.model, zeros.best);
  expect([term, edf > 3, pValue < 1e-20]).toEqual(['zero:s(x)', true, true]);
  const { mean } = await predict(zeros.model, zeros.best, { at: { x: [0.26, 0.785] } });
  expectClose(
    mean.map((each) => 1 - each / 20),
    [0.26, 0.785].map(chance),
    0.03,
  );
});

test('a posterior has about the curve and the degrees of freedom of the optimum', async () => {
  const fit = await fitted({ formula: 'y ~ s(x)', data: CURVES, reml: true });
  const [edf] = await edfOf(fit);
  const { mean } = await predict(fit.model, fit.best, { at: AT });
  for (const reml of [true, false]) {
    const { model } = await fitted({ formula: 'y ~ s(x)', data: CURVES, reml });
    const posterior = await integrate(model, { seed: 1 });
    const [row] = await smooths(model, posterior);
    expect(row.pValue).toBeNaN();
    expectClose(row.edf, edf, 0.1, 0);
    expectClose((await predict(model, posterior, { at: AT })).mean, mean, 0.02);
    expect(await report(model, posterior)).toContain('Smooths');
  }
});

test('many outcomes get what each would alone, with a missing cell too', async () => {
  const { model } = await fitted(OPTIONS);
  const outcomes = [CURVES.count, CURVES.y.with(3, NaN)];
  const each = await optimizeEach(model, { y: outcomes });
  for (const [i, y] of outcomes.entries()) {
    const { best } = await fitted({ ...OPTIONS, data: { ...CURVES, y }, dropMissing: true });
    expectClose(each[i].logMarginal, best.logMarginal, 1e-7);
    expectClose(
      each[i].printout.smooths.map(({ edf, statistic }) => [edf, statistic]),
      best.printout.smooths.map(({ edf, statistic }) => [edf, statistic]),
      1e-3,
    );
  }
});

test('new outcomes keep the fitted curve, and residuals are about it', async () => {
  const { model, best } = await fitted({ formula: 'y ~ s(x)', data: CURVES, reml: true });
  const { mean } = await predict(model, best);
  const draws = await simulate(model, best, { draws: 400, seed: 1 });
  const squares = draws.flatMap((y) => y.map((value, i) => (value - mean[i]) ** 2));
  expectClose(Math.sqrt(sum(squares) / squares.length), best.hyper.sigma, 0.02, 0);
  expectClose(sum((await residuals(model, best)).quantile) / ROWS.length, 0.5, 0.02);
  const { summary, notes } = await bootstrap(model, best, { draws: 40, seed: 1 });
  expectClose(summary['(Intercept)'].standardError, best.hyper.sigma / Math.sqrt(ROWS.length), 0.25, 0);
  expect(notes[0].text).toMatch(/The smooths keep their fitted curves/);
});

test('a smooth is the same in a likelihood that is written by hand', async () => {
  const { best } = await fitted({ formula: 'y ~ s(x)', data: CURVES });
  const eta = linearPredictor({ formula: '~ s(x)', data: CURVES });
  const model = await build({
    data: { y: CURVES.y },
    hyper: { ...eta.hyper, sigma: { lower: 0 } },
    latent: (h) => eta.latent(h),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, eta.value(theta, h), h.sigma),
  });
  expectClose((await optimize(model)).logMarginal, best.logMarginal, 1e-7);
});

test('under REML a smooth is compared with its line, which it equals when its sd is 0', async () => {
  const line = await fitted({ formula: 'y ~ x', data: CURVES, reml: true });
  const curve = await fitted({ formula: 'y ~ s(x)', data: CURVES, reml: true });
  expect(compare(line.best, curve.best)).toMatchObject({ degreesOfFreedom: 1 });
  const straight = await curve.model.marginal({ sigma: line.best.hyper.sigma, sd_s_x: 1e-9 });
  expectClose(straight.logMarginal, line.best.logMarginal, 1e-9);
});

test('the command prints the table and writes it', async () => {
  const lines = ROWS.map((i) => `${CURVES.y[i]},${CURVES.x[i]}`);
  write('curve.csv', ['y,x', ...lines].join('\n'));
  const result = await jsonOf('optimize --data curve.csv --formula "y ~ s(x)" --reml --out fit');
  const [edf] = await edfOf(await fitted({ formula: 'y ~ s(x)', data: CURVES, reml: true }));
  expectClose(result.smooths[0].edf, edf, 1e-6);
  expect(read('fit/smooths.csv')).toMatch(/^term,edf,maxEdf,referenceDf,statistic,pValue\r?\ns\(x\),/);
  expect(read('fit/report.html')).toContain('Smooths');
  write('new.csv', 'x\n0.5\n');
  expect(await command('predict --from fit --at new.csv')).toMatchObject({ code: 0 });
});
