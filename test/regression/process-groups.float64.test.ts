/** `gp` by group, against the normal model's closed form and a dense model that is written by hand. */
import * as tf from '@tensorflow/tfjs';
import { Matrix, CholeskyDecomposition } from 'ml-matrix';
import {
  coefficients,
  covariances,
  likelihoods,
  loadFit,
  marginalMeans,
  predict,
  regression,
  saveFit,
} from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted, noise } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

const N = 72;
const uniform = uniformStream(3);
const group = range(N).map((i) => i % 3);
const e = noise(N, 4);
const x = range(N).map(() => uniform(0, 6));
const DATA = {
  x,
  visit: x.map(Math.round),
  g: group.map((code) => 'abc'[code]),
  half: range(N).map((i) => i % 2),
  y: x.map((at, i) => Math.sin(at + 2 * group[i]) + 0.3 * e[i]),
  count: x.map((at, i) => Math.floor(Math.exp(1 + Math.sin(at + 2 * group[i]) + 0.3 * e[i]))),
};
const SD = 0.8;
const RHO = 1.7;
const SIGMA = 0.35;

function kernel([x1, g1], [x2, g2]) {
  const r = (Math.sqrt(5) * Math.abs(x1 - x2)) / RHO;
  return g1 === g2 ? SD ** 2 * (1 + r + r ** 2 / 3) * Math.exp(-r) : 0;
}

/** The log density of y, and the process's mean and sd at some points. */
function closedForm(input, targets) {
  const points = DATA[input].map((at, i) => [at, DATA.g[i]]);
  const V = new Matrix(points.map((a, i) => points.map((b, j) => kernel(a, b) + (i === j ? SIGMA ** 2 : 0))));
  const factor = new CholeskyDecomposition(V);
  const form = (a, b) => Matrix.columnVector(a).dot(factor.solve(Matrix.columnVector(b)));
  const logDet = 2 * sum(factor.lowerTriangularMatrix.diag().map(Math.log));
  const crosses = targets.map((target) => points.map((point) => kernel(point, target)));
  return {
    logMarginal: -(form(DATA.y, DATA.y) + logDet + N * Math.log(2 * Math.PI)) / 2,
    mean: crosses.map((k) => form(k, DATA.y)),
    sd: crosses.map((k) => Math.sqrt(SD ** 2 - form(k, k))),
  };
}

async function expectClosedForm(input, term, tolerance) {
  const hyper = {
    [`sd_gp_${input}_g`]: { fixed: SD },
    [`rho_gp_${input}_g`]: { fixed: RHO },
    sigma: { fixed: SIGMA },
  };
  const { model, best } = await fitted({ formula: `y ~ 0 + ${term}`, data: DATA, hyper });
  // A fitted point, its input in another group, new inputs within and beyond the data, and a new group.
  const at = { [input]: [DATA[input][0], DATA[input][0], 2.5, 7, 2.5], g: ['a', 'b', 'c', 'b', 'new'] };
  const expected = closedForm(
    input,
    at.g.map((g, i) => [at[input][i], g]),
  );
  const prediction = await predict(model, best, { at });
  expectClose([best.logMarginal, prediction.mean, prediction.sd], expected, tolerance);
  expect(codesOf(prediction)).toContain('new-group');
  const population = await predict(model, best, { at: { [input]: [2.5] }, population: true });
  expect([population.mean, population.sd, codesOf(population)]).toEqual([[0], [0], ['terms-left-out']]);
}

test.each([
  ['x', 'gp(x | g)'],
  ['visit', 'gp(visit, by = g)'],
])('at each %s, %s has the closed form', (input, term) => expectClosedForm(input, term, 1e-7));

// Each group has 24 points, so 23 neighbours are all of them.
longTest.each([
  ['gp(x | g, k = 40)', 1e-3],
  ['gp(x | g, k = 80)', 1e-4],
  ['gp(x | g, neighbours = 23)', 1e-7],
  ['gp(x | g, neighbours = 23, latent = TRUE)', 1e-5],
])('%s is near the closed form', (term, tolerance) => expectClosedForm('x', term, tolerance));

