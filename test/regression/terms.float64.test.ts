/** What latent terms add to a formula, hold, leave out and say. */
import {
  derive,
  likelihoods,
  linearPredictor,
  optimize,
  predict,
  priors,
  regression,
} from '../../src/index.js';
import { fitted } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';
import { notesOf, wobble } from '../support/series.js';

const t = range(30).map((i) => i % 10);
const g = range(30).map((i) => Math.floor(i / 10));
const data = {
  t,
  g,
  y: range(30).map((i) => 20 * g[i] + 3 * t[i] * (g[i] - 1) + Math.sin(i / 2) + wobble(i) / 2),
  x: range(30).map((i) => wobble(i + 7)),
  b: g.map((code) => (code > 0 ? 'v' : 'u')),
  s: g.map((code) => code % 2),
  joined: g.map((code) => ['u:0', 'v:1', 'v:0'][code]),
};
const specOf = (terms, options = {}) => regression({ formula: `y ~ ${terms}`, data, ...options });

describe("what a walk's constraints remove", () => {
  // The values are the maxima of REML's dense formula, in R.
  test.each([
    ['rw2(t | g) + (1 | g)', -42.514167],
    ['rw2(t, by = floor(g))', -26.391992],
  ])('comes back in %s', async (terms, logMarginal) => {
    const { model, best } = await fitted({ formula: `y ~ ${terms}`, data, reml: true });
    expectClose([best.logMarginal, best.hyper.sigma], [logMarginal, 0.33273], 1e-5);
    expectClose((await predict(model, best, { at: { t: [9], g: 0 } })).mean, -27.75, 1e-4);
  });

  test.each([
    ['ar1(t | g)', undefined, undefined],
    ['rw1(t)', [], []],
    ['rw2(t)', ['t'], []],
    ['rw2(t / 2)', ['I(t/2)'], []],
    ['scale(t) + rw2(t)', [], []],
    ['0 + rw2(t)', ['trend(t)'], []],
    ['rw2(t + 1e9)', ['trend(t + 1e+09)'], []],
    ['rw1(t, by = floor(g))', ['factor(floor(g))'], []],
    ['rw1(t, by = g > 0)', ['factor(g > 0)'], []],
    ['rw1(t, by = 10 * g + s)', ['factor(10 * g + s)'], []],
    ['g + rw1(t | b)', ['b'], []],
    ['joined + rw1(t | g)', [], []],
    ['rw2(t | b)', ['t', 'b', 't:b'], []],
    ['rw2(t | b:s)', ['t', 'factor(b:s)', 't:factor(b:s)'], []],
    ['rw1(t | g) + (1 | joined)', [], []],
    ['rw1(t | g) + (1 | b)', ['factor(g)'], []],
    ['rw1(t | g) + (0 + x | g)', [], ['(1 | g)']],
    ['rw2(t | g) + (t | g)', ['t'], []],
    ['rw2(t | g) + (0 + t | g)', ['t'], ['(1 | g)']],
    ['rw2(t | s:b) + (1 | b/s)', ['t'], ['(0 + trend(t) | b:s)']],
    ['b + rw2(t | b) + (0 + x | b)', ['t', 't:b'], []],
  ])('is added for %s, and said', (terms, fixed, groups) => {
    const spec = specOf(terms);
    const { added, summary } = spec.description.terms.find(({ series }) => series);
    expect(added).toEqual(fixed && { fixed, groups });
    for (const term of [...(fixed ?? []), ...(groups ?? [])]) expect(summary).toContain(term);
    expect(notesOf(spec, 'aliased-columns')).toEqual([]);
  });

  test('stays away if the formula has no intercept, with a warning', () => {
    const counts = ['0 + rw1(t)', '0 + b + rw1(t)', '0 + ar1(t)'].map(
      (terms) => notesOf(specOf(terms), 'walk-without-level').length,
    );
    expect(counts).toEqual([1, 0, 0]);
  });
});

