/** `gp` on near neighbours, with a formula's other options. With all the others for neighbours it must be the exact term. */
import {
  anova,
  bootstrap,
  coefficients,
  compare,
  derive,
  integrate,
  loadFit,
  loo,
  marginalMeans,
  optimize,
  optimizeEach,
  predict,
  regression,
  residuals,
  saveFit,
  simulate,
} from '../../src/index.js';
import { OutcomeApproximation } from '../../src/laplace/vecchia/outcome-approximation.js';
import { build, expectMarginal } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { surface } from '../support/vecchia.js';

const DATA = surface(70);
const AT = { u: [1.5, DATA.u[4], 14], v: [2.5, DATA.v[4], -3], x: [0, 0.5, 1], g: ['g1', 'g2', 'g3'] };
const term = (settings = '') => `gp(u, v, kernel = "matern32"${settings})`;
const codesOf = ({ notes }) => notes.map(({ code }) => code);
const formOf = ({ notes }) =>
  /approximation of the ([a-z ]+):/.exec(notes.find(({ code }) => code === 'vecchia').text)[1];

async function fitted(formula, options = {}) {
  const model = await build(regression({ formula, data: DATA, ...options }));
  const best = await optimize(model, { starts: 1 });
  expect(best.status).toBe('converged');
  return { model, best };
}

/** Rows 60 on are at the points of the first ten. */
const repeating = (column) => column.map((value, i) => (i < 60 ? value : column[i - 60]));

test.each([
  ['no other option', 'y ~ x', {}],
  ['weights', 'y ~ x', { weights: range(70).map((i) => (i % 3) / 2) }],
  [
    'missing cells',
    'y ~ x',
    { data: { ...DATA, y: DATA.y.with(5, NaN), u: DATA.u.with(9, NaN) }, dropMissing: true },
  ],
  ['repeated points', 'y ~ x', { data: { ...DATA, u: repeating(DATA.u), v: repeating(DATA.v) } }],
  ['a dispersion formula and an offset', 'y ~ offset(x)', { dispersion: '~ x' }],
  ['known variances', 'y ~ x', { variances: range(70).map((i) => 0.05 + (i % 4) / 50) }],
  ['REML', 'y ~ x', { reml: true }],
  ['a group term', 'y ~ x + (1 | g)', { data: { ...DATA, y: DATA.y.map((y, i) => y + (i % 6) / 4) } }],
  ['censoring', 'y ~ x', { censored: range(70).map((i) => Number(i % 9 === 0)) }],
  ['counts', 'n ~ x', { likelihood: 'poisson' }],
])('with %s, it fits and predicts as the exact term does', async (_, left, options) => {
  const results = [];
  for (const settings of [', neighbours = 100', '']) {
    const { model, best } = await fitted(`${left} + ${term(settings)}`, options);
    const predictions = [];
    for (const at of [AT, undefined]) {
      const { mean, sd } = await predict(model, best, { at });
      predictions.push([...mean, ...sd].filter(Number.isFinite));
    }
    const table = Object.values(await coefficients(model, best)).map(({ estimate, standardError }) => [
      estimate,
      standardError,
    ]);
    results.push([best.logMarginal, best.hyper, table, predictions, (await model.latent(best.hyper)).sd]);
  }
  expectClose(results[0], results[1], 1e-4);
});

test('tests, means, residuals, derived values and leave-one-out are those of the exact term', async () => {
  const results = [];
  for (const settings of [', neighbours = 100', '']) {
    const { model, best } = await fitted(`y ~ x + g + ${term(settings)}`);
    const { means } = await marginalMeans(model, best, { of: 'g' });
    results.push([
      Array.from(await anova(model, best), ({ statistic }) => statistic),
      means.map(({ estimate, standardError }) => [estimate, standardError]),
      (await residuals(model, best, { seed: 1 })).fitted,
      await derive(model, best, (theta) => ({ mean: theta.gp_u_v.mean() })),
      (await loo(model, best.hyper)).elpd,
    ]);
  }
  expectClose(results[0], results[1], 1e-4);
});

