/** Degrees of freedom, tests of terms and comparisons, against closed forms and with the other options of a formula. */
import {
  anova,
  coefficients,
  compare,
  explainedVariance,
  integrate,
  loadFit,
  marginalMeans,
  optimize,
  optimizeEach,
  regression,
  saveFit,
} from '../../src/index.js';
import { report } from '../../src/report/index.js';
import { chiSquaredTail, criticalValue, fTail, rangeTail, twoSidedTail } from '../../src/support/tails.js';
import { codesOf, fitted, noise, SLEEP } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { expectRows, PEERS, repeated, textOf } from '../support/peers.js';

const { data } = PEERS;
const BY_T = { df: 'satterthwaite' };

test("the tails are R's", () => {
  const found = [
    twoSidedTail(2.5, 3.3),
    fTail(40, 3, 87),
    criticalValue(0.9, 1.5),
    rangeTail(2, 4, 10.2),
    chiSquaredTail(9, 3),
  ];
  expectClose(found, [0.08005284, 2.426019e-16, 3.705181, 0.2494806, 0.02929089], 1e-6, 0);
  expect([twoSidedTail(NaN, 5), fTail(1, 2, NaN), criticalValue(0.95, NaN)]).toEqual([NaN, NaN, NaN]);
});

test.each([1, 2, 3])(
  'a balanced split plot has the degrees of freedom of its strata, with seed %i',
  async (seed) => {
    const plots = 3 * (2 + seed);
    const rows = range(4 * plots);
    const effects = noise(plots, seed);
    const y = noise(rows.length, seed + 10).map((e, i) => e + 3 * effects[i >> 2]);
    const design = {
      y,
      plot: rows.map((i) => i >> 2),
      whole: rows.map((i) => 'abc'[(i >> 2) % 3]),
      sub: rows.map((i) => 'pqrs'[i % 4]),
    };
    const { model, best } = await fitted({
      formula: 'y ~ whole * sub + (1 | plot)',
      data: design,
      reml: true,
    });
    const tests = await anova(model, best);
    expectClose(
      tests.map(({ denominatorDf }) => denominatorDf),
      [plots - 3, 3 * (plots - 3), 3 * (plots - 3)],
      1e-4,
    );
  },
);

test('repeated measures with any covariance and no other noise have those of a t test at each visit', async () => {
  const rows = range(48);
  const shared = noise(16, 1);
  const y = noise(48, 2).map((e, i) => (1 + (i % 3)) * (e + shared[Math.floor(i / 3)]));
  const trial = {
    y,
    id: rows.map((i) => Math.floor(i / 3)),
    visit: rows.map((i) => 'abc'[i % 3]),
    arm: rows.map((i) => (i < 21 ? 'p' : 'q')),
  };
  const { model, best } = await fitted({
    formula: 'y ~ arm * visit + (0 + visit | id)',
    dispersion: '~ 0',
    data: trial,
    reml: true,
  });
  const { contrasts } = await marginalMeans(model, best, { of: 'arm', by: 'visit', contrasts: 'pairs' });
  expectClose(
    contrasts.map(({ df }) => df),
    [14, 14, 14],
    1e-3,
  );
  expect(String(best)).not.toContain('Intraclass');
});

test('with no latent terms they are those of least squares', async () => {
  for (const [reml, df] of [
    [true, 146],
    [false, 150],
  ]) {
    const { model, best } = await fitted({ formula: 'y ~ A + x', data, reml });
    expectClose(
      (await coefficients(model, best, BY_T)).map((row) => row.df),
      Array(4).fill(df),
      1e-4,
    );
  }
});

test.each([
  ['y ~ x + ar1(t | g)', undefined, true],
  ['y ~ x + gp(e) + (1 | g)', '~ z', false],
])('%s has the degrees of freedom that refits with held values give', async (formula, dispersion, reml) => {
  const some = Object.fromEntries(Object.entries(data).map(([name, cells]) => [name, cells.slice(0, 80)]));
  const t = some.g.map((g, row) => some.g.slice(0, row).filter((other) => other === g).length);
  const y = some.y.map(
    (value, row) =>
      value +
      Math.sin(2 * some.e[row]) +
      2 * Math.cos(0.4 * t[row] + Number(some.g[row].slice(1))) +
      Math.sin(row * row),
  );
  const options = { formula, dispersion, reml, data: { ...some, t, y } };
  const { model, best } = await fitted(options);
  expect(best.message).toBeUndefined();
  const keys = Object.keys(best.hyper).filter((key) => key !== 'beta');
  const root = best.covariance.root.slice(reml ? 0 : 2);
  /** With all else held, the plain error of x is the one given φ. */
  async function logVariance(direction, step) {
    let next = 0;
    const shift = (value) => value + step * root[next++][direction];
    const held = keys.map((key) => [
      key,
      { fixed: Array.isArray(best.hyper[key]) ? best.hyper[key].map(shift) : shift(best.hyper[key]) },
    ]);
    const own = await fitted({ ...options, hyper: Object.fromEntries(held) });
    return 2 * Math.log((await coefficients(own.model, own.best))[1].standardError);
  }
  const rates = [];
  for (const direction of root[0].keys())
    rates.push(((await logVariance(direction, 0.01)) - (await logVariance(direction, -0.01))) / 0.02);
  expectClose((await coefficients(model, best, BY_T))[1].df, 2 / sum(rates.map((rate) => rate * rate)), 2e-3);
});

