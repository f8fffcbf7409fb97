/** Marginal means against predictions, and with the other options of a formula. */
import { compare, integrate, loadFit, marginalMeans, predict, saveFit } from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { report } from '../../src/report/index.js';
import { codesOf, fitted } from '../support/formulas.js';
import { expectClose, sum } from '../support/numbers.js';
import { expectRows, PEERS, repeated, textOf } from '../support/peers.js';

const { data } = PEERS;
const meanOf = (values) => sum(values) / values.length;
const estimatesOf = (rows) => rows.map(({ estimate }) => estimate);

test.each([
  ['y ~ A * B + x + (1 | g)', {}],
  ['b ~ A * B + x + (1 | g)', { likelihood: 'bernoulli', reml: true }],
  ['n ~ A + B + log(x + 1) + (1 | g)', { likelihood: 'negativeBinomial', zero: '~ 1' }],
  ['w ~ A:B + scale(x) + (1 | g)', { likelihood: 'logNormal', dispersion: '~ B' }],
])("the means of %s average the population's predictions", async (formula, options) => {
  const { model, best } = await fitted({ formula, data, ...options });
  const at = {
    A: ['a', 'a', 'b', 'b', 'c', 'c'],
    B: ['u', 'v-1', 'u', 'v-1', 'u', 'v-1'],
    x: meanOf(data.x),
  };
  const { mean } = await predict(model, best, { at, population: true, scale: 'link' });
  const result = await marginalMeans(model, best, { of: 'A' });
  expectClose(
    estimatesOf(result.means),
    [0, 2, 4].map((row) => (mean[row] + mean[row + 1]) / 2),
    1e-8,
  );
  expect(textOf(result, 'reference-grid')).toMatch(
    /equal weights over B \(u and v-1\)\. x is held at its mean, /,
  );
  expect(result.contrasts).toEqual([]);
});

test('weights and dropped rows move the mean of a covariate as repeated and absent rows do', async () => {
  const weights = data.y.map((_, row) => row % 3);
  const gaps = { ...data, y: data.y.with(1, null) };
  const results = [];
  for (const own of [{ data: gaps, weights }, { data: repeated(data, weights.with(1, 0)) }]) {
    const { model, best } = await fitted({
      formula: 'y ~ C * x + (1 | g)',
      reml: true,
      dropMissing: true,
      ...own,
    });
    results.push(await marginalMeans(model, best, { of: 'C', contrasts: 'pairs' }));
  }
  expectRows(results[0].means, results[1].means, 1e-4);
  expectRows(results[0].contrasts, results[1].contrasts, 1e-4);
});

test("levels keep the formula's order, and a file's numbers and dates can be given in `at`", async () => {
  const day = (row) => new Date(Date.UTC(2021, 0, 1 + (row % 20))).toISOString().slice(0, 10);
  const lines = data.y.map(
    (y, row) =>
      `${y},${data.A[row]},${data.k[row]}.0,${day(row)},${data.z[row] ? 'TRUE' : 'FALSE'},${data.g[row]}`,
  );
  const { columns } = await readTable(['y,arm,dose,day,ill,g', ...lines].join('\n'));
  const { model, best } = await fitted({
    formula: 'y ~ relevel(factor(arm), ref = "c") + factor(dose) + day + ill + (1 | g)',
    data: columns,
  });
  const byArm = await marginalMeans(model, best, {
    of: 'arm',
    contrasts: 'reference',
    at: { day: '2021-01-05', ill: 'TRUE' },
  });
  expect(byArm.contrasts.map(({ contrast }) => contrast)).toEqual(['a - c', 'b - c']);
  expect(textOf(byArm, 'reference-grid')).toMatch(/day is held at 2021-01-05\. ill is held at TRUE/);
  const loaded = await loadFit(await saveFit(model, best));
  const options = { of: 'factor(dose)', at: { dose: [3, 1] }, contrasts: 'pairs' };
  const byDose = await marginalMeans(loaded.model, loaded.subject, options).finally(() =>
    loaded.model.dispose(),
  );
  expect(byDose.means.map(({ dose }) => Number(dose))).toEqual([3, 1]);
  expectRows(byDose.contrasts, (await marginalMeans(model, best, options)).contrasts, 1e-8);
  const [{ estimate }] = (await marginalMeans(model, best, { of: [], slope: 'day' })).means;
  expectClose(estimate, best.hyper.beta[5], 1e-5, 0);
});

test('weights give contrasts of their own, with no allowance for their number', async () => {
  const { model, best } = await fitted({ formula: 'n ~ A + (1 | g)', data, likelihood: 'poisson' });
  const contrasts = { rest: [-1, 0.5, 0.5], last: [0, -1, 1] };
  const result = await marginalMeans(model, best, { of: 'A', contrasts, scale: 'response' });
  const [, b, c] = best.hyper.beta;
  expectRows(
    result.contrasts,
    [
      { contrast: 'rest', estimate: Math.exp((b + c) / 2) },
      { contrast: 'last', estimate: Math.exp(c - b) },
    ],
    1e-9,
  );
  expect(textOf(result, 'multiple-comparisons')).toMatch(/do not allow/);
  const total = await marginalMeans(model, best, { of: 'A', contrasts: [1, 1, 1], scale: 'response' });
  expect(textOf(total, 'scale-of-means')).toMatch(/contrasts are on the log scale/);
});

