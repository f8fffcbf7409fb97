/** `optimizeEach` against `optimize` on a model that is made with each outcome. */
import * as tf from '@tensorflow/tfjs';
import {
  compare,
  fields,
  gaussianProcess,
  likelihoods,
  optimize,
  optimizeEach,
  predict,
  priors,
  regression,
} from '../../src/index.js';
import { Approximation } from '../../src/laplace/schedule/approximation.js';
import { falseDiscoveryRates } from '../../src/refits/estimates.js';
import { longTest } from '../support/backend.js';
import { countingSolves } from '../support/counting.js';
import { build } from '../support/models.js';
import { expectClose, flatten, range } from '../support/numbers.js';
import { codesOf, count, design, lacking, outcomeFor } from '../support/refits.js';

const DATA = design(10, 6);
const normal = (seed) => outcomeFor(DATA, seed);
const counts = (seed) => outcomeFor(DATA, seed, count);
const binary = (seed) => outcomeFor(DATA, seed, (value) => Number(value > 0));
const FORMULA = 'y ~ x + (1 | g)';

afterEach(() => jest.restoreAllMocks());

const withoutNaN = (values) => flatten(values).map((value) => (Number.isNaN(value) ? -1 : value));

function expectSameFit(fit, expected) {
  const notes = fit.notes.filter(({ code }) => code !== 'fitted-alone');
  expect([fit.status, notes, fit.parameters]).toEqual([expected.status, expected.notes, expected.parameters]);
  expect([fit.outcomes, fit.restrictedTo, fit.hasPrior]).toEqual([
    expected.outcomes,
    expected.restrictedTo,
    expected.hasPrior,
  ]);
  expectClose([fit.logMarginal, fit.aic], [expected.logMarginal, expected.aic], 1e-8);
  expectClose(fit.hyper, expected.hyper, 1e-4);
  expectClose(withoutNaN(fit.standardErrors), withoutNaN(expected.standardErrors), 1e-3);
}

/** Returns which of them needed a model of their own. */
async function expectAsOptimize(options, outcomes, first = {}) {
  const columnsOf = (k) => Object.fromEntries(Object.entries(outcomes).map(([name, all]) => [name, all[k]]));
  const specOf = (columns) =>
    regression({
      formula: FORMULA,
      ...options,
      data: { ...DATA, ...options.data, ...columns },
      dropMissing: true,
    });
  const fits = await optimizeEach(await build(specOf({ ...columnsOf(0), ...first })), outcomes);
  for (const [k, fit] of fits.entries()) {
    const expected = await optimize(await build(specOf(columnsOf(k))));
    expectSameFit(fit, expected);
    if (options.reml)
      expectClose(
        fit.printout.coefficients.map((row) => [row.estimate, row.standardError]),
        expected.printout.coefficients.map((row) => [row.estimate, row.standardError]),
        1e-5,
      );
  }
  return fits.map((fit) => codesOf(fit).includes('fitted-alone'));
}

test('starts follow the outcome, whatever its units, and a missing value drops its row for that fit alone', async () => {
  const y = [normal(1), normal(2).map((value) => 1e7 + 1e4 * value), lacking(normal(3), [4, 20])];
  expect(await expectAsOptimize({}, { y })).toEqual([false, false, false]);
});

test('a gene of zeros, and values that no model can take, spoil no other fit', async () => {
  const y = [counts(1), counts(1).map(() => 0), counts(2).with(3, -1), counts(2).map(() => NaN), counts(3)];
  const options = { formula: FORMULA, likelihood: 'poisson' };
  const fits = await optimizeEach(await build(regression({ ...options, data: { ...DATA, y: y[0] } })), { y });
  expect(codesOf(fits[1])).toContain('no-finite-estimate');
  expect(fits[2]).toMatchObject({
    status: 'no-valid-start',
    logMarginal: NaN,
    message: expect.stringMatching(/index 3: y must be a whole number/),
  });
  expect(fits[3].message).toMatch(/not fitted.*missing values in y \(60\)/);
  expectSameFit(fits[4], await optimize(await build(regression({ ...options, data: { ...DATA, y: y[4] } }))));
});

const WEIGHTS = range(60).map((i) => (i === 9 ? 0 : 1 + (i % 3)));
const positive = (seed) => normal(seed).map(Math.exp);
const seeded = (make) => [make(1), lacking(make(2), [5, 9, 33])];