longTest.each([
  ['x', 'matern52'],
  ['visit', 'matern52'],
  ['visit', 'squaredExponential'],
])('counts along %s, by %s, are those of a model that is written by hand', async (input, name) => {
  const formula = `count ~ gp(${input} | g, kernel = "${name}")`;
  const own = await build(regression({ formula, data: DATA, likelihood: 'poisson' }));
  const byHand = await build({
    data: { x: DATA[input], group, y: DATA.count },
    hyper: { level: {}, sd: {}, rho: {} },
    covariance: (h, a, b) =>
      covariances[name](a.x, b.x, h.sd, h.rho).mul(tf.equal(a.group.expandDims(1), b.group).cast('float32')),
    logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.add(h.level)),
  });
  for (const rho of [RHO, 8]) {
    const found = await own.marginal({ beta: [1], [`sd_gp_${input}_g`]: SD, [`rho_gp_${input}_g`]: rho });
    const expected = await byHand.marginal({ level: 1, sd: SD, rho });
    expectClose([found.logMarginal, found.gradient], [expected.logMarginal, expected.gradient], 1e-6);
  }
});

longTest("a fixed factor's curves belong to the population, and are saved", async () => {
  const { model, best } = await fitted({ formula: 'y ~ g + gp(x, by = g, k = 12)', data: DATA, reml: true });
  const at = { x: [1, 1, 1], g: ['a', 'b', 'c'] };
  const { mean, sd } = await predict(model, best, { at });
  expectClose(
    mean,
    range(3).map((code) => Math.sin(1 + 2 * code)),
    0.3,
  );
  expectClose((await predict(model, best, { at, population: true })).mean, mean, 1e-12);
  const { means } = await marginalMeans(model, best, { of: 'g', at: { x: 1 } });
  expectClose([means.map((row) => row.estimate), means.map((row) => row.standardError)], [mean, sd], 1e-6);
  const atMean = await predict(model, best, { at: { ...at, x: sum(x) / N } });
  expectClose(
    (await marginalMeans(model, best, { of: 'g' })).means.map((row) => row.estimate),
    atMean.mean,
    1e-6,
  );
  expect((await coefficients(model, best, { of: 'gp_x_g' }))[12].name).toMatch(/^b: 0\./);
  const loaded = await loadFit(await saveFit(model, best), undefined, { threads: 1 });
  expectClose((await predict(loaded.model, loaded.subject, { at })).mean, mean, 1e-12);
  loaded.model.dispose();
});

longTest('many small groups are exact by their neighbours', async () => {
  const rows = range(520);
  const data = { t: rows.map(() => uniform(0, 6)), id: rows.map((i) => i % 100), y: noise(520, 6) };
  const spec = regression({ formula: 'y ~ 0 + gp(t | id)', data });
  expect(spec.description.terms[0].summary).toContain(
    'exact at its 520 distinct inputs, as each has all the others of its group',
  );
  const byHand = await build({
    data,
    hyper: {},
    covariance: (_, a, b) =>
      covariances.matern52(a.t, b.t, SD, RHO).mul(tf.equal(a.id.expandDims(1), b.id).cast('float32')),
    logLikelihood: (theta, _, d) => likelihoods.normal(d.y, theta, SIGMA),
  });
  const found = await (await build(spec)).marginal({ sd_gp_t_id: SD, rho_gp_t_id: RHO, sigma: SIGMA });
  expectClose(found.logMarginal, (await byHand.marginal({})).logMarginal, 1e-9);
});

test('the description has the groups, and says what they share', () => {
  const { terms } = regression({ formula: 'y ~ g + gp(x | g/half)', data: DATA }).description;
  expect(terms.map(({ text, groups }) => [text, groups.count, groups.isFixed])).toEqual([
    ['gp(x | g)', 3, true],
    ['gp(x | g:half)', 6, false],
  ]);
  expect(terms[0].summary).toContain('they share the hyperparameters');
});

test.each([
  ['gp(x | g, by = half)', /give the groups once/],
  ['gp(x || g)', /give the groups once/],
  ['gp(visit, by = x)', /x holds fractions/],
  ['gp(x, by = 2)', /given by a column/],
  ['gp(x | g, k = 3000)', /9,000 latent values.*gp\(x \| g, k = 64\)/],
])('%s is refused', (term, problem) =>
  expect(() => regression({ formula: `y ~ ${term}`, data: DATA })).toThrow(problem),
);
