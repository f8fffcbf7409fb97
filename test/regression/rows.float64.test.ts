/** What must change nothing in a fit, and which fits can be compared. */
import fc from 'fast-check';
import {
  compare,
  compareLoo,
  gaussianProcess,
  loo,
  optimize,
  predict,
  regression,
  residuals,
} from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { Unconstrained } from '../../src/model/spec/unconstrained.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted, rowsOf, SIX_GROUPS } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';
import { wobble } from '../support/series.js';

const ROWS = range(30);
const DATA = {
  ...SIX_GROUPS,
  t: ROWS.map((i) => i % 10),
  count: ROWS.map((i) => Math.round(3 + 3 * wobble(i + 40))),
  event: ROWS.map((i) => Number(wobble(i + 70) > 0)),
  grade: ROWS.map((i) => Math.round(2 + 1.4 * wobble(i + 90))),
};

describe('over random formulas', () => {
  const outcomes = [
    ['y', 'normal'],
    ['y', 'studentT'],
    ['count', 'poisson'],
    ['count', 'negativeBinomial'],
    ['event', 'bernoulli'],
    ['grade', 'orderedLogistic'],
  ];
  const models = fc
    .record({
      outcome: fc.constantFrom(...outcomes),
      fixed: fc.subarray(['x', 'a', 'x:a', 'I(x^2)']),
      latent: fc.subarray(['(1 | g)', '(0 + x | a:g)', 'ar1(t)', 'rw1(t)', 'gp(x)'], {
        minLength: 1,
        maxLength: 2,
      }),
      reml: fc.boolean(),
    })
    .map(({ outcome: [y, likelihood], fixed, latent, reml }) => ({
      formula: `${y} ~ ${[...fixed, ...latent].join(' + ')}`,
      likelihood,
      reml,
    }));

  /** The bounds and starts of the hyperparameters, and the log prior and log marginal at those starts. */
  async function signatureOf(options) {
    const model = await build(regression(options));
    const { hyper, logPrior } = CompiledModel.partsOf(model);
    const space = new Unconstrained(hyper);
    const start = space.toNatural(Float64Array.from(space.coordinates, ({ home }) => home || 0));
    const [[prior]] = await logPrior.evaluate([start]);
    const { logMarginal } = await model.marginal(hyper.unflatten(start), { gradient: false });
    return {
      names: hyper.elementNames(),
      numbers: [start, hyper.list.map(({ lower }) => lower), prior, logMarginal],
    };
  }

  async function expectSame(options, first, second) {
    const a = await signatureOf({ ...options, ...first });
    const b = await signatureOf({ ...options, ...second });
    expect(a.names).toEqual(b.names);
    expectClose(a.numbers, b.numbers, 1e-7);
  }

  const holds = (arbitrary, check) =>
    fc.assert(fc.asyncProperty(models, arbitrary, check), { seed: 1, numRuns: 10 });

  longTest('the order of the rows changes nothing', () =>
    holds(fc.shuffledSubarray(ROWS, { minLength: 30 }), (options, order) =>
      expectSame(options, { data: DATA }, { data: rowsOf(DATA, order) }),
    ),
  );

  longTest('a row of weight 0 changes nothing, whatever it holds', () =>
    holds(fc.constantFrom(-9999, 0.5, null, Infinity), (options, junk) => {
      const data = Object.fromEntries(
        Object.entries(DATA).map(([name, cells]) => [name, [name === 'a' ? 'new' : junk, ...cells]]),
      );
      return expectSame(options, { data: DATA }, { data, weights: [0, ...ROWS.map(() => 1)] });
    }),
  );

  longTest('a weight of 2 is a repeated row', () =>
    holds(fc.subarray(ROWS, { minLength: 1 }), (options, repeated) =>
      expectSame(
        options,
        { data: rowsOf(DATA, [...ROWS, ...repeated]) },
        { data: DATA, weights: ROWS.map((row) => (repeated.includes(row) ? 2 : 1)) },
      ),
    ),
  );
});

