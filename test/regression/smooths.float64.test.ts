/** Smooths beside mgcv, and what is said and refused of them. */
import { readFileSync } from 'node:fs';
import { coefficients, predict, regression, smooths } from '../../src/index.js';
import { analysisTest } from '../support/analyses.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted, noise } from '../support/formulas.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';
import { notesOf } from '../support/series.js';
import { CURVES } from '../support/smooths.js';

const MGCV = JSON.parse(readFileSync('test/support/smooths.json', 'utf8'));

const specOf = (terms, data = CURVES) => regression({ formula: `y ~ ${terms}`, data });

async function expectAsMgcv({ formula, likelihood, reml, ...theirs }) {
  const { model, best } = await fitted({ formula, likelihood, reml, data: CURVES });
  const rows = await smooths(model, best);
  expect(rows.map(({ term }) => term)).toEqual(theirs.terms);
  expectClose(
    rows.map(({ edf }) => edf),
    theirs.edf,
    1e-3,
  );
  // mgcv's own tails are good to about 1e-5, and its reference df have a small part from the other smooths.
  rows.forEach(({ pValue }, i) => expectClose(pValue, theirs.pValues[i], 0.1, 3e-4));
  const table = await coefficients(model, best);
  expect(table.map(({ name }) => name)).toEqual(Object.keys(theirs.coefficients));
  expectClose(
    table.map(({ estimate }) => estimate),
    theirs.coefficients,
    1e-4,
  );
  const { mean } = await predict(model, best, { at: MGCV.at, scale: 'link' });
  expectClose(mean, theirs.mean, 1e-4);
}

describe("a fit is mgcv's", () => {
  const [first, ...others] = MGCV.cases;
  test(first.formula, () => expectAsMgcv(first));
  longTest.each(others)('$formula, with reml $reml', expectAsMgcv);

  for (const name of ['motorcycle', 'by', 'season', 'surface'])
    analysisTest(`smooth-${name}`, "has mgcv's degrees of freedom and predictions", async (theirs) => {
      const { formula, likelihood, reml, data, prediction } = theirs;
      const { model, best } = await fitted({ formula, likelihood, reml, data });
      const rows = await smooths(model, best);
      expect(rows.map(({ term }) => term)).toEqual(theirs.smooths.map(({ term }) => term));
      expectClose(
        rows.map(({ edf }) => edf),
        theirs.smooths.map(({ edf }) => edf),
        1e-3,
      );
      const { mean, sd } = await predict(model, best, { at: prediction.at, scale: 'link' });
      const inErrors = (values) => values.map((value, i) => value / prediction.sd[i]);
      expectClose(
        inErrors(mean.map((value, i) => value - prediction.mean[i])),
        mean.map(() => 0),
        0.01,
      );
      // Ours also allow for the uncertainty of the smoothness.
      for (const ratio of inErrors(sd)) expect(ratio > 0.999 && ratio < 1.1).toBe(true);
    });
});

describe('k is checked', () => {
  const uniform = uniformStream(3);
  const x = range(400).map(() => uniform(0, 1));
  const fitOf = (cycles, k) => {
    const y = noise(400, 4).map((e, i) => Math.sin(2 * Math.PI * cycles * x[i]) + 0.4 * e);
    return fitted({ formula: `y ~ s(x, k = ${k})`, data: { x, y }, reml: true });
  };

  test('a basis that cannot follow the curve at all is found by its residuals', async () => {
    const { model, best } = await fitOf(8, 6);
    expect((await smooths(model, best))[0].edf).toBeLessThan(4.5);
    expect(best.message).toMatch(
      /^k = 6 may be too small for s\(x\), as the residuals still have a pattern along x. Try k = 12/,
    );
  });

  longTest('one that is all used is found, and one that suffices is not', async () => {
    expect((await fitOf(2, 7)).best.message).toMatch(/it uses 6.0 of its 6 degrees of freedom/);
    expect((await fitOf(2, 25)).best.message).toBeUndefined();
  });

  longTest('rare events and overdispersion are no pattern', async () => {
    const draws = x.map(() => uniform(0, 1));
    const rare = await fitted({
      formula: 'y ~ s(x)',
      likelihood: 'bernoulli',
      reml: true,
      data: { x, y: draws.map((u) => Number(u < 0.04)) },
    });
    const wide = await fitted({
      formula: 'y ~ s(x, k = 5)',
      likelihood: 'poisson',
      reml: true,
      data: { x, y: draws.map((u) => Math.floor(-6 * Math.log(u))) },
    });
    for (const { best } of [rare, wide]) expect(best.message ?? '').not.toMatch(/pattern/);
  });
});