test.each([true, false])('weights are repeated rows, with reml %s', async (reml) => {
  const weights = data.y.map((_, row) => row % 3);
  const options = { formula: 'y ~ A * C + x + (1 | g)', reml };
  const results = [];
  for (const own of [{ data, weights }, { data: repeated(data, weights) }]) {
    const { model, best } = await fitted({ ...options, ...own });
    const numbers = (rows) => rows.map(({ denominatorDf, statistic }) => [denominatorDf, statistic]);
    const { variances } = await explainedVariance(model, best);
    results.push([
      numbers(await anova(model, best)),
      numbers(await anova(model, best, { type: 2 })),
      variances,
      compare(best, best).table[0].bic,
    ]);
  }
  expectClose(...results, 1e-4);
});

test('type 3 does not depend on the first level, or on whether a factor is nested', async () => {
  const statistics = [];
  for (const terms of ['C * A', 'C * relevel(factor(A), ref = "c")', 'C / A']) {
    const { model, best } = await fitted({ formula: `y ~ ${terms} + (1 | g)`, data, reml: true });
    statistics.push((await anova(model, best))[0].statistic);
  }
  expectClose(statistics, Array(3).fill(statistics[0]), 1e-5);
});

test('the tests say what they assume, and what they cannot test', async () => {
  const { model, best } = await fitted({ formula: 'y ~ A * x + A:E + I(2 * x) + (1 | g)', data });
  const tests = await anova(model, best);
  expect(textOf(tests, 'tested-at-zero')).toMatch(/^A is tested where x is 0/);
  expect(textOf(tests, 'not-estimable')).toMatch(/no test of I\(2 \* x\)/);
  expect(codesOf(tests)).toEqual(
    expect.arrayContaining(['incomplete-tests', 'satterthwaite', 'aliased-columns']),
  );
  expect(String(tests)).toMatch(/Denominator df +F +p\n[^]*Fit by REML/);
  expect(structuredClone(tests)).toEqual([...tests]);
});

test('a variance at 0, a held coefficient and a bounded one leave the others their degrees of freedom', async () => {
  const flat = { ...data, y: noise(150, 3) };
  const singular = await fitted({ formula: 'y ~ x + (1 | h)', data: flat });
  expect(codesOf(singular.best)).toContain('singular-fit');
  expectClose((await coefficients(singular.model, singular.best, BY_T))[1].df, 150, 1e-3);
  const options = { formula: 'y ~ x + z + (1 | g)', data };
  const held = await fitted({ ...options, hyper: { beta: { fixed: [null, null, 0] } } });
  const without = await fitted({ ...options, formula: 'y ~ x + (1 | g)' });
  const expected = await coefficients(without.model, without.best, BY_T);
  expectRows(
    await coefficients(held.model, held.best, BY_T),
    [...expected, { standardError: 0, df: null, pValue: null }],
    1e-3,
  );
  const lower = expected.map(({ estimate, standardError }) => estimate - standardError / 2);
  const bounded = await fitted({ ...options, formula: 'y ~ x + (1 | g)', hyper: { beta: { lower } } });
  expectRows(await coefficients(bounded.model, bounded.best, BY_T), expected, 1e-2);
});

test('the printed table, many outcomes and a saved fit all have the same tests', async () => {
  for (const reml of [true, false]) {
    const { model, best } = await fitted({ formula: 'y ~ C + x + (1 | g)', data, reml });
    const [, row] = await coefficients(model, best, BY_T);
    expect(String(best)).toMatch(
      new RegExp(`Satterthwaite[^]*\\nCq .* ${row.df.toFixed(1)} .* ${row.pValue.toFixed(4)}\\n`),
    );
    const [each] = await optimizeEach(model, { y: [data.y, data.w] });
    const loaded = await loadFit(await saveFit(model, best));
    const table = (optimum) =>
      String(optimum)
        .match(/\nCq .*/)[0]
        .split(/ +/)
        .slice(1)
        .map(Number);
    expectClose([table(each), table(loaded.subject)], [table(best), table(best)], 1e-3);
    loaded.model.dispose();
  }
});

