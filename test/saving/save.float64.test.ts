/** A fit that is saved and loaded gives what the first gave. */
import { readFileSync } from 'node:fs';
import {
  advi,
  coefficients,
  compare,
  covariances,
  gaussianProcess,
  integrate,
  loadFit,
  optimize,
  predict,
  priors,
  regression,
  residuals,
  sample,
  saveFit,
} from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { fromJson, toJson } from '../../src/saving/json.js';
import { longTest } from '../support/backend.js';
import { BASE, build } from '../support/models.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const uniform = uniformStream(3);
const DATA = {
  y: range(24).map((i) => 5 + (i % 6) + 2 * Math.floor(i / 6) + uniform()),
  count: range(24).map((i) => (i * 7) % 5),
  x: range(24).map((i) => (i === 5 ? null : i % 6)),
  g: range(24).map((i) => 'abcd'[Math.floor(i / 6)]),
  day: range(24).map((i) => new Date(Date.UTC(2021, 0, 1 + (i % 6)))),
  id: range(24).map((i) => 2n ** 60n + BigInt(i % 4)),
  secret: range(24).map((i) => `name ${i}`),
};
const MIXED = { formula: 'y ~ x + (1 | g)', data: DATA, dropMissing: true };

const loaded = [];
afterEach(() => loaded.splice(0).forEach(({ model }) => model.dispose()));
async function reloaded(model, subject, spec) {
  loaded.push(await loadFit(await saveFit(model, subject), spec, { threads: 1 }));
  return loaded.at(-1);
}

test('JSON keeps what is not finite, dates and big integers', () => {
  const value = { a: [NaN, -Infinity, null, 1e-310], b: new Date(5), c: 10n ** 30n, date: 'text' };
  expect(fromJson(toJson(value))).toEqual(value);
});

test.each([
  ['missing cells', {}],
  ['REML', { reml: true }],
  ['weights as numbers, some of them 0', { weights: range(24).map((i) => i % 3) }],
  ['a prior and a held value', { hyper: { sd_g: priors.gamma(2, 0.123456), beta: { fixed: [null, 1] } } }],
  ['dates, long ids and a dispersion', { formula: 'y ~ day + (1 | id)', dispersion: '~ g' }],
  ['exposure and extra zeros', { formula: 'count ~ 1', likelihood: 'poisson', exposure: 'y', zero: '~ 1' }],
  ['a graph', { formula: 'y ~ poly(x, 2) + bym2(g)', graph: { from: ['a', 'b', 'c'], to: ['b', 'c', 'd'] } }],
])('the optimum of a formula with %s', async (_, options) => {
  const model = await build(regression({ ...MIXED, ...options }));
  const best = await optimize(model);
  const again = await reloaded(model, best);
  expect(again.subject).toEqual(best);
  expect(String(again.subject)).toBe(String(best));
  expect(again.model.description).toEqual(model.description);
  const at = [{ x: 2.5, g: 'b', y: 1, day: new Date('2021-02-01'), id: 7n }];
  for (const where of [{}, { at }])
    expect(await predict(again.model, again.subject, where)).toEqual(await predict(model, best, where));
});

test('the file says that it holds the data, and holds only the columns that the model reads', async () => {
  const model = await build(regression(MIXED));
  const text = await saveFit(model, await optimize(model));
  expect(JSON.parse(text)).toMatchObject({
    format: 1,
    notice: expect.stringMatching(/holds a fit and its data: every row of y, x and g\./),
  });
  expect(text).not.toMatch(/secret|name 1/);
});

test("a file's labels and notes are kept", async () => {
  const { columns } = await readTable('y;g\n1,5;007\n2,5;007\n4;1,1\n5;1,1\n9;1,10\n7;1,10');
  const model = await build(regression({ formula: 'y ~ (1 | g)', data: columns }));
  const best = await optimize(model);
  const again = await reloaded(model, best);
  expect(again.model.description).toEqual(model.description);
  expect((await coefficients(again.model, again.subject, { of: 'g' })).map(({ name }) => name)).toHaveLength(
    3,
  );
  expect(await residuals(again.model, again.subject)).toEqual(await residuals(model, best));
  expect(compare(best, again.subject)).toEqual(compare(best, best));
});

longTest.each([
  ['integrate', (model) => integrate(model, { seed: 1, draws: 100, ess: 200 })],
  ['pooled NUTS', (model) => sample(model, { seed: 1, chains: 8, adapt: 'pooled', warmup: 60, draws: 20 })],
  ['joint NUTS', (model) => sample(model, { seed: 1, chains: 2, warmup: 60, draws: 30, marginalize: false })],
  ['ADVI', (model) => advi(model, { seed: 1, draws: 100 })],
])('a posterior by %s', async (_, run) => {
  const model = await build(regression(MIXED));
  const fit = await run(model);
  const { subject } = await reloaded(model, fit);
  expect({ ...subject }).toEqual({ ...fit });
  expect(String(subject)).toBe(String(fit));
  expect(subject.summary({ level: 0.8 })).toEqual(fit.summary({ level: 0.8 }));
  expect(await subject.latent({ hyperDraws: 20 })).toEqual(await fit.latent({ hyperDraws: 20 }));
});

