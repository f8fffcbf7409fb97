/** The Gauss–Newton curvature, against the same approximation in plain numbers, and with the rest of the library. */
import * as tf from '@tensorflow/tfjs';
import jStat from 'jstat';
import { compare, fields, likelihoods, loadFit, optimize, optimizeEach, saveFit } from '../../src/index.js';
import { isFast, longFit, tolerance } from '../support/backend.js';
import { BASE, build, expectMarginal } from '../support/models.js';
import { expectClose, range, slope, sum } from '../support/numbers.js';

const GROUPS = 8;
const ROWS = range(3 * GROUPS);
const time = ROWS.map((row) => 1 + 2 * (row % 3));
const group = ROWS.map((row) => Math.floor(row / 3));
const measured = ROWS.map(
  (row) => 5 * Math.exp(-0.3 * time[row] * Math.exp(Math.sin(3 * group[row]) / 2)) + Math.sin(row ** 2) / 4,
);
const LIMIT = 0.8;
const DATA = {
  time,
  group: Int32Array.from(group),
  y: measured.map((y) => Math.max(y, LIMIT)),
  side: measured.map((y) => (y < LIMIT ? -1 : 0)),
  weight: ROWS.map((row) => [1, 2, 1, 0, 1][row % 5]),
};
const POINT = { rate: 0.35, tau: 0.5, sigma: 0.2 };
const GAUSS_NEWTON = { curvature: 'gauss-newton' };

const SPEC = {
  data: DATA,
  hyper: Object.fromEntries(Object.entries(POINT).map(([name, init]) => [name, { lower: 0, init }])),
  latent: (h) => ({ u: fields.independent(GROUPS, h.tau) }),
  logLikelihood({ u }, h, d) {
    const mean = u.exp().mul(h.rate).gather(d.group).mul(d.time).neg().exp().mul(5);
    return likelihoods.normal(d.y, mean, mean.mul(0.1).add(h.sigma), d.side).mul(d.weight);
  },
};

const difference = (f, x, step = 1e-4) => (f(x + step) - f(x - step)) / (2 * step);
const logCdf = (z) => Math.log(jStat.normal.cdf(z, 0, 1));

function groupByHand(rows, { rate, tau, sigma }) {
  const mean = (row) => (u) => 5 * Math.exp(-rate * Math.exp(u) * time[row]);
  const sd = (row) => (u) => sigma + 0.1 * mean(row)(u);
  const z = (row) => (u) => (DATA.y[row] - mean(row)(u)) / sd(row)(u);
  const term = (row, u) =>
    DATA.side[row] ? logCdf(z(row)(u)) : Math.log(jStat.normal.pdf(z(row)(u), 0, 1) / sd(row)(u));
  const psi = (u) => sum(rows.map((row) => DATA.weight[row] * term(row, u))) - (u / tau) ** 2 / 2;
  let mode = range(41)
    .map((i) => i / 20 - 1)
    .reduce((a, b) => (psi(b) > psi(a) ? b : a));
  for (let step = 0; step < 20; step++)
    mode -= difference(psi, mode) / difference((u) => difference(psi, u), mode);
  function information(row) {
    if (!DATA.side[row])
      return (difference(mean(row), mode) ** 2 + 2 * difference(sd(row), mode) ** 2) / sd(row)(mode) ** 2;
    return -difference((x) => difference(logCdf, x), z(row)(mode)) * difference(z(row), mode) ** 2;
  }
  const W = sum(rows.map((row) => DATA.weight[row] * information(row)));
  return { logMarginal: psi(mode) - Math.log1p(W * tau ** 2) / 2, mode, sd: (W + tau ** -2) ** -0.5 };
}

const byHand = (h) =>
  range(GROUPS).map((g) =>
    groupByHand(
      ROWS.filter((row) => group[row] === g),
      h,
    ),
  );
const valueByHand = (h) => sum(byHand(h).map(({ logMarginal }) => logMarginal));