describe('nested groups', () => {
  test.each([
    ['ar1(t | b:s)', 'ar1(t | joined)'],
    ['rw2(t, by = b:s)', 'rw2(t, by = joined)'],
    ['ar1(t | b/s)', 'ar1(t | b) + ar1(t | joined)'],
    ['bym2(b:s)', 'bym2(joined)'],
  ])('%s is %s', async (...both) => {
    const graph = both[0].startsWith('bym2') ? { from: ['u:0', 'v:0'], to: ['v:0', 'v:1'] } : undefined;
    const results = [];
    for (const terms of both) {
      const names = Object.keys(specOf(terms, { graph, reml: true }).hyper);
      const hyper = Object.fromEntries(names.map((name, i) => [name, { fixed: 0.3 + i / 10 }]));
      const { model, best } = await fitted({ formula: `y ~ ${terms}`, data, graph, reml: true, hyper });
      const { mean, sd } = await predict(model, best, { at: { t: [11], b: 'v', s: 0, joined: 'v:0' } });
      results.push([best.logMarginal, mean, sd]);
    }
    expectClose(results[0], results[1], 1e-9);
  });

  test.each([
    ['gp(t | g, x)', /give the groups once/],
    ['ar1(t | g, by = b)', /give the groups once/],
    ['ar1(t || g)', /give the groups once/],
    ['bym2(b / s)', /one set of areas/],
    ['bym2(s | g)', /one set of areas/],
  ])('%s is refused', (terms, message) => {
    const graph = terms.startsWith('bym2') ? { from: [0], to: [1] } : undefined;
    expect(() => specOf(terms, { graph })).toThrow(message);
  });
});

describe('a period', () => {
  const months = range(48).map((i) => 1 + (i % 12));
  const options = {
    formula: 'y ~ gp(t, kernel = "periodic", period = 12)',
    data: { t: months, y: months.map((month, i) => 10 + 3 * Math.sin(month / 2.4) + wobble(i) / 2) },
  };

  test('is held, unless it is freed', async () => {
    const { model, best } = await fitted(options);
    const { mean } = await predict(model, best, { at: { t: [1, 13] } });
    expect([best.hyper.period_gp_t, best.parameters]).toEqual([12, 4]);
    expectClose(mean[0], mean[1], 1e-8);
    expect(best.notes.find(({ code }) => code === 'period-held').remedies).toEqual([
      { option: 'fixed', of: 'period_gp_t', value: false },
    ]);
    const freed = await fitted({ ...options, hyper: { period_gp_t: { fixed: false } } });
    expectClose(freed.best.hyper.period_gp_t, 14.96, 1e-3);
  });

  test.each([
    [{}, 12, 1],
    [{ fixed: true }, 12, 1],
    [{ fixed: 6 }, 6, 0],
    [{ init: 11 }, undefined, 0],
    [{ prior: priors.uniform(13, 16) }, undefined, 0],
    [priors.uniform(13, 16), undefined, 0],
  ])('with the options %j is held at %s', (own, fixed, count) => {
    const entry = regression({ ...options, hyper: { period_gp_t: own } }).hyper.period_gp_t;
    expect([entry.fixed, entry.notes?.length ?? 0]).toEqual([fixed, count]);
  });
});