test('a Gaussian process needs no spec', async () => {
  const options = {
    x: [0, 1, 2, 3, 5],
    y: [2, 0, 5, 6, 1],
    likelihood: 'poisson',
    exposure: 2,
    hyper: { rho: { fixed: 2 } },
  };
  const model = await build(gaussianProcess(options));
  const best = await optimize(model);
  const again = await reloaded(model, best);
  expect(await predict(again.model, again.subject, { at: { x: [4] } })).toEqual(
    await predict(model, best, { at: { x: [4] } }),
  );
});

describe('a spec that was written by hand', () => {
  const SPEC = { ...BASE, hyper: { alpha: priors.logNormal(0, 1), rho: priors.logNormal(0, 1) } };
  let text;
  beforeAll(async () => {
    const model = await build(SPEC);
    text = await saveFit(model, await optimize(model));
  });

  test('is needed, and the file holds no data', async () => {
    expect(JSON.parse(text).notice).toMatch(/without its data/);
    await expect(loadFit(text)).rejects.toThrow(/does not hold its model/);
    loaded.push(await loadFit(text, SPEC));
    expect(loaded[0].subject.status).toBe('converged');
  });

  test.each([
    [
      { hyper: { ...SPEC.hyper, extra: {} } },
      /hyperparameters are alpha, rho and extra, in place of alpha and rho/,
    ],
    [{ hyper: { ...SPEC.hyper, rho: { fixed: 1 } } }, /it estimates alpha, in place of/],
    [{ hyper: { ...SPEC.hyper, rho: priors.logNormal(0, 2) } }, /its priors/],
    [{ data: { ...BASE.data, y: [2, 1, 5] } }, /its observations/],
    [{ data: { ...BASE.data, x: [0, 1, 2.45] } }, /its log marginal/],
    [{ data: { x: [0, 1], y: [2, 0] } }, /2 latent values, in place of 3/],
    [{ covariance: (h, a, b) => covariances.matern52(a.x, b.x, h.alpha, h.rho) }, /its log marginal/],
  ])('refuses another, %#', (change, message) =>
    expect(loadFit(text, { ...SPEC, ...change })).rejects.toThrow(message),
  );
});

test.each([
  [
    'a prior of its own',
    () => regression({ ...MIXED, hyper: { sigma: { ...priors.halfNormal(1), logDensity: (x) => x.neg() } } }),
  ],
  ['a joint prior', () => ({ ...regression(MIXED), logPrior: (h) => h.sigma.neg() })],
])('a formula with %s opens only with its spec', async (_, specOf) => {
  const model = await build(specOf());
  const best = await optimize(model);
  await expect(reloaded(model, best)).rejects.toThrow(/does not hold its model/);
  await expect(reloaded(model, best, regression(MIXED))).rejects.toThrow(/its priors/);
  expect((await reloaded(model, best, specOf())).subject).toEqual(best);
});

test("another model's result, and a file that is damaged or too new, are refused", async () => {
  const model = await build(regression(MIXED));
  const other = await build(regression({ ...MIXED, data: { ...DATA, y: DATA.y.toReversed() } }));
  await expect(saveFit(model, await optimize(other))).rejects.toThrow(/another model/);
  await expect(saveFit(model, await advi(other, { seed: 1, draws: 50 }))).rejects.toThrow(/another model/);
  await expect(saveFit(model, {})).rejects.toThrow(/must be the result of/);
  const text = await saveFit(model, await optimize(model));
  for (const [changed, message] of [
    [text.slice(0, -20), /damaged/],
    [text.replace('"iterations":', '"iterations":1'), /damaged/],
    [text.replace('"format": 1', '"format": 2'), /format 2, which needs a later/],
    ['{"format": 1}', /not a fit that/],
    ['null', /not a fit that/],
    [JSON.parse(text), /the text that saveFit gave/],
  ])
    await expect(loadFit(changed)).rejects.toThrow(message);
  loaded.push(await loadFit(`\ufeff${JSON.stringify(JSON.parse(text), undefined, 1)}`));
  expect(loaded[0].subject.status).toBe('converged');
});

test.each(['optimum', 'posterior'])(
  'the %s of format 1 opens, with the predictions that it gave',
  async (name) => {
    const folder = 'test/fixtures/saved-fit-1';
    loaded.push(await loadFit(readFileSync(`${folder}/${name}.json`, 'utf8')));
    const [{ model, subject }] = loaded;
    const { at, ...expected } = JSON.parse(readFileSync(`${folder}/predictions.json`, 'utf8'));
    const { mean, sd } = await predict(model, subject, { at });
    expectClose([mean, sd], expected[name], 1e-6);
  },
);
