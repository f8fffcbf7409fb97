/** What `gaussianProcess` says about itself, and what it shares with a formula. */
import { gaussianProcess, optimize, regression } from '../../src/index.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

const e = (i) => Math.round(1000 * Math.sin(1.7 * i * i + i)) / 1000;

const x = range(48).map((i) => 1 + (i % 12));
const y = x.map((t, i) => 10 + 3 * Math.sin(t / 2.4) + e(i) / 2);

test('a period is only a start, and the description says so unless it is held', async () => {
  const options = { x, y, kernel: 'periodic', period: 12 };
  const spec = gaussianProcess(options);
  expect(spec.description.notes).toMatchObject([
    { code: 'period-estimated', level: 'note', remedies: [{ option: 'fixed', of: 'period' }] },
  ]);
  const best = await optimize(await build(spec), { starts: 1 });
  expect(best.hyper.period).toBeGreaterThan(12.5);

  for (const held of [
    gaussianProcess({ ...options, hyper: { period: { init: 13, fixed: true } } }),
    { ...spec, hyper: { ...spec.hyper, period: { fixed: 13 } } },
  ]) {
    const { notes, hyper } = (await build(held)).description;
    expect(notes).toEqual([]);
    expect(hyper).toContainEqual({ name: 'period', fixed: { period: 13 } });
  }
});

test('the description is plain data, with the inputs, the likelihood and the kernel', () => {
  const { description } = gaussianProcess({
    x: x.map((t, i) => [t, e(i)]),
    y: x,
    likelihood: 'poisson',
    exposure: 2,
  });
  expect(JSON.parse(JSON.stringify(description))).toEqual(description);
  expect(description).toMatchObject({
    kind: 'gaussianProcess',
    likelihood: { name: 'poisson', link: 'log', isDefault: false },
    kernel: 'matern52',
    columns: ['y', 'x[0]', 'x[1]', 'exposure'].map((name) => ({ name, kind: 'numbers' })),
    terms: [
      { summary: expect.stringMatching(/matern52 kernel and a length scale for each of its 2 inputs/) },
    ],
  });
  expect(gaussianProcess({ x, y }).description.likelihood).toEqual({
    name: 'normal',
    link: 'identity',
    isDefault: true,
    isDiscrete: false,
  });
});

test.each([
  ['normal', { sigma: 0.5 }],
  ['logNormal', { sigma: 0.5 }],
  ['weibull', { shape: 3 }],
])('%s is censored on either side, and has its default priors, as in a formula', async (likelihood, own) => {
  const common = { likelihood, censored: range(48).map((i) => (i % 3) - 1) };
  const process = gaussianProcess({ ...common, x, y });
  const formula = regression({ ...common, formula: 'y ~ gp(x)', data: { x, y } });
  const found = await (await build(process)).marginal({ mean: 3, alpha: 4, rho: 2, ...own });
  const wanted = await (await build(formula)).marginal({ beta: [3], sd_gp_x: 4, rho_gp_x: 2, ...own });
  expectClose(found.logMarginal, wanted.logMarginal, 1e-7);
  const [name] = Object.keys(own);
  expect(process.hyper[name].prior.description).toBe(formula.hyper[name].samplingPrior.description);
});

test('a side that is not 0, 1 or −1 is refused, as is a column that the likelihood does not take', async () => {
  await expect(build(gaussianProcess({ x, y, censored: x }))).rejects.toThrow(/censored\[1\] must be 0 or 1/);
  expect(() => gaussianProcess({ x, y, trials: 3 })).toThrow(/the normal likelihood takes no trials/);
  expect(() => gaussianProcess({ x, y, period: 3 })).toThrow(/no other takes one. Leave `period` out/);
});
