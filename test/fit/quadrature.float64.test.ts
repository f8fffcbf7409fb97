/** Adaptive Gauss–Hermite quadrature against brute force, finite differences and lme4. */
import * as tf from '@tensorflow/tfjs';
import {
  bootstrap,
  coefficients,
  compare,
  integrate,
  likelihoods,
  loadFit,
  optimize,
  optimizeEach,
  predict,
  profile,
  regression,
  saveFit,
} from '../../src/index.js';
import { solve } from '../../src/model/compiled/parts.js';
import { withQuadrature } from '../../src/model/compiled/quadrature.js';
import { CompiledModel } from '../../src/model/model.js';
import { analysisTest } from '../support/analyses.js';
import { longTest } from '../support/backend.js';
import { binaryClusters } from '../support/clusters.js';
import { codesOf, fitted } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, slope, sum } from '../support/numbers.js';
import { expectRows, PEERS, repeated, textOf } from '../support/peers.js';

const { data } = PEERS;
const PAIRS = { formula: 'y ~ x + (1 | g)', data: binaryClusters(150, 2, 3), likelihood: 'bernoulli' };

const withNodes = (model, nodes, work) => {
  const parts = CompiledModel.partsOf(model);
  const at = (own) => async (h) => (await solve(own, [h], [], { goal: 'gradient' }))[0];
  return withQuadrature(parts, nodes, (own) => work(at(own), (h) => parts.hyper.flatten('h', h)));
};

async function fitWith(options, quadrature) {
  const model = await build(regression(options));
  return { model, best: await optimize(model, { quadrature }) };
}

const SMALL = binaryClusters(6, 4, 2);

test('two correlated effects have the likelihood that a fine grid gives', async () => {
  const h = {
    beta: [0.2, 0.8],
    sd_g: [2, 1.5],
    cor_g: [
      [1, 0.5],
      [0.5, 1],
    ],
  };
  const grid = range(321).map((i) => (i - 160) / 20);
  const ofGroup = (group) => {
    let total = 0;
    for (const u of grid)
      for (const v of grid) {
        const etas = range(4).map(
          (j) => 0.2 + 2 * u + SMALL.x[4 * group + j] * (0.8 + 1.5 * (0.5 * u + Math.sqrt(0.75) * v)),
        );
        const logs = etas.map((eta, j) => -Math.log1p(Math.exp(SMALL.y[4 * group + j] ? -eta : eta)));
        total += Math.exp(sum(logs) - (u * u + v * v) / 2);
      }
    return Math.log(total / (400 * 2 * Math.PI));
  };
  const exact = sum(range(6).map(ofGroup));
  const model = await build(regression({ ...PAIRS, formula: 'y ~ x + (x | g)', data: SMALL }));
  const valueWith = (nodes) => withNodes(model, nodes, async (at, flat) => (await at(flat(h))).logMarginal);
  const laplace = (await model.marginal(h)).logMarginal;
  expect(Math.abs(laplace - exact)).toBeGreaterThan(0.05);
  expectClose(await valueWith(1), laplace, 1e-9);
  expectClose(await valueWith(40), exact, 1e-7);
});

const { y, g, x } = SMALL;
const byHand = (logLikelihood) => ({
  data: { y, g: Int32Array.from(g), x },
  hyper: { sd: { lower: 0, init: 1.5 }, level: { init: 0.3 }, power: { lower: 0, init: 0.8 } },
  covariance: (h) => tf.ones([6]).mul(h.sd.square()),
  mean: (h) => h.level,
  logLikelihood: (u, h, d) => logLikelihood(u.gather(d.g).add(d.x), h, d),
});
const tempered = (eta, h, d) => likelihoods.bernoulliLogit(d.y, eta).mul(h.power);

const CASES = {
  'a mean and a hyperparameter of the likelihood': [byHand(tempered), { sd: 1.5, level: 0.3, power: 0.8 }],
  'three effects': [
    regression({ formula: 'n ~ x + (x + z | g)', data, likelihood: 'negativeBinomial' }),
    {
      beta: [0.5, 0.2],
      sd_g: [0.8, 0.3, 0.5],
      cor_g: [
        [1, -0.5, 0.2],
        [-0.5, 1, 0.1],
        [0.2, 0.1, 1],
      ],
      dispersion: 3,
    },
  ],
  'a likelihood that is not log-concave': [
    regression({ formula: 'y ~ 1 + (x || g)', data, likelihood: 'studentT' }),
    { beta: [1], sd_g: [0.8, 0.3], sigma: 1, nu: 4 },
  ],
  'effects in two formulas': [
    regression({ formula: 'n ~ 1 + (1 | g)', zero: '~ 1 + (1 | g)', data, likelihood: 'poisson' }),
    { beta: [1.2], sd_g: 0.6, zero_beta: [-2], zero_sd_g: 1 },
  ],
  'groups of two sizes': [
    regression({
      formula: 'y ~ 1 + (1 | g/half)',
      data: { ...SMALL, half: range(24).map((i) => (i < 12 ? i % 2 : 0)) },
      likelihood: 'bernoulli',
    }),
    { beta: [0.1], sd_g_half: 1, sd_g: 1.5 },
  ],
};

