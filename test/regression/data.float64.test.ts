/** What a regression makes of its columns, and what it says about them. */
import { integrate, linearPredictor, predict, regression } from '../../src/index.js';
import { explain } from '../../src/regression/explain.js';
import { fitted, GROUPED, valueAt } from '../support/formulas.js';
import { expectClose, range, sum } from '../support/numbers.js';

const { N, x, e, g, f, counts } = GROUPED;

const y = f.map((value, i) => value + 0.3 * e[i]);

test('groups may be text, any numbers, long integers, booleans or dates', async () => {
  const codes = range(N).map((i) => i % 2);
  const values = [];
  for (const labels of [
    ['a', 'b'],
    [-0.5, 1e9],
    [20240101000000001n, 20240101000000002n],
    [false, true],
    [new Date(0), new Date(1)],
  ])
    values.push(
      await valueAt(
        { formula: 'y ~ (1 | k)', data: { y, k: codes.map((code) => labels[code]) } },
        { beta: [0], sd_k: 1, sigma: 1 },
      ),
    );
  expect(new Set(values).size).toBe(1);
});

test('nested groups are the crossed ones of their pairs, and levels go by code point', async () => {
  const inner = range(N).map((i) => ['😀', 'ｚ', 'Z', 'a', 'é'][i % 5]);
  const data = { y, g, inner, pair: g.map((label, i) => label + inner[i]) };
  const h = { beta: [0], sd_g: 0.7, sigma: 0.4 };
  expectClose(
    await valueAt({ formula: 'y ~ (1 | g/inner)', data }, { ...h, sd_g_inner: 0.3 }),
    await valueAt({ formula: 'y ~ (1 | g) + (1 | pair)', data }, { ...h, sd_pair: 0.3 }),
    1e-12,
  );
  expect(linearPredictor({ formula: '~ 0 + inner', data }).names).toEqual(
    ['Z', 'a', 'é', 'ｚ', '😀'].map((level) => `inner${level}`),
  );
});

test('aliased columns are dropped and named, and rows that need them get no prediction', async () => {
  const data = { y, x, twice: x.map((value) => 2 * value + 1) };
  const { model, best } = await fitted({ formula: 'y ~ x + twice', data });
  expect([best.hyper.beta.length, best.message]).toEqual([
    2,
    expect.stringMatching(/Dropped twice.*aliased/),
  ]);
  const { mean, message } = await predict(model, best, { at: { x: [1, 1], twice: [3, 4] } });
  expect(mean).toEqual([expect.closeTo(sum(best.hyper.beta), 10), NaN]);
  expect(message).toMatch(/1 of the rows.*aliased/);
  expect((await integrate(model, { seed: 1 })).warnings[0]).toMatch(/Dropped twice/);
});

test('a singular fit and separation are said in plain words', async () => {
  const same = range(N).map((i) => Math.floor(i / 6));
  expect((await fitted({ formula: 'same ~ (1 | g)', data: { same, g } })).best.message).toMatch(
    /^Singular fit: in \(1 \| g\)/,
  );
  const fanned = same.map((t, i) => (i % 6) * (1 + t) + Math.sin(t));
  const together = await fitted({ formula: 'y ~ t + (t | g)', data: { g, t: same, y: fanned } });
  expect(together.best.message).toMatch(/Singular fit.*perfectly correlated/);
  const events = counts.map((count, i) => i % 6 > 0 && count > 2 && i % 7 > 0);
  const { best } = await fitted({
    formula: 'events ~ x + relevel(g, "g3")',
    data: { events, x, g },
    likelihood: 'binomial',
  });
  expect(best.message).toMatch(/^Separation in relevel\(g, "g3"\):/);
});

test('a search that is stuck claims no singular fit', async () => {
  const { model, best } = await fitted({ formula: 'y ~ (1 | g)', data: { y, g } });
  const extremes = { atBounds: ['sd_(Intercept)|g'], runningOff: new Map() };
  const messageOf = async (status) => (await explain(model, { ...best, status }, extremes)).message ?? '';
  expect(await messageOf('converged')).toMatch(/Singular fit/);
  expect(await messageOf('line-search-failed')).not.toMatch(/Singular fit/);
});