describe('rows of weight 0', () => {
  const weights = DATA.a.map((a) => Number(a !== 'r'));
  const options = { formula: 'y ~ a + (1 | g)', data: DATA, weights, reml: true };

  test('are left out, with their level', async () => {
    const { model, best } = await fitted(options);
    expect(best.logMarginal).toBeCloseTo(-36.0321, 4);
    expect(String(best)).toMatch(/Observations: 20[^]*Left out 10 of 30 rows, whose weight is 0/);
    await expect(predict(model, best, { at: { a: ['r'], g: [0] } })).rejects.toThrow(/no coefficient/);
    const own = await predict(model, best);
    expect(own.mean.map(Number.isNaN)).toEqual(weights.map((weight) => weight === 0));
    const without = await fitted({
      ...options,
      data: rowsOf(
        DATA,
        ROWS.filter((row) => weights[row]),
      ),
      weights: undefined,
    });
    expect(compare(best, without.best).aicDifference).toBeCloseTo(0, 6);
  });
});

test('rows of weight 0 are still predicted as new rows where they can be, and have no residual', async () => {
  const data = { ...DATA, x: DATA.x.with(1, null), y: DATA.y.with(0, null) };
  const weights = ROWS.map((row) => Number(row > 2 && row < 25));
  const { model, best } = await fitted({ formula: 'y ~ x + (1 | g)', data, weights });
  const own = await predict(model, best);
  const asNew = await predict(model, best, { at: DATA });
  for (const key of ['mean', 'sd']) {
    expect(own[key][1]).toBeNaN();
    expectClose(own[key].toSpliced(1, 1), asNew[key].toSpliced(1, 1), 1e-9);
  }
  const { quantile } = await residuals(model, best, { draws: 20 });
  expect(quantile.map(Number.isNaN)).toEqual(weights.map((weight) => weight === 0));
});

describe('fits of different observations are not compared', () => {
  const base = { formula: 'y ~ x + (1 | g)', data: DATA };
  const scoresOf = async (options) => {
    const { model, best } = await fitted({ ...base, ...options });
    return { best, score: await loo(model, best.hyper) };
  };
  async function expectRefused(first, second, reason) {
    const a = await scoresOf(first);
    const b = await scoresOf(second);
    expect(() => compare(a.best, b.best)).toThrow(reason);
    expect(() => compareLoo(a.score, b.score)).toThrow(reason);
  }
  const halves = ROWS.map((i) => 1 + (i % 2));

  test('with other weights', () =>
    expectRefused({ weights: halves }, { weights: halves.toReversed() }, /other weights/));

  test('with censoring in one', () => expectRefused({}, { censored: DATA.event }, /censored differently/));

  test('with other trials', () => {
    const binomial = { formula: 'count ~ x + (1 | g)', likelihood: 'binomial' };
    return expectRefused({ ...binomial, trials: 8 }, { ...binomial, trials: 9 }, /other numbers of trials/);
  });

  test('where different rows with the same binary outcomes were dropped', () => {
    const row = ROWS.find((i) => DATA.event[i] === DATA.event[i + 1]);
    const data = { ...DATA, x: DATA.x.with(row, null), t: DATA.t.with(row + 1, null) };
    const binary = { data, likelihood: 'bernoulli', dropMissing: true };
    return expectRefused(
      { ...binary, formula: 'event ~ x + (1 | g)' },
      { ...binary, formula: 'event ~ t + (1 | g)' },
      /left out different rows/,
    );
  });

  test('of a Gaussian process that is censored and one that is not', async () => {
    const options = { x: DATA.x, y: DATA.y.map(Math.exp), likelihood: 'weibull' };
    const fit = async (censored) =>
      optimize(await build(gaussianProcess({ ...options, censored })), { starts: 1 });
    const a = await fit(undefined);
    const b = await fit(DATA.event);
    expect(() => compare(a, b)).toThrow(/censored differently/);
  });

  test('but the same weights in another order are, as is a third fit, which only compareLoo refuses', async () => {
    const a = await scoresOf({ weights: halves });
    const order = ROWS.toReversed();
    const b = await scoresOf({
      formula: 'y ~ 1 + (1 | g)',
      data: rowsOf(DATA, order),
      weights: halves.toReversed(),
    });
    expect(compare(a.best, b.best)).toMatchObject({ degreesOfFreedom: 1, notes: [] });
    expect(compare(a.best, b.best, a.best).table.length).toBe(3);
    expect(() => compareLoo(a.score, a.score, a.score)).toThrow(/takes two models/);
  });

  test('and counts against a density are compared with a warning', async () => {
    const fit = async (likelihood) => (await fitted({ formula: 'count ~ x', data: DATA, likelihood })).best;
    expect(codesOf(compare(await fit('normal'), await fit('poisson')))).toEqual([
      'density-against-probability',
    ]);
  });
});