test('a curve counts where its input is named, and is otherwise left out, which is said', async () => {
  const y = data.y.map((value, row) => value + 2 * Math.sin(2 * data.e[row]));
  const { model, best } = await fitted({ formula: 'y ~ A + gp(e) + (1 | g)', data: { ...data, y } });
  const at = { A: ['a', 'b', 'c'], e: 2 };
  const predicted = await predict(model, best, { at, population: true, scale: 'link' });
  const named = await marginalMeans(model, best, { of: 'A', at: { e: 2 } });
  expectClose(
    named.means.map(({ estimate, standardError }) => [estimate, standardError]),
    predicted.mean.map((mean, i) => [mean, predicted.sd[i]]),
    1e-4,
  );
  expect(named.message).toBeUndefined();
  expect(textOf(await marginalMeans(model, best, { of: 'A' }), 'terms-left-out')).toMatch(
    /with gp\(e\) and \(1 \| g\) at 0/,
  );
  expect(codesOf(await marginalMeans(model, best, { of: 'A', at: { e: 9 } }))).toContain('means-beyond-data');
});

test("a walk for each arm gives each arm's mean at a time", async () => {
  const t = data.y.map((_, row) => row % 8);
  const y = data.y.map((value, row) => value + (data.B[row] === 'u' ? 2 * Math.sin(t[row]) : 0));
  const { model, best } = await fitted({
    formula: 'y ~ B + rw2(t | B) + (1 | g)',
    data: { ...data, t, y },
    reml: true,
  });
  const { mean, sd } = await predict(model, best, {
    at: { B: ['u', 'v-1'], t: 2 },
    population: true,
    scale: 'link',
  });
  const { means } = await marginalMeans(model, best, { of: 'B', by: 't', at: { t: 2 } });
  expectClose([estimatesOf(means), means.map(({ standardError }) => standardError)], [mean, sd], 1e-5);
  expect(estimatesOf((await marginalMeans(model, best, { of: 'B' })).means).every(Number.isFinite)).toBe(
    true,
  );
});

test('an ordered outcome has means around its mean cutpoint, and none on the response scale', async () => {
  const { model, best } = await fitted({
    formula: 'k ~ A + (1 | g)',
    data: { ...data, k: data.n.map((n) => Math.min(n >> 2, 2)) },
    likelihood: 'orderedLogistic',
  });
  const { means } = await marginalMeans(model, best, { of: 'A' });
  expectClose(
    estimatesOf(means),
    [0, ...best.hyper.beta].map((x) => x - meanOf(best.hyper.cutpoints)),
    1e-9,
  );
  await expect(marginalMeans(model, best, { of: 'A', scale: 'response' })).rejects.toThrow(
    /link scale alone/,
  );
});

test("a posterior's come from its draws", async () => {
  const { model } = await fitted({ formula: 'n ~ A * E + (1 | g)', data, likelihood: 'poisson' });
  const fit = await integrate(model, { seed: 1, ess: 200, draws: 200 });
  const { means, contrasts } = await marginalMeans(model, fit, {
    of: 'A',
    by: 'E',
    contrasts: 'reference',
    scale: 'response',
  });
  const [draws] = fit.draws.Ab;
  expectRows(
    [contrasts[0]],
    [
      {
        contrast: 'b / a',
        E: 'u',
        estimate: meanOf(draws.map(Math.exp)),
        pValue: null,
        probability: meanOf(draws.map((x) => Number(x > 0))),
      },
    ],
    1e-9,
  );
  expect([means[5].estimate, contrasts[3].lower, contrasts[3].probability]).toEqual([NaN, NaN, NaN]);
});

test('a report has the tests, the means and a comparison, with labels as text', async () => {
  const marked = { ...data, A: data.A.map((label) => `<i>${label}`) };
  const { model, best } = await fitted({ formula: 'y ~ A + (1 | g)', data: marked });
  const smaller = await fitted({ formula: 'y ~ 1 + (1 | g)', data });
  const means = await marginalMeans(model, best, { of: 'A', contrasts: 'pairs' });
  const html = await report(model, best, {
    means: JSON.parse(JSON.stringify(means)),
    comparison: compare(smaller.best, best),
  });
  for (const text of [
    'Tests of the terms, of type 3',
    'Marginal means, for A',
    "Tukey's method",
    'Comparison of fits',
    'Intraclass correlation',
  ])
    expect(html).toContain(text);
  expect(html).not.toContain('<i>');
});

test('bad options name their cause', async () => {
  const { model, best } = await fitted({
    formula: 'y ~ A + x + df + (1 | g)',
    data: { ...data, df: data.B },
  });
  const faults = [
    [{}, /options.of must be/],
    [{ of: 'g' }, /"g" is not among the columns .* Those are A, x and df/],
    [{ of: 'A', by: 'A' }, /named twice/],
    [{ of: 'df' }, /have a df of their own/],
    [{ of: 'A', at: { A: 'z' } }, /A has no level "z"/],
    [{ of: 'A', at: { x: 'high' } }, /A value of x must be a number/],
    [{ of: 'A', at: { x: [] } }, /given no values/],
    [{ of: 'x', contrasts: 'pairs' }, /only one mean/],
    [{ of: 'A', contrasts: [1, -1] }, /3 weights that are not all 0, for a, b, c/],
    [{ of: 'A', contrasts: 'tukey' }, /'pairs', 'reference' or weights/],
    [{ of: 'x', slope: 'A' }, /A is a factor/],
    [{ of: 'x', at: { x: Array.from({ length: 200 }, (_, i) => i) }, contrasts: 'pairs' }, /limit is 5000/],
  ];
  for (const [options, message] of faults)
    await expect(marginalMeans(model, best, options)).rejects.toThrow(message);
});