test.each(Object.keys(CASES))('the gradient is that of three nodes, with %s', async (name) => {
  const [spec, h] = CASES[name];
  const model = await build(spec, { tolerance: 1e-12 });
  await withNodes(model, 3, async (at, flat) => {
    const point = flat(h);
    const { gradient, correction } = await at(point);
    expect(Math.abs(correction)).toBeGreaterThan(1e-3);
    // A correlation's two places move together, and its diagonal does not move.
    const direction = flat(
      JSON.parse(JSON.stringify(h), (key, value) =>
        typeof value !== 'number' ? value : value === 1 && h.cor_g ? 0 : Math.sin(7 * value) + 0.3,
      ),
    );
    const along = await slope(
      async (t) => (await at(point.map((value, i) => value + t * direction[i]))).logMarginal,
      2e-3,
    );
    expectClose(sum(Array.from(gradient, (each, i) => each * direction[i])), along, 1e-6);
  });
});

test('a likelihood that was summed by hand is taken apart, and one that cannot be is refused', async () => {
  const h = { sd: 1.5, level: 0.3, power: 0.8 };
  const solved = async (logLikelihood) =>
    withNodes(await build(byHand(logLikelihood)), 9, async (at, flat) => {
      const { logMarginal, gradient } = await at(flat(h));
      return [logMarginal, gradient];
    });
  const summed = (eta, { power }, d) => tf.dot(d.y.toFloat(), eta).sub(eta.softplus().sum()).mul(power);
  expectClose(await solved(summed), await solved(tempered), 1e-9);
  const hidden = (eta, own, d) => tempered(eta, own, d).add(eta.sum().square().mul(-1));
  await expect(solved(hidden)).rejects.toThrow(/6 latent values are tied together/);
});

test('nodes outside the support count for nothing', async () => {
  const rate = (eta, h, d) => likelihoods.poissonLog(d.y.add(3), eta.mul(h.power).add(4).log());
  await withNodes(await build(byHand(rate)), 25, async (at, flat) => {
    expect((await at(flat({ sd: 1.5, level: 0.3, power: 0.8 }))).gradient.every(Number.isFinite)).toBe(true);
  });
});

test("the maximum and a profile are glmer's", async () => {
  const expected = PEERS.quadrature;
  const { model, best } = await fitWith({ ...expected.model, data }, 25);
  expectClose([best.logMarginal, best.hyper.sd_g], [expected.logMarginal, expected.sd], 1e-5);
  expectRows(await coefficients(model, best), expected.coefficients, 1e-3);
  const { lower, upper, curve } = await profile(model, best, 'x');
  expectClose([lower, upper], expected.profile, 1e-3);
  expectClose(Math.max(...curve.map(({ logMarginal }) => logMarginal)), best.logMarginal, 1e-8);
});

for (const name of ['quadrature-bacteria', 'quadrature-mothers'])
  analysisTest(
    name,
    "has glmer's maximum",
    async ({ formula, likelihood, data: own, quadrature, ...expected }) => {
      const { model, best } = await fitWith({ formula, likelihood, data: own }, quadrature);
      expectClose(
        [best.logMarginal, Object.values(best.hyper)[1]],
        [expected.logMarginal, expected.sd],
        1e-5,
      );
      expectRows(await coefficients(model, best), expected.coefficients, 1e-3);
    },
  );