describe('the population', () => {
  const rows = range(80);
  const growth = {
    t: rows.map((i) => i % 10),
    chick: rows.map((i) => Math.floor(i / 10)),
    diet: rows.map((i) => (i < 40 ? 'a' : 'b')),
    y: rows.map(
      (i) => (i < 40 ? 3 : -2) * Math.sin((i % 10) / 1.5) + wobble(Math.floor(i / 10)) + wobble(i) / 4,
    ),
  };
  const at = { t: range(10), diet: 'b' };

  test("keeps a treatment's curve, and names what it leaves out", async () => {
    const { model, best } = await fitted({
      formula: 'y ~ diet + rw2(t, by = diet) + (1 | chick)',
      data: growth,
      reml: true,
    });
    const population = await predict(model, best, { at, population: true });
    const newChick = await predict(model, best, { at: { ...at, chick: 'new' } });
    expectClose(population.mean, newChick.mean, 1e-9);
    expectClose(
      population.sd.map((sd) => Math.hypot(sd, best.hyper.sd_chick)),
      newChick.sd,
      1e-7,
    );
    const means = range(10).map((step) =>
      range(4).reduce((total, k) => total + growth.y[40 + 10 * k + step] / 4, 0),
    );
    expectClose(
      population.mean.map((value, step) => value - means[step]),
      Array(10).fill(0),
      0.2,
    );
    expect(population.message).toBeUndefined();
    expect(population.notes).toEqual([
      expect.objectContaining({
        code: 'terms-left-out',
        text: expect.stringMatching(/leaves out \(1 \| chick\)\.$/),
      }),
    ]);
    await expect(predict(model, best, { at })).rejects.toThrow(/no column chick.*population: true/);
    await expect(predict(model, best, { at: { t: [1] } })).rejects.not.toThrow(/population/);
  });

  test.each([
    ['diet + ar1(t | diet)', true],
    ['rw1(t | diet)', true],
    ['t:diet + ar1(t | diet)', true],
    ['diet + ar1(t | chick)', false],
    ['chick + ar1(t | chick)', false],
    ['diet + ar1(t | diet:chick)', false],
    ['rw2(t | chick) + (1 | chick)', false],
  ])('in %s keeps the series: %s', (terms, isFixed) => {
    const { description } = regression({ formula: `y ~ ${terms}`, data: growth });
    expect(description.terms.find(({ series }) => series).groups.isFixed).toBe(isFixed);
  });

  test('is the same for a linear predictor', async () => {
    const level = linearPredictor({ formula: '~ diet + ar1(t | diet) + (1 | chick)', data: growth });
    const model = await build({
      data: { y: growth.y },
      hyper: { ...level.hyper, sigma: { fixed: 0.2 } },
      latent: level.latent,
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, level.value(theta, h), h.sigma),
    });
    const { population, newChick } = await derive(model, await optimize(model), (theta, h) => ({
      population: level.value(theta, h, { at, population: true }),
      newChick: level.value(theta, h, { at: { ...at, chick: 'new' } }),
    }));
    expectClose(population.estimate, newChick.estimate, 1e-9);
    expect(population.estimate[7] - population.estimate[2]).toBeGreaterThan(3);
  });
});

test.each([
  ['I(0 < x < 5)', /cannot be chained/],
  ['x - offset(t)', /offset\(-x\)/],
  ['I(b == "\\u0075")', /\\u has no meaning/],
])('%s, which R would read otherwise or not at all, is refused', (terms, message) => {
  expect(() => specOf(terms)).toThrow(message);
});

test('each term is described in plain data, and in a sentence if anything was chosen', () => {
  const graph = { from: [0, 1, 2], to: [1, 0, 5] };
  const { terms } = specOf('(x | g) + (b || t) + rw2(t | b) + gp(x, t, k = 20) + bym2(g)', {
    graph,
  }).description;
  expect(JSON.parse(JSON.stringify(terms))).toStrictEqual(terms);
  expect(terms).toMatchObject([
    {
      kind: 'groups',
      groups: { name: 'g', count: 3 },
      effects: { names: ['(Intercept)', 'x'], areCorrelated: true },
    },
    { kind: 'groups', effects: { areCorrelated: false } },
    {
      kind: 'rw2',
      series: { step: { size: 1 }, steps: 10 },
      constraints: ['sums to zero', 'has no linear trend'],
    },
    {
      kind: 'gp',
      process: { kernel: 'matern52', isotropic: false, knots: 25, approximation: 'cubic interpolation' },
    },
    { kind: 'bym2', map: { areas: 4, areasWithData: 3, pairs: 2, parts: 2 } },
  ]);
  expect(terms.map(({ summary }) => summary)).toEqual([
    undefined,
    expect.stringMatching(/lme4/),
    expect.stringMatching(/step of 1, which gives 10 times from 0 to 9; .*t, b and t:b were added/),
    expect.stringMatching(/matern52 kernel.*25 knots/),
    expect.stringMatching(/sum to zero in each of the graph's 2 connected parts/),
  ]);
});