test.each(isFast ? ['auto', 'sqrt-w', 'lu'] : ['auto'])(
  'with weights and censoring, solver %s gives its value, slopes and sds',
  async (solver) => {
    expect(DATA.side).toContain(-1);
    const model = await build(SPEC, { ...GAUSS_NEWTON, solver });
    const result = await model.marginal(POINT);
    const gradient = {};
    for (const [name, value] of Object.entries(POINT))
      gradient[name] = await slope((by) => valueByHand({ ...POINT, [name]: value + by }), 5e-3);
    expectMarginal(result, valueByHand(POINT));
    // The slopes by hand are differences of differences.
    expectClose(result.gradient, gradient, Math.max(tolerance.gradient, 2e-5));
    expect(result.notes.map(({ code }) => code)).toContain('gauss-newton');
    const { mean, sd } = await model.latent(POINT);
    expectClose(
      [mean, sd],
      [byHand(POINT).map(({ mode }) => mode), byHand(POINT).map((each) => each.sd)],
      tolerance.gradient,
    );
  },
);

test('a model that cannot have it is refused, with the reason', async () => {
  await expect(build(BASE, GAUSS_NEWTON)).rejects.toThrow(/act only through likelihoods.normal/);
  const penalised = (theta, h, d) => SPEC.logLikelihood(theta, h, d).sum().sub(theta.u.square().sum());
  await expect(build({ ...SPEC, logLikelihood: penalised }, GAUSS_NEWTON)).rejects.toThrow(
    /act only through/,
  );
  const tied = {
    covariance: () => tf.ones([40]),
    logLikelihood: (theta) => likelihoods.normal(1, theta.sum().exp(), 1),
  };
  await expect(build(tied, GAUSS_NEWTON)).rejects.toThrow(/at most 32 latent values, and here 40/);
  await expect(build(SPEC, { ...GAUSS_NEWTON, solver: 'iterative' })).rejects.toThrow(
    /a solver with a factor/,
  );
});

longFit(
  'it is saved with a fit, warned of in a comparison, and makes no difference to quadrature',
  async () => {
    const model = await build(SPEC, GAUSS_NEWTON);
    const plain = await build(SPEC);
    const best = await optimize(model);
    expect(best).toMatchObject({ status: 'converged', curvature: 'gauss-newton' });
    const loaded = await loadFit(await saveFit(model, best), SPEC);
    expectClose((await loaded.model.marginal(best.hyper)).logMarginal, best.logMarginal, tolerance.value);
    loaded.model.dispose();
    expect(compare(best, await optimize(plain)).warnings.join()).toMatch(
      /Only some of the fits have the Gauss–Newton/,
    );

    const exact = await optimize(model, { quadrature: 41 });
    const expected = await optimize(plain, { quadrature: 41 });
    expectClose([exact.logMarginal, exact.hyper], [expected.logMarginal, expected.hyper], 1e-4);
    // One node is the approximation itself, so the gradient of the correction must vanish.
    expectClose((await optimize(model, { quadrature: 1 })).hyper, best.hyper, 1e-5);
    const [again] = await optimizeEach(model, { y: [DATA.y] });
    expectClose(again.logMarginal, best.logMarginal, tolerance.value);
  },
);

longFit('with two nodes, the gradient of the quadrature leads to the maximum of its values', async () => {
  const model = await build(SPEC, GAUSS_NEWTON);
  const best = await optimize(model, { quadrature: 2 });
  const heldAt = async (by) => {
    const point = { ...best.hyper, tau: best.hyper.tau + by };
    const hyper = Object.fromEntries(Object.entries(point).map(([name, fixed]) => [name, { fixed }]));
    return (await optimize(await build({ ...SPEC, hyper }, GAUSS_NEWTON), { quadrature: 2 })).logMarginal;
  };
  expect(Math.abs((await heldAt(1e-3)) - (await heldAt(-1e-3))) / 2e-3).toBeLessThan(1e-3);
});
