/** The iterative solver, with the rest of the library. */
import { loadRegressionCase, optionsOf, REGRESSION_CASE_NAMES } from '../../reference/load.js';
import {
  checkApproximation,
  coefficients,
  compare,
  derive,
  fields,
  integrate,
  likelihoods,
  loadFit,
  optimize,
  optimizeEach,
  predict,
  regression,
  sample,
  saveFit,
} from '../../src/index.js';
import { crossedData } from '../support/crossed.js';
import { countModel, SIMPLE } from '../support/fields.js';
import { build, expectFailure } from '../support/models.js';
import { expectClose, flatten, range, sum } from '../support/numbers.js';

const DATA = crossedData(900, 60);
const BINARY = { formula: 'yes ~ x + (1 | a) + (1 | b)', data: DATA, likelihood: 'bernoulli' };
const POINT = { beta: [0.3, 0.4], sd_a: 0.8, sd_b: 0.6 };
const ITERATIVE = { solver: 'iterative' };
const codesOf = ({ notes }) => notes.map(({ code }) => code);

async function bothFits(options) {
  const fits = [];
  for (const solving of [ITERATIVE, {}]) {
    const model = await build(regression(options), solving);
    fits.push({ model, best: await optimize(model) });
  }
  return fits;
}

function expectWithinATenth({ best }, { best: exact }) {
  expect(best.status).toBe('converged');
  const errors = flatten(exact.standardErrors);
  flatten(best.hyper).forEach((value, i) =>
    expect(Math.abs(value - flatten(exact.hyper)[i])).toBeLessThanOrEqual(0.1 * errors[i]),
  );
  expectClose(best.standardErrors, errors, 0.02, 0);
  expect(Math.abs(best.logMarginal - exact.logMarginal)).toBeLessThan(4 * best.logMarginalError);
}

test.each([
  ['two factors', BINARY],
  ['three factors and a slope', { formula: 'y ~ x + (x | a) + (1 | b) + (1 | c)', data: DATA }],
  [
    'REML and weights',
    { formula: 'y ~ x + (1 | a) + (1 | b)', data: DATA, reml: true, weights: range(900).map((i) => i % 3) },
  ],
  [
    'heavy tails',
    {
      formula: 'y ~ x + (1 | a) + (1 | b)',
      data: { ...DATA, y: DATA.y.map((y, i) => y + (i % 29 === 0) * 9) },
      likelihood: 'studentT',
    },
  ],
  [
    'a dispersion formula with groups',
    {
      formula: 'y ~ x + (1 | a) + (1 | b)',
      data: { ...DATA, y: DATA.y.map((y, i) => y + (DATA.a[i] % 3) * Math.sin(7 * i)) },
      dispersion: '~ (1 | a)',
    },
  ],
])('%s: estimates and predictions are those of the factor', async (_, options) => {
  const [ours, exact] = await bothFits(options);
  expectWithinATenth(ours, exact);
  const at = { x: [0, 1, -1], a: [3, 999, 5], b: [4, 4, 999], c: [0, 1, 2] };
  for (const rows of [at, undefined]) {
    const [found, wanted] = await Promise.all(
      [ours, exact].map(({ model, best }) => predict(model, best, { at: rows, scale: 'link' })),
    );
    expectClose(found.mean, wanted.mean, 0.01);
    expectClose(found.sd, wanted.sd, 0.05, 0);
  }
  const [found, wanted] = await Promise.all(
    [ours, exact].map(({ model, best }) => coefficients(model, best)),
  );
  expectClose(
    Object.values(found).map(({ standardError }) => standardError),
    Object.values(wanted).map(({ standardError }) => standardError),
    0.02,
    0,
  );
});

const external = REGRESSION_CASE_NAMES.includes('insteval') ? test : test.skip;

external.each(['verbagg', 'insteval'])(
  'forced on %s, which EXTERNAL_REGRESSIONS adds',
  async (name) => {
    expectWithinATenth(...(await bothFits(optionsOf(loadRegressionCase(name)))));
  },
  120_000,
);

test('the error is honest over seeds, and a seed repeats it', async () => {
  const spec = regression({ ...BINARY, formula: `${BINARY.formula} + (1 | c)` });
  const h = { ...POINT, sd_c: 0.5 };
  const { logMarginal } = await (await build(spec)).marginal(h);
  const at = async (seed) => (await build(spec, { ...ITERATIVE, seed })).marginal(h, { gradient: false });
  const results = [];
  for (const seed of range(30)) results.push(await at(seed));
  const scores = results.map((result) => (result.logMarginal - logMarginal) / result.logMarginalError);
  expect(Math.abs(sum(scores) / 30)).toBeLessThan(0.55);
  expectClose(Math.sqrt(sum(scores.map((z) => z * z)) / 30), 1, 0.35, 0);
  expect(await at(7)).toEqual(results[7]);
});