longTest.each([
  ['REML', { reml: true, formula: 'y ~ x + I(x + 1e4 + t) + (1 | g)' }, { y: seeded(normal) }],
  ['weights', { weights: 'w', data: { w: WEIGHTS }, likelihood: 'poisson' }, { y: seeded(counts) }],
  ['weights as numbers', { weights: WEIGHTS }, { y: seeded(normal) }],
  ['a transformed outcome', { formula: 'log(y) ~ x + (x || g)' }, { y: seeded(positive) }],
  [
    'a prior and a held value',
    { hyper: { sd_g: priors.halfNormal(0.3), sigma: { fixed: 0.7 } } },
    { y: seeded(normal) },
  ],
  [
    'an exposure, extra zeros and a dispersion formula',
    {
      likelihood: 'negativeBinomial',
      exposure: 'w',
      zero: '~ 1',
      dispersion: '~ 1',
      data: { w: WEIGHTS.map((w) => w + 1) },
    },
    { y: [1, 2].map((seed) => counts(seed).map((value, i) => (i % 4 ? value : 0))) },
  ],
  [
    'trials that vary too',
    { formula: 'cbind(y, n) ~ x + (1 | g)', likelihood: 'binomial' },
    { y: seeded(counts), n: [counts(5), counts(6)] },
  ],
  [
    'censoring that varies too',
    { formula: 'Surv(y, e) ~ x + (1 | g)', likelihood: 'weibull' },
    { y: seeded(positive), e: [binary(5), binary(6)] },
  ],
  [
    'labels',
    { likelihood: 'bernoulli' },
    { y: [1, 2].map((seed) => binary(seed).map((value, i) => (i === seed ? null : ['no', 'yes'][value]))) },
  ],
  ['a group with no values', {}, { y: [normal(1), lacking(normal(2), range(6))] }],
  [
    'a series, whose floor of noise follows the outcome',
    { formula: 'y ~ x + ar1(t | g)' },
    { y: [normal(1), lacking(normal(2), [8]).map((value) => 1e-5 * value)] },
  ],
  ['a covariate with gaps', { data: { x: lacking(DATA.x, [5, 40]) } }, { y: seeded(normal) }],
])('with %s, one model serves every outcome', async (_, options, outcomes) => {
  expect(await expectAsOptimize(options, outcomes)).toEqual([false, false]);
});

longTest("rows that the model's own outcome lacks are fitted for the others", async () => {
  expect(await expectAsOptimize({}, { y: seeded(normal) }, { y: lacking(normal(9), [2, 5]) })).toEqual([
    false,
    false,
  ]);
});

const ordinal = (seed, top) =>
  outcomeFor(DATA, seed, (value) => Math.max(0, Math.min(top, Math.round(value + 1))));

longTest.each([
  ['a level loses its rows', { formula: 'y ~ f + (1 | g)' }, [normal(1), lacking(normal(2), [0])]],
  ['a scale changes', { formula: 'y ~ scale(x) + (1 | g)' }, seeded(normal)],
  [
    'a walk loses a time',
    { formula: 'y ~ rw1(t)', reml: true },
    [normal(1), normal(2).map((value, i) => (i % 6 === 5 ? NaN : value))],
  ],
  ['a category is absent', { likelihood: 'orderedLogistic' }, [ordinal(1, 3), ordinal(2, 2)]],
])('where %s, that outcome has a model of its own', async (_, options, y) => {
  expect(await expectAsOptimize(options, { y })).toEqual([false, true]);
});

longTest("a Gaussian process's priors follow each outcome", async () => {
  const x = range(20).map((i) => i / 3);
  const y = [1, 50].map((scale) => x.map((at, i) => scale * (Math.sin(at) + 0.3 * DATA.x[i])));
  const fits = await optimizeEach(await build(gaussianProcess({ x, y: y[0] })), {
    y: [y[1], lacking(y[1], [19])],
  });
  expectSameFit(fits[0], await optimize(await build(gaussianProcess({ x, y: y[1] }))));
  const shorter = await optimize(await build(gaussianProcess({ x: x.slice(0, 19), y: y[1].slice(0, 19) })));
  expectClose([fits[1].logMarginal, fits[1].hyper], [shorter.logMarginal, shorter.hyper], 1e-5);
  expect(fits[1].message).toMatch(/Dropped 1 of 20 rows/);
});