test.each([[null], [NaN], [undefined], ['NA'], ['']])(
  'a missing %p is refused with a count, or dropped with a note',
  async (gap) => {
    const options = { formula: 'y ~ x', data: { y, x: x.with(3, gap).with(7, gap), unused: [null] } };
    expect(() => regression(options)).toThrow(/x \(2\).*2 of 60 rows.*index 3.*dropMissing/);
    const { model, best } = await fitted({ ...options, dropMissing: true });
    expect([best.hyper.beta.length, best.message]).toEqual([
      2,
      'Dropped 2 of 60 rows, for missing values in x (2).',
    ]);
    const { mean } = await predict(model, best);
    expect([mean.length, mean[3], mean[4]]).toEqual([
      N,
      NaN,
      expect.closeTo(best.hyper.beta[0] + best.hyper.beta[1] * x[4], 10),
    ]);
  },
);

test('numbers as text never become a factor in silence', async () => {
  const text = x.map((value) => value.toFixed(1));
  const withText = (cells, options) => ({ formula: 'y ~ x', data: { y, x: cells }, ...options });
  expect(() => regression(withText(text.with(2, 'NA')))).toThrow(/missing values in x/);
  expect(() => regression(withText(text.with(2, '<0.1')))).toThrow(/mostly numbers, but also "<0.1"/);
  expect(linearPredictor({ formula: '~ x', data: { x: text } }).notes[0]).toMatch(/numbers as text.*factor/);
});

test('labels that look alike are pointed out', () => {
  const { notes } = linearPredictor({ formula: '~ (1 | g)', data: { g: g.with(0, 'G0.') } });
  expect(notes).toEqual([expect.stringMatching(/"G0\." and "g0", which look alike/)]);
});

test('a covariate may have the name of a hyperparameter', async () => {
  const { best } = await fitted({ formula: 'y ~ sigma', data: { y, sigma: x } });
  expect(best.covariance.names).toEqual(['(Intercept)', 'sigma_2', 'sigma']);
});

test.each([
  [{ likelihood: 'poisson' }, /index 0: y must be a whole number.*"normal" would take/],
  [{ formula: 'y ~ log(x)' }, /log\(x\) is NaN, but must be finite/],
  [{ data: { y, x: x.slice(1) } }, /y has 60 values, but x has 59/],
  [{ data: [[1, 2]] }, /data\[0\] must be an object/],
  [{ data: { y, x: x.with(5, '0.3') } }, /index 5: x holds "0.3"/],
  [{ data: { x, y: y.map(() => 3) } }, /does not vary/],
  [{ formula: '~ x' }, /outcome must come before/],
  [{ formula: 'y ~ (1 | k)', data: { y, k: y.map(() => 'a') } }, /only one level/],
  [{ zero: '~ 1' }, /takes no extra zeros/],
  [{ dispersion: 'y ~ x' }, /nothing before the ~/],
  [{ data: { x, y: counts }, likelihood: 'poisson', dispersion: '~ x' }, /no dispersion/],
  [{ data: { x, y: counts }, likelihood: 'binomial' }, /needs its trials/],
  [{ data: { x, y: counts }, likelihood: 'binomial', trials: 2 }, /trials - y must be a whole number/],
  [{ data: { x, y: counts }, likelihood: 'poisson', exposure: 0 }, /exposure must be positive/],
  [{ likelihood: 'studentT', censored: 0 }, /takes no censored/],
  [{ weights: x }, /weights must be at least 0/],
  [{ weights: 'w' }, /no column w/],
  [{ graph: { from: [1], to: [2] } }, /no term reads it/],
  [{ hyper: { tau: {} } }, /unknown key "tau"\. It takes: beta, sigma/],
])('bad options are refused: %#', (options, message) => {
  expect(() => regression({ formula: 'y ~ x', data: { x, y }, ...options })).toThrow(message);
});