test.each(['ar1', 'precision', 'correlated'])(
  'with the field %s, its estimates are unbiased and its solves exact',
  async (name) => {
    const { spec, twin } = countModel([SIMPLE[name], SIMPLE.independent]);
    const h = { s: 0.8, r: 0.6, level: 0.3 };
    const { logMarginal, mean, sd, covariance } = twin(h);
    const { gradient } = await (await build(spec)).marginal(h);
    const models = [];
    const estimates = [];
    for (const seed of range(12)) {
      models.push(await build(spec, { ...ITERATIVE, seed }));
      const result = await models[seed].marginal(h);
      estimates.push(flatten([result.logMarginal, result.gradient, (await models[seed].latent(h)).sd]));
    }
    // Each is unbiased, so its mean over the seeds is within a few of that mean's errors.
    flatten([logMarginal, gradient, sd]).forEach((wanted, j) => {
      const misses = estimates.map((each) => each[j] - wanted);
      const bias = sum(misses) / 12;
      expect(Math.abs(bias)).toBeLessThan(
        4.5 * Math.sqrt(sum(misses.map((x) => (x - bias) ** 2)) / (12 * 11)) + 1e-6,
      );
    });
    const latent = await models[0].latent(h, { covariance: true, draws: 4000, seed: 1 });
    expectClose([latent.mean, latent.covariance], [mean, covariance], 1e-6);
    const spread = mean.map((centre, j) =>
      Math.sqrt(sum(latent.draws.map((draw) => (draw[j] - centre) ** 2)) / 4000),
    );
    expectClose(spread, sd, 0.04, 0);
  },
);

test.each([
  ['walk1', /sums to zero/],
  ['process', /dense process/],
])('it refuses the field %s', (name, message) =>
  expect(build(countModel([SIMPLE[name], SIMPLE.independent]).spec, ITERATIVE)).rejects.toThrow(message),
);

test('a solve that does not converge has a status', async () => {
  const spec = {
    hyper: { phi: {} },
    latent: (h) => ({ f: fields.ar1(6000, 1, h.phi) }),
    logLikelihood: (theta) => likelihoods.normal(1, theta.f.gather(0), 1),
  };
  const result = await (await build(spec, ITERATIVE)).marginal({ phi: 0.999999 });
  expectFailure(result, 'max-iterations', /conjugate gradients had not converged .* solver 'direct'/);
  expect(result.logMarginalError).toBeNaN();
});

test('a comparison allows for the error, and a saved fit keeps its solver and seed', async () => {
  const model = await build(regression(BINARY), { ...ITERATIVE, seed: 5 });
  const best = await optimize(model);
  const smaller = await optimize(await build(regression({ ...BINARY, formula: 'yes ~ x + (1 | a)' })));
  const clear = compare(smaller, best);
  expect([clear.statisticError, codesOf(clear)]).toEqual([2 * best.logMarginalError, ['iterative']]);
  const near = (gap) =>
    compare({ ...smaller, logMarginal: best.logMarginal - gap }, { ...best, logMarginalError: 0.2 });
  expect(near(1.9).warnings).toEqual([expect.stringMatching(/p is between .* could change which model/)]);
  expect(near(-0.3).pValue).toBe(1);

  const loaded = await loadFit(await saveFit(model, best));
  expect((await loaded.model.marginal(best.hyper)).logMarginal).toBe(
    (await model.marginal(best.hyper)).logMarginal,
  );
  loaded.model.dispose();
});

test('the posterior, derived values, the check and many outcomes agree with the factor', async () => {
  const results = [];
  for (const { model, best } of await bothFits(BINARY)) {
    const { mean, sd } = (await integrate(model, { seed: 1 })).summary()['sd_(Intercept)|a'];
    const { gap } = await derive(model, best, (theta) => ({ gap: theta.a.gather(0).sub(theta.b.gather(1)) }));
    const { correction: error } = await checkApproximation(model, best.hyper, { seed: 1, draws: 4000 });
    const [each] = await optimizeEach(model, { yes: [DATA.yes.toReversed()] });
    results.push({ close: [mean, sd, gap, each.hyper.beta], error });
  }
  expectClose(results[0].close, results[1].close, 0.01);
  expectClose(results[0].error, results[1].error, 0.1);
});

test('sample refuses it by name', async () => {
  const model = await build(regression(BINARY), ITERATIVE);
  await expect(sample(model)).rejects.toThrow(/NUTS cannot use the iterative solver.*`integrate`/);
});

test("'auto' takes it where a factor would be far slower, and 'direct' does not", async () => {
  const solverFor = async (levels, options) => {
    const model = await build(regression({ ...BINARY, data: crossedData(12 * levels, levels) }), options);
    return codesOf(model.description);
  };
  expect(await solverFor(1000)).toEqual([]);
  expect(await solverFor(4000)).toEqual(['iterative']);
  expect(await solverFor(4000, { solver: 'direct' })).toEqual([]);
});