describe('what was chosen is said', () => {
  test('a straight smooth is an ordinary result', async () => {
    const y = CURVES.x.map((x, i) => x + (i % 2 ? 0.5 : -0.5) * (1 + CURVES.z[i] / 10));
    const { model, best } = await fitted({ formula: 'y ~ s(x, k = 4)', data: { ...CURVES, y } });
    expect(codesOf(best)).toEqual(['smooths-by-ml', 'smooth-is-straight']);
    expect(best.message).toBeUndefined();
    expect(String(best)).toMatch(/Smooths:\n.*\ns\(x\) +1\.00 +3 /);
    expect(String(best)).not.toMatch(/slope/);
    expect(codesOf(await predict(model, best, { at: { x: [0.5, 2] } }))).toEqual(['smooth-extrapolated']);
  });

  test('the ends of a cycle, and the default k', () => {
    const [{ summary, smooth }] = specOf('s(hour, bs = "cc")').description.terms;
    expect(smooth).toEqual({ inputs: ['hour'], basis: 'cc', k: 10, knots: 10, cycle: [0, 23] });
    expect(summary).toMatch(
      /k = 10 \(the default\). It takes hour = 0 and 23 to be the same point.*knots = c\(-0.5, 23.5\)/,
    );
  });

  test.each([
    ['s(x, by = f)', 'smooth-without-level', /Add f to the formula/],
    ['0 + s(x)', 'smooth-without-level', /Put the intercept back/],
    ['s(x, by = I(hour %% 3))', 'by-as-number', /write by = factor/],
    ['s(x, hour)', 'inputs-on-one-scale', /differ 24-fold/],
    ['x + s(x)', 'line-of-smooth-shared', /Dropped s\(x\) slope in x/],
  ])('%s', (terms, code, words) => {
    expect(notesOf(specOf(terms), code)).toEqual([expect.stringMatching(words)]);
  });

  test.each(['f + s(x, by = f)', 's(x, by = f) + (1 | f)', '0 + f + s(x)', 's(x, by = z)'])(
    '%s has its level',
    (terms) => {
      expect(notesOf(specOf(terms), 'smooth-without-level')).toEqual([]);
    },
  );
});

test.each([
  ['s()', /needs an input/],
  ['s(x, 20)', /Name the argument/],
  ['s(x, z, hour)', /one or two inputs/],
  ['s(x, z, bs = "cr")', /A surface needs "tp"/],
  ['s(g, bs = "re")', /write \(1 \| g\)/],
  ['s(x, bs = cr)', /in quotes/],
  ['s(x, fx = TRUE)', /write ns\(x, df\)/],
  ['s(f)', /f holds labels/],
  ['s(x, k = 2)', /from 3 to 500/],
  ['s(x, k = 5.5)', /whole number/],
  ['s(hour, k = 30)', /24 distinct values, too few for k = 30. Write k = 24 or less/],
  ['s(I(hour %% 2))', /too few for a smooth/],
  ['s(I(x + 1e6 * (z == 0)))', /spread too unevenly/],
  ['s(x, I(2 * x))', /along one straight line/],
  ['s(hour, bs = "cc", knots = c(0, 12))', /the knots must cover that/],
  ['s(x, bs = "cr", k = 5, knots = c(0, 0.5, 1))', /k is 5, but there are 3 knots/],
  ['s(x, knots = c(0, 1))', /knots are for the bases/],
  ['s(x) + s(x, k = 5)', /already has the smooth s\(x\)/],
  ['s(x, by = I(0 * z))', /does not vary/],
])('%s is refused', (terms, words) => {
  expect(() => specOf(terms)).toThrow(words);
});