test('a term with separation has no test, and the others keep theirs', async () => {
  const b = data.b.map((value, row) => (data.A[row] === 'c' ? 0 : value));
  const { model, best } = await fitted({
    formula: 'b ~ A + x + (1 | g)',
    data: { ...data, b },
    likelihood: 'bernoulli',
  });
  const tests = await anova(model, best);
  expect(tests.map(({ pValue }) => Number.isNaN(pValue))).toEqual([true, false]);
  expect(codesOf(tests)).toEqual(expect.arrayContaining(['not-estimable', 'separation']));
});

test('what has no such tests is refused', async () => {
  const { model, best } = await fitted({ formula: 'b ~ A + (1 | g)', data, likelihood: 'bernoulli' });
  await expect(coefficients(model, best, BY_T)).rejects.toThrow(/need a normal or log-normal likelihood/);
  await expect(anova(model, best, { type: 1 })).rejects.toThrow(/must be 2 or 3/);
  await expect(anova(model, await optimize(model, { standardErrors: false }))).rejects.toThrow(
    /needs the optimum's covariance/,
  );
  await expect(anova(model, await integrate(model, { seed: 1, ess: 100 }))).rejects.toThrow(
    /not to a posterior/,
  );
  const other = await fitted({ formula: 'b ~ A + (1 | h)', data, likelihood: 'bernoulli' });
  await expect(anova(model, other.best)).rejects.toThrow();
  const inflated = await fitted({ formula: 'n ~ 1 + (1 | g)', data, likelihood: 'zeroInflatedPoisson' });
  await expect(explainedVariance(inflated.model, inflated.best)).rejects.toThrow(/extra zeros/);
});

test('ratios are the exponentials of the coefficients and of their intervals', async () => {
  const { model, best } = await fitted({
    formula: 'n ~ A + (1 | g)',
    data,
    likelihood: 'poisson',
    exposure: 'e',
  });
  const plain = await coefficients(model, best);
  const ratios = await coefficients(model, best, { exponentiate: true });
  expectRows(
    ratios,
    plain.map(({ estimate, lower, upper }) => ({
      estimate: Math.exp(estimate),
      lower: Math.exp(lower),
      upper: Math.exp(upper),
    })),
    1e-12,
  );
  expect(String(best)).toMatch(new RegExp(`Rate ratios:\\n.*\\nAb +${ratios[1].estimate.toPrecision(5)}`));
  expect(String((await fitted({ formula: 'n ~ 0 + A', data, likelihood: 'poisson' })).best)).not.toContain(
    'ratios',
  );
  const { variances } = await explainedVariance(model, best);
  expectClose(variances.residual, Math.log1p(150 / sum(data.n)), 1e-12);
});

test('any number of fits are compared in order of size', async () => {
  const fits = [];
  for (const terms of ['A + x', '1', 'x'])
    fits.push((await fitted({ formula: `y ~ ${terms} + (1 | g)`, data })).best);
  const all = compare(...fits);
  expect(all.table.map(({ fit, degreesOfFreedom }) => [fit, degreesOfFreedom])).toEqual([
    [1, NaN],
    [2, 1],
    [0, 2],
  ]);
  const pair = compare(fits[0], fits[2]);
  expect(all.table[2].pValue).toBe(pair.pValue);
  expectClose(pair.bicDifference - pair.aicDifference, 2 * (Math.log(150) - 2), 1e-9);
  expect(String(all)).toMatch(/BIC[^]*\nFit 2 .*\nFit 3 .*\nFit 1 /);
  const other = await fitted({ formula: 'w ~ x + (1 | g)', data });
  expect(() => compare(...fits, other.best)).toThrow(/same observations/);
});

test('a posterior prints each correlation once, and its coefficients under REML', async () => {
  const model = await build(
    regression({ formula: 'reaction ~ day + (day | subject)', data: SLEEP, reml: true }),
  );
  const fit = await integrate(model, { seed: 1, ess: 300, draws: 300 });
  const loaded = await loadFit(await saveFit(model, fit));
  expect(String(loaded.subject)).toBe(String(fit));
  loaded.model.dispose();
  expect(String(fit).match(/^cor_/gm).length).toBe(1);
  expectClose(Number(/^day +(\S+)/m.exec(String(fit))[1]), 10.467, 0.04, 0);
  expect(Object.keys(fit.summary()).filter((name) => name.startsWith('cor_')).length).toBe(2);
  expect(await report(model, fit)).toMatch(/Intraclass correlation: 0\.7[^]*<td>day<\/td>/);
});