describe('a model that is written by hand', () => {
  const specOf = (y, g = DATA.g, collect = (terms) => terms) => ({
    data: { y, g: Int32Array.from(g) },
    hyper: { mean: {}, sd: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(10, h.sd) }),
    logLikelihood: (theta, h, d) => collect(likelihoods.poissonLog(d.y, theta.u.gather(d.g).add(h.mean))),
  });

  test('has its values checked, and drops the term of one that is missing', async () => {
    const y = [counts(2), counts(3).with(59, null), counts(3).with(7, 0.5)];
    const fits = await optimizeEach(await build(specOf(counts(1))), { y });
    expectSameFit(fits[0], await optimize(await build(specOf(y[0]))));
    const shorter = await optimize(await build(specOf(y[1].slice(0, 59), DATA.g.slice(0, 59))));
    expectSameFit({ ...fits[1], notes: fits[1].notes.slice(1) }, shorter);
    expect(fits[2].message).toMatch(/y\[7\] must be a whole number/);
  });

  longTest('refuses a missing value that has no term of its own', async () => {
    const model = await build(specOf(counts(1), DATA.g, (terms) => terms.sum()));
    const fits = await optimizeEach(model, { y: [counts(2), lacking(counts(2), [1])] });
    expect(fits.map(({ status }) => status)).toEqual(['converged', 'no-valid-start']);
    expect(fits[1].message).toMatch(/a term for each value/);
  });

  longTest('is compiled for each outcome if it indexes by them', async () => {
    const g = Int32Array.from(DATA.g.toReversed().with(0, 3));
    const [fit] = await optimizeEach(await build(specOf(counts(1))), { g: [g] });
    expect(codesOf(fit)).toContain('fitted-alone');
    expectSameFit(fit, await optimize(await build(specOf(counts(1), g))));
  });
});

const normalModel = (options) =>
  build(regression({ formula: FORMULA, data: { ...DATA, y: normal(1) } }), options);

test('the batches do not grow with the outcomes, one model is compiled, and no tensor is left', async () => {
  const model = await normalModel();
  const tensors = tf.memory().numTensors;
  const prepare = jest.spyOn(Approximation.prototype, 'prepare');
  const run = (copies) =>
    countingSolves(() =>
      optimizeEach(model, { y: range(2 * copies).map((k) => normal(k % 2)) }, { starts: 1 }),
    );
  const few = await run(1);
  const many = await run(20);
  expect([many.batches.length, many.work]).toEqual([few.batches.length, 20 * few.work]);
  expect([prepare.mock.calls.length, tf.memory().numTensors]).toEqual([2, tensors]);
  expect(many.result[39]).toEqual(few.result[1]);
});

longTest('only so many fits are held at once, and threads change no bit', async () => {
  const y = range(150).map(normal);
  const { result, batches } = await countingSolves(async () =>
    optimizeEach(await normalModel(), { y }, { starts: 1, standardErrors: false }),
  );
  expect(batches[0].size).toBe(64);
  const threaded = await optimizeEach(
    await normalModel({ threads: 2 }),
    { y },
    { starts: 1, standardErrors: false },
  );
  expect(threaded.map(({ hyper }) => hyper)).toEqual(result.map(({ hyper }) => hyper));
});

test('it reports each fit, stops when it is told to, and leaves the model as it was', async () => {
  const model = await normalModel();
  const tensors = tf.memory().numTensors;
  const y = range(6).map(normal);
  const seen = [];
  const controller = new AbortController();
  const onFit = (fit, index) => seen.push(index) === 2 && controller.abort(new Error('Enough.'));
  await expect(optimizeEach(model, { y }, { signal: controller.signal, onFit })).rejects.toThrow('Enough.');
  const onProgress = () => {
    throw new Error('Broken.');
  };
  await expect(optimizeEach(model, { y }, { onProgress })).rejects.toThrow('Broken.');
  expect(tf.memory().numTensors).toBe(tensors);
  const progress = [];
  const fits = await optimizeEach(model, { y: y.slice(1, 3) }, { onProgress: (each) => progress.push(each) });
  expect(progress).toEqual([1, 2].map((completed) => ({ completed, total: 2 })));
  expect(structuredClone(fits)).toEqual(fits);
  // Each belongs to the model with its own outcome, and to no other.
  expect((await predict(model, fits[0])).mean).toHaveLength(60);
  await expect(predict(model, fits[1])).rejects.toThrow(/another model or other data/);
  expect(() => compare(fits[0], fits[1])).toThrow(/observations differ/);
});

test('a call that is wrong as a whole is refused at once', async () => {
  const model = await normalModel();
  await expect(optimizeEach(model, { x: [DATA.x] })).rejects.toThrow(/"x" is given to vary.*outcome: y/);
  await expect(optimizeEach(model, { y: normal(1) })).rejects.toThrow(
    /outcomes.y\[0\] must be an array of length 60/,
  );
  await expect(optimizeEach(model, { y: [normal(1), [1, 2]] })).rejects.toThrow(/outcomes.y\[1\]/);
  await expect(optimizeEach(model, { y: [normal(1)] }, { starts: [{ nothing: 1 }] })).rejects.toThrow(
    /unknown key/,
  );
  expect(await optimizeEach(model, { y: [] })).toEqual([]);
});

test("false-discovery rates are those of R's p.adjust", () => {
  const rates = falseDiscoveryRates([0.01, NaN, 0.04, 0.03, 0.9, 0.005, 0.04]);
  expectClose(withoutNaN(rates), [0.03, -1, 0.048, 0.048, 0.9, 0.03, 0.048], 1e-12);
});