test('the result says which approximation it is, and a comparison of two kinds warns', async () => {
  const few = term(', neighbours = 10');
  const ofOutcome = await fitted(`y ~ x + ${few}`);
  const ofLatent = await fitted(`y ~ ${term(', neighbours = 10, latent = TRUE')}`);
  expect([formOf(ofOutcome.best), formOf(ofLatent.best)]).toEqual(['outcome', 'latent values']);
  expect(formOf((await fitted(`y ~ x + ${few}`, { reml: true })).best)).toBe('latent values');
  expect(ofLatent.best.notes.find(({ code }) => code === 'vecchia').text).toMatch(
    /White noise of 0.00006 of its sd/,
  );
  expect(ofOutcome.model.description.terms[0]).toMatchObject({
    process: { approximation: 'vecchia', neighbours: 10, knots: 70 },
    summary: expect.stringMatching(/units of each input's sd/),
  });
  expect(codesOf(compare(ofOutcome.best, ofLatent.best))).toContain('approximations-differ');
  expect(codesOf(compare(ofOutcome.best, (await fitted(`y ~ ${few}`)).best))).toEqual([]);
});

test("neighbours do not depend on an input's units, and a row's prediction not on the other rows", async () => {
  const formula = `y ~ x + ${term(', neighbours = 5')}`;
  const { model, best } = await fitted(formula);
  const scaled = await fitted(formula, { data: { ...DATA, u: DATA.u.map((u) => 1000 * u) } });
  expectClose(scaled.best.logMarginal, best.logMarginal, 1e-8);
  const { mean, sd } = await predict(model, best);
  const alone = await predict(model, best, { at: { u: [DATA.u[4]], v: [DATA.v[4]], x: [DATA.x[4]] } });
  expectClose([alone.mean, alone.sd], [mean[4], sd[4]], 1e-8);
  expect(codesOf(alone)).toEqual(['vecchia']);
});

test.each([term(', neighbours = 10'), 'ar1(t)'])(
  'with %s, weights that let the noise vanish are no maximum',
  async (text) => {
    const { best } = await fitted(`y ~ x + ${text}`, {
      data: { ...DATA, t: range(70) },
      weights: range(70).map((i) => i % 3),
    });
    expect(codesOf(best)).not.toContain('noise-vanished');
    expect(best.message).toMatch(/Do not trust this fit: the likelihood rises without end/);
  },
);

test('on the sphere, a length scale is in kilometres, dense or not', async () => {
  const h = { beta: [1], sd_gp_u_v: 1, rho_gp_u_v: 300, sigma: 0.3 };
  const marginal = async (settings, data, point) =>
    (await build(regression({ formula: `y ~ ${term(settings)}`, data }))).marginal(point);
  const dense = await marginal(', sphere = TRUE', DATA, h);
  expectMarginal(
    await marginal(', sphere = TRUE, neighbours = 100', DATA, h),
    dense.logMarginal,
    dense.gradient,
  );
  // Near the equator, a hundredth of a degree is 1.112 km either way.
  const small = { ...DATA, u: DATA.u.map((u) => u / 100), v: DATA.v.map((v) => v / 100) };
  const round = await marginal(', sphere = TRUE', small, { ...h, rho_gp_u_v: 3 * 1.11195 });
  expectMarginal(
    await marginal(', isotropic = TRUE', DATA, { ...h, rho_gp_u_v: 3 }),
    round.logMarginal,
    undefined,
    1e-3,
  );
});

test('many outcomes, with missing cells, a bootstrap, a posterior and a saved fit', async () => {
  const formula = `y ~ x + ${term(', neighbours = 100')}`;
  const { model, best } = await fitted(formula);
  const other = DATA.y.map((y, i) => y + Math.sin(i) / 4).with(3, NaN);
  const [same, lacking] = await optimizeEach(model, { y: [DATA.y, other] }, { starts: 1 });
  const alone = await fitted(formula, { data: { ...DATA, y: other }, dropMissing: true });
  expectClose([same.logMarginal, lacking.logMarginal], [best.logMarginal, alone.best.logMarginal], 1e-7);
  expect(await simulate(model, best, { draws: 2, seed: 1 })).toHaveLength(2);
  expect(await bootstrap(model, best, { draws: 4, seed: 1 })).toMatchObject({ failures: 0 });

  const loaded = await loadFit(await saveFit(model, best));
  const { mean, sd } = await predict(model, best, { at: AT });
  expect((await predict(loaded.model, loaded.subject, { at: AT })).mean).toEqual(mean);
  loaded.model.dispose();
  const posterior = await predict(model, await integrate(model, { seed: 1 }), { at: AT, hyperDraws: 300 });
  posterior.mean.forEach((value, i) => expect(Math.abs(value - mean[i])).toBeLessThan(0.4 * sd[i]));
});

test('past the dense limit it is the default, and most of the search is with fewer neighbours', async () => {
  const all = surface(7000);
  const some = (from, to) =>
    Object.fromEntries(Object.entries(all).map(([name, column]) => [name, column.slice(from, to)]));
  const model = await build(
    regression({ formula: 'y ~ x + gp(u, v, isotropic = TRUE)', data: some(0, 6500) }),
  );
  const spy = jest.spyOn(OutcomeApproximation.prototype, 'solve');
  const best = await optimize(model);
  const countWith = (neighbours) =>
    sum(
      spy.mock.calls.map(([proposals], i) =>
        spy.mock.contexts[i].problem.conditioning.neighbours === neighbours ? proposals.length : 0,
      ),
    );
  expect([countWith(20) < countWith(5), countWith(40)]).toEqual([true, 1]);
  spy.mockRestore();
  expect(best.status).toBe('converged');
  expect(codesOf(best)).toEqual(expect.arrayContaining(['vecchia', 'fewer-starts']));
  // The noise is the sum of two uniform numbers.
  expectClose([best.hyper.beta[1], best.hyper.sigma], [0.5, 0.3 * Math.sqrt(2 / 3)], 0.01);
  const held = some(6500);
  const { lower, upper } = await predict(model, best, { at: held, scale: 'observation' });
  expectClose(held.y.filter((y, i) => lower[i] < y && y < upper[i]).length / 500, 0.96, 0.015);
});

test.each([
  ['gp(u, v, k = 25, neighbours = 5)', /only one of them/],
  ['gp(u, neighbours = 2.5)', /whole number/],
  ['gp(u, kernel = "periodic", period = 2, neighbours = 5)', /periodic kernel ties far points/],
  ['gp(u, sphere = TRUE)', /a longitude and a latitude/],
  ['gp(u, v, sphere = TRUE, isotropic = FALSE)', /one length scale/],
  ['gp(u, v, sphere = TRUE, k = 25)', /flat grid/],
  ['gp(u, I(v * 20), sphere = TRUE)', /no place on the sphere/],
])('%s is refused', (text, message) =>
  expect(() => regression({ formula: `y ~ ${text}`, data: DATA })).toThrow(message),
);

test('a solver that would not be used is refused', () => {
  const spec = regression({ formula: `y ~ ${term(', neighbours = 5')}`, data: DATA });
  return expect(build(spec, { solver: 'iterative' })).rejects.toThrow(/needs no solver .* latent = TRUE/);
});

test('a prediction says how many points it took, among the data and in a gap', async () => {
  const { model, best } = await fitted(`y ~ x + ${term(', neighbours = 5')}`);
  const { notes } = await predict(model, best, { at: { u: [DATA.u[4], 140], v: [DATA.v[4], -30], x: 0 } });
  expect(notes.find(({ code }) => code === 'vecchia').text).toMatch(
    /at 15 points around it, or 50 for the 1 of the rows that lie in gaps. The fit has 5 neighbours/,
  );
});