test('a poor approximation names the remedy, and too few nodes say so', async () => {
  const { model, best: laplace } = await fitted(PAIRS);
  expect(laplace.message).toMatch(/approximation is poor.*Fit with `quadrature: 25`/);
  const few = await optimize(model, { quadrature: 3 });
  const enough = await optimize(model, { quadrature: 41 });
  expect(few.message).toMatch(/3 nodes an axis, and that is too few.*`quadrature: 9`/);
  expect(enough.message).toBeUndefined();
  expect(textOf(enough, 'quadrature')).toMatch(/41 nodes an axis\. With 85/);
  expect(enough.hyper.sd_g).toBeGreaterThan(1.2 * laplace.hyper.sd_g);
  expect(() => compare(laplace, enough)).toThrow(/One fit is by quadrature.*`quadrature: 41`/);
  const plain = await fitted({ ...PAIRS, formula: 'y ~ x' });
  expectClose(
    compare(plain.best, enough).statistic,
    2 * (enough.logMarginal - plain.best.logMarginal),
    1e-12,
  );
});

test('it goes with weights, saving, new data, many outcomes and the bootstrap', async () => {
  const own = binaryClusters(40, 3, 2);
  const weights = own.y.map((_, row) => 1 + (row % 2));
  const weighted = await fitWith({ ...PAIRS, data: own, weights }, 15);
  expectClose(
    weighted.best.hyper,
    (await fitWith({ ...PAIRS, data: repeated(own, weights) }, 15)).best.hyper,
    1e-4,
  );

  const { model, best } = await fitWith({ ...PAIRS, data: own }, 15);
  const loaded = await loadFit(await saveFit(model, best));
  expect(String(loaded.subject)).toBe(String(best));
  const { mean } = await predict(loaded.model, loaded.subject, {
    at: { x: 0 },
    population: true,
    scale: 'link',
  });
  loaded.model.dispose();
  expectClose(mean, best.hyper.beta[0], 1e-12);

  const gaps = own.y.with(5, NaN);
  const fits = await optimizeEach(model, { y: [own.y, gaps] }, { quadrature: 15 });
  const alone = await fitWith({ ...PAIRS, data: { ...own, y: gaps }, dropMissing: true }, 15);
  expectClose(
    fits.map(({ logMarginal }) => logMarginal),
    [best.logMarginal, alone.best.logMarginal],
    1e-8,
  );

  // One seed gives the same data sets, on which the Laplace approximation finds smaller sds.
  const { quadrature, quadratureCorrection, ...rest } = best;
  const asLaplace = { ...rest, logMarginal: best.logMarginal - quadratureCorrection };
  const sdOf = async (optimum) =>
    sum((await bootstrap(model, optimum, { draws: 12, seed: 1 })).draws['sd_(Intercept)|g']);
  expect(quadrature).toBe(15);
  expect(await sdOf(best)).toBeGreaterThan(1.03 * (await sdOf(asLaplace)));
});

longTest("integrate's correction is by quadrature where it can be", async () => {
  const options = { ...PAIRS, data: binaryClusters(60, 2, 2) };
  const model = await build(regression(options));
  const corrected = await integrate(model, { correct: true, seed: 1 });
  expect(textOf(corrected, 'quadrature')).toMatch(/25 nodes/);
  expect((await integrate(model, { quadrature: 25, seed: 1 })).summary()).toEqual(corrected.summary());
  expect(codesOf(await integrate(model, { quadrature: 2, seed: 1, ess: 200 }))).toContain('few-nodes');
  const laplace = await integrate(model, { seed: 1 });
  const [sd, biased] = [corrected, laplace].map((fit) => fit.summary()['sd_(Intercept)|g']);
  expect(sd.mean).toBeGreaterThan(biased.mean + 4 * sd.mcse);
});

test('what cannot be split into small groups is refused with the reason', async () => {
  const crossed = { formula: 'b ~ 1 + (1 | g) + (1 | h)', data, likelihood: 'bernoulli' };
  await expect(fitWith(crossed, 5)).rejects.toThrow(
    /at most 3 effects.*20 latent values are tied together.*crossed/,
  );
  await expect(fitWith({ ...PAIRS, reml: true }, 5)).rejects.toThrow(/REML.*Fit without `reml`/);
  await expect(fitWith({ ...crossed, formula: 'b ~ 1 + (x + z + e | g)' }, 5)).rejects.toThrow(
    /4 latent values/,
  );
  await expect(fitWith({ ...PAIRS, formula: 'y ~ 1 + (x + I(x^2) | g)' }, 100)).rejects.toThrow(
    /limit is 33,554,432/,
  );
  await expect(fitWith(PAIRS, 0)).rejects.toThrow(/from 1 to 100/);
  const { best } = await fitWith({ formula: 'y ~ x + (1 | g)', data }, 5);
  expect(textOf(best, 'quadrature')).toMatch(/exact for this model/);
});
