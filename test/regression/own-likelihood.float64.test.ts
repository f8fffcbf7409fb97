/** One's own likelihood in a formula: against the built-in ones, against R, and where it must refuse. */
import {
  anova,
  bootstrap,
  coefficients,
  compare,
  integrate,
  lgamma,
  likelihoods,
  loadFit,
  loo,
  marginalMeans,
  optimizeEach,
  predict,
  priors,
  regression,
  residuals,
  root,
  saveFit,
  simulate,
} from '../../src/index.js';
import { report } from '../../src/report/index.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted, rowsOf, valueAt } from '../support/formulas.js';
import { expectClose, range, sum } from '../support/numbers.js';
import {
  DATA,
  GENERALISED_POISSON,
  inverseGaussianWith,
  normalWith,
  POISSON,
} from '../support/own-likelihoods.js';

const N = DATA.x.length;
const formula = 'count ~ x + arm + (1 | g)';
const SMALL = rowsOf(DATA, range(45));
const at = { x: [-1, 2], arm: ['a', 'b'], g: ['g1', 'new'] };

const columns = ({ mean, sd, lower, upper }) => [mean, sd, lower, upper];
const numbersIn = (rows) => rows.map((row) => Object.values(row).filter((x) => Number.isFinite(x)));
const summed = (own) => ({ ...own, logLikelihood: (...args) => own.logLikelihood(...args).sum() });
const specFor = (likelihood, options = {}) => regression({ formula, data: SMALL, likelihood, ...options });
const specValue = (likelihood, h, options = {}) =>
  valueAt({ formula, data: SMALL, likelihood, ...options }, h);

const H = { beta: [1, 0.3, 0.1], sd_g: 0.4 };

const NEGATIVE_BINOMIAL = {
  hyper: { dispersion: { lower: 0 } },
  logLikelihood: (y, eta, h) => likelihoods.negativeBinomialLog(y, eta, h.dispersion),
};

const LOG_NORMAL = {
  hyper: { sigma: { lower: 0 } },
  logLikelihood: (y, eta, h) => likelihoods.logNormal(y, eta, h.sigma),
};

const BINOMIAL = {
  logLikelihood: (y, eta, _, { trials }) =>
    lgamma(trials.add(1))
      .sub(lgamma(y.add(1)))
      .sub(lgamma(trials.sub(y).add(1)))
      .add(y.mul(eta))
      .sub(trials.mul(eta.softplus())),
  mean: (eta) => eta.sigmoid(),
};

describe('a built-in likelihood that is written again', () => {
  async function resultsOf(options) {
    const { model, best } = await fitted({ formula, data: DATA, ...options });
    const means = await marginalMeans(model, best, { of: 'arm', scale: 'response', contrasts: 'pairs' });
    const { fitted: fits, predicted, quantile } = await residuals(model, best, { draws: 20 });
    const scales = [];
    for (const scale of ['link', 'response', 'observation'])
      scales.push(columns(await predict(model, best, { at, scale, draws: 200 })));
    return [
      [best.logMarginal, best.aic],
      numbersIn(await coefficients(model, best)),
      numbersIn(await anova(model, best)),
      numbersIn([...means.means, ...means.contrasts]),
      [fits, predicted, quantile],
      scales,
      await simulate(model, best, { seed: 1 }),
    ];
  }

  longTest.each([
    ['alone', {}],
    [
      'by REML, with weights and an offset',
      { reml: true, weights: range(N).map((i) => 1 + (i % 2)), formula: `${formula} + offset(x / 3)` },
    ],
    [
      'with zero and dispersion formulas',
      { zero: '~ 1', dispersion: '~ x', formula: formula.replace('count', 'sparse') },
    ],
  ])('gives the same results throughout, %s', async (_, options) => {
    const own = await resultsOf({ ...options, likelihood: NEGATIVE_BINOMIAL });
    expectClose(own, await resultsOf({ ...options, likelihood: 'negativeBinomial' }), 1e-4);
  });

  test('in plain ops, prints the same tables', async () => {
    const [own, built] = await Promise.all(
      [POISSON, 'poisson'].map((likelihood) => fitted({ formula, data: SMALL, likelihood })),
    );
    expectClose(
      numbersIn(await coefficients(own.model, own.best)),
      numbersIn(await coefficients(built.model, built.best)),
      1e-4,
    );
    expectClose(
      columns(await predict(own.model, own.best, { at })),
      columns(await predict(built.model, built.best, { at })),
      1e-4,
    );
    expect(String(own.best)).toMatch(/Likelihood: custom, with the log link.*Random effects.*Rate ratios/s);
    expect(codesOf(compare(own.best, built.best))).toEqual(['equal-parameters']);
  });

  longTest('has the same mean where that is not the inverse link, and says so', async () => {
    const options = { formula: 'amount ~ x + arm + (1 | g)', data: DATA };
    const own = await fitted({ ...options, likelihood: LOG_NORMAL });
    const built = await fitted({ ...options, likelihood: 'logNormal' });
    expectClose(
      columns(await predict(own.model, own.best, { at })),
      columns(await predict(built.model, built.best, { at })),
      1e-4,
    );
    const { notes } = await marginalMeans(own.model, own.best, { of: 'arm', scale: 'response' });
    expect(notes[0].text).toMatch(/not means of amount/);
  });

  longTest('has the same posterior, scores and bootstrap', async () => {
    const results = [];
    for (const likelihood of [{ logLikelihood: (y, eta) => likelihoods.poissonLog(y, eta) }, 'poisson']) {
      const { model, best } = await fitted({ formula: 'count ~ x + (1 | g)', data: SMALL, likelihood });
      const posterior = await integrate(model, { seed: 1 });
      const { mean, sd } = await predict(model, posterior, { at, scale: 'observation' });
      const { summary } = await bootstrap(model, best, { draws: 20, seed: 1 });
      results.push({
        means: [
          ...Object.values(posterior.summary()).map((each) => each.mean),
          (await loo(model, posterior)).elpd,
        ],
        spreads: [mean[0], sd[0], summary.x.standardError],
      });
    }
    expectClose(results[0].means, results[1].means, 0.01);
    expectClose(results[0].spreads, results[1].spreads, 0.02, 0);
  });
});

describe('against R', () => {
  // glmmTMB 1.1.5 with genpois: the log likelihood, the coefficients, their errors and the groups' sd.
  longTest.each([
    [{}, [-398.75982, 1.0264762, 0.28965021, 0.14476332, 0.068372254, 0.47064478]],
    [{ reml: true }, [-401.61782, 1.0568778, 0.2906201, 0.1489331, 0.068069307, 0.49280544]],
    [
      { formula: 'sparse ~ x + (1 | g)', zero: '~ 1', dispersion: '~ x' },
      [-339.91943, 1.1432651, 0.2703294, 0.13479857, 0.066783664, 0.3947318],
    ],
  ])('a generalised Poisson with %j', async (options, expected) => {
    const { model, best } = await fitted({
      formula: 'count ~ x + (1 | g)',
      data: DATA,
      likelihood: GENERALISED_POISSON,
      ...options,
    });
    const rows = await coefficients(model, best);
    const found = [
      best.logMarginal,
      rows.map((row) => row.estimate),
      rows.map((row) => row.standardError),
      best.hyper.sd_g,
    ];
    expectClose(
      found.flat(2).map((value, i) => value - expected[i]),
      Array(6).fill(0),
      1e-4,
    );
  });

  // glm with inverse.gaussian: the log likelihood and the coefficients.
  test.each([
    ['log', (eta) => eta.exp(), [-345.456755, 1.81993869, 0.195403121]],
    ['inverse', (eta) => eta.reciprocal(), [-343.918882, 0.16512825, -0.0335340958]],
    ['1/mu^2', (eta) => eta.rsqrt(), [-347.027513, 0.0278749448, -0.00867723114]],
  ])('an inverse Gaussian with the %s link', async (_, mean, [logLikelihood, ...beta]) => {
    const { best } = await fitted({
      formula: 'I(amount + 3) ~ x',
      data: DATA,
      likelihood: inverseGaussianWith(mean),
    });
    expectClose([best.logMarginal - logLikelihood, best.hyper.beta], [0, beta], 1e-5);
  });
});

describe('starts and scales', () => {
  const gumbel = {
    hyper: { scale: { lower: 0 } },
    logLikelihood(y, eta, { scale }) {
      const z = y.sub(eta).div(scale);
      return z.add(z.neg().exp()).add(scale.log()).neg();
    },
  };

  // The power is that of the outcome's units in the predictor's.
  longTest.each([
    ['Gumbel', gumbel, 1],
    ['normal with a log link', normalWith((eta) => eta.exp()), 0],
    ['inverse Gaussian with an inverse link', inverseGaussianWith((eta) => eta.reciprocal()), -1],
  ])('a %s fit follows the units of the outcome, with and without REML', async (_, likelihood, power) => {
    for (const reml of [false, true]) {
      const found = [];
      for (const unit of [1, 1e-6, 1e9]) {
        const data = { ...DATA, y: DATA.amount.map((y) => (y + 3) * unit) };
        const { best } = await fitted({ formula: 'y ~ x + (1 | g)', data, likelihood, reml });
        expect(best.message).toBeUndefined();
        const jacobian = (N - (reml ? 2 * power : 0)) * Math.log(unit);
        found.push([best.logMarginal + jacobian, best.hyper.sd_g / unit ** power]);
      }
      expectClose(found.slice(1), [found[0], found[0]], 1e-4, 0);
    }
  });

  longTest('so do the default priors', async () => {
    const found = [];
    for (const unit of [1, 1e7]) {
      const data = { ...DATA, y: DATA.amount.map((y) => y * unit) };
      const { model } = await fitted({ formula: 'y ~ x + (1 | g)', data, likelihood: gumbel });
      found.push(
        Object.values((await integrate(model, { seed: 1 })).summary()).map(({ mean }) => mean / unit),
      );
    }
    expectClose(found[1], found[0], 0.02, 0);
  });

  test('a mean that falls has its ends in order, at any scale', async () => {
    const data = { ...SMALL, y: SMALL.amount.map((y) => (y + 3) * 1e8) };
    const likelihood = inverseGaussianWith((eta) => eta.reciprocal());
    const { model, best } = await fitted({ formula: 'y ~ arm', data, likelihood });
    const link = await predict(model, best, { at, scale: 'link' });
    const inverse = (values) => values.map((eta) => 1 / eta);
    const expected = [
      inverse(link.mean),
      link.sd.map((sd, i) => sd / link.mean[i] ** 2),
      inverse(link.upper),
      inverse(link.lower),
    ];
    expectClose(columns(await predict(model, best, { at })), expected, 1e-6, 0);
    const { means } = await marginalMeans(model, best, { of: 'arm', scale: 'response' });
    expectClose(
      ['estimate', 'standardError', 'lower', 'upper'].map((key) => means.map((row) => row[key])),
      expected,
      1e-6,
      0,
    );
    expect(String(best)).toMatch(/Likelihood: custom\n/);
  });
});

describe('the data', () => {
  const time = range(45).map((i) => 1 + (i % 4));
  const exposed = { logLikelihood: (y, eta, _, d) => likelihoods.poissonLog(y, eta.add(d.time.log())) };

  test('columns stay with their rows where others are dropped, and are read at new rows', async () => {
    const options = {
      formula,
      data: { ...SMALL, time: time.with(3, null), x: SMALL.x.with(7, NaN) },
      weights: range(45).map((i) => (i + 1) % 5),
      dropMissing: true,
    };
    const own = await fitted({ ...options, likelihood: exposed });
    const built = await fitted({ ...options, likelihood: 'poisson', exposure: 'time' });
    expectClose(own.best.logMarginal, built.best.logMarginal, 1e-8);
    for (const request of [{}, { at: { ...at, time: [2, 7] }, scale: 'observation', draws: 100 }]) {
      const [first, second] = await Promise.all(
        [own, built].map(({ model, best }) => predict(model, best, request)),
      );
      expectClose(
        first.mean.map((x) => x || -1),
        second.mean.map((x) => x || -1),
        1e-4,
      );
    }
    await expect(predict(own.model, own.best, { at })).rejects.toThrow(/no column time/);
    expect((await predict(own.model, own.best, { at, scale: 'link' })).mean).toHaveLength(2);
    expect(() => regression({ ...options, dropMissing: false, likelihood: exposed })).toThrow(
      /missing values in x \(1\) and time \(1\)/,
    );
  });

  test('a sum is split into its terms again, for weights and a dispersion formula', async () => {
    const options = { weights: time, dispersion: '~ x' };
    const h = { ...H, dispersion_beta: [1, 0.5] };
    expectClose(
      await specValue(summed(NEGATIVE_BINOMIAL), h, options),
      await specValue('negativeBinomial', h, options),
      1e-10,
    );
  });

  longTest('and for residuals and many outcomes', async () => {
    const data = { ...SMALL, time };
    const outcomes = { count: [SMALL.sparse, SMALL.count.with(2, null)] };
    const results = [];
    for (const options of [{ likelihood: summed(exposed) }, { likelihood: 'poisson', exposure: 'time' }]) {
      const { model, best } = await fitted({ formula, data, ...options });
      const { predicted, quantile } = await residuals(model, best);
      const fits = await optimizeEach(model, outcomes);
      results.push([predicted, quantile, fits.map(({ logMarginal, hyper }) => [logMarginal, hyper.beta])]);
    }
    expectClose(results[0], results[1], 1e-4);
  });

  longTest.each([
    ['cbind(k, n - k) ~ x', undefined, (eta, _, d) => eta.sigmoid().mul(d.n)],
    ['k ~ x', 'n', BINOMIAL.mean],
  ])('trials in %s give shares', async (text, trials, mean) => {
    const n = time.map((value) => value + 3);
    const options = {
      formula: text,
      trials,
      data: { x: SMALL.x, n, k: SMALL.count.map((k, i) => Math.min(k, n[i])) },
    };
    const own = await fitted({ ...options, likelihood: { ...BINOMIAL, mean } });
    const built = await fitted({ ...options, likelihood: 'binomial' });
    expectClose(
      columns(await predict(own.model, own.best)),
      columns(await predict(built.model, built.best)),
      1e-4,
    );
    expect(String(own.best)).toMatch(/Odds ratios/);
  });

  longTest('a column picks among a vector of hyperparameters, whose priors count', async () => {
    const likelihood = {
      hyper: { sigma: { shape: [2], prior: priors.halfNormal(5) } },
      logLikelihood: (y, eta, h, d) => likelihoods.normal(y, eta, h.sigma.gather(d.isB.toInt())),
    };
    const data = { ...SMALL, isB: SMALL.arm.map((arm) => arm === 'b') };
    const { model, best } = await fitted({ formula: 'amount ~ arm', data, likelihood });
    // The maximum of −n log σ − S / 2σ² − σ² / 50.
    const expected = ['a', 'b'].map((arm) => {
      const y = data.amount.filter((_, i) => data.arm[i] === arm);
      const squares = sum(y.map((value) => (value - sum(y) / y.length) ** 2));
      return Math.sqrt(12.5 * (Math.sqrt(y.length ** 2 + (4 * squares) / 25) - y.length));
    });
    expectClose(best.hyper.sigma, expected, 1e-4);
    const draws = await simulate(model, best, {
      draws: 2000,
      seed: 1,
      at: { arm: ['a', 'a'], isB: [false, true] },
    });
    const spreads = [0, 1].map((row) =>
      Math.sqrt(sum(draws.map((y) => (y[row] - best.hyper.beta[0]) ** 2)) / 2000),
    );
    expectClose(spreads, expected, 0.05, 0);
    const [again] = await optimizeEach(model, { amount: [data.amount] });
    expectClose(again.hyper.sigma, expected, 1e-4);
  });

  longTest(
    'censoring that is read from a column compares with a built-in one, but is not simulated',
    async () => {
      const options = {
        formula: 'amount ~ x',
        data: { ...SMALL, lost: time.map((value) => Number(value === 1)) },
      };
      const likelihood = {
        hyper: { shape: {} },
        logLikelihood: (y, eta, h, d) => likelihoods.weibullLog(y, eta, h.shape, d.lost),
      };
      const own = await fitted({ ...options, likelihood });
      const built = await fitted({ ...options, likelihood: 'weibull', censored: 'lost' });
      expectClose(own.best.logMarginal, built.best.logMarginal, 1e-8);
      expect(codesOf(compare(own.best, built.best))).toContain('observations-may-differ');
      await expect(bootstrap(own.model, own.best, { draws: 20 })).rejects.toThrow(/uncensored/);
    },
  );

  longTest('a mean may be the root of an equation', async () => {
    const solved = (eta) => root((m) => m.log().sub(eta), eta.mul(0).add(1));
    const results = [];
    for (const mean of [solved, (eta) => eta.exp()]) {
      const { model, best } = await fitted({
        formula: 'amount ~ x',
        data: SMALL,
        likelihood: normalWith(mean),
      });
      const { predicted } = await residuals(model, best, { draws: 20 });
      results.push([best.logMarginal, columns(await predict(model, best, { at })), predicted]);
    }
    expectClose(results[0], results[1], 1e-4);
  });

  longTest('two labels are a binary outcome', async () => {
    const bernoulli = { logLikelihood: (y, eta) => y.mul(eta).sub(eta.softplus()) };
    const options = { formula: 'arm ~ x' };
    expectClose(
      await specValue(bernoulli, { beta: [1, 2] }, options),
      await specValue('bernoulli', { beta: [1, 2] }, options),
      1e-10,
    );
  });
});

describe('a zero formula', () => {
  const options = { zero: '~ 1', formula: formula.replace('count', 'sparse') };
  const h = { ...H, zero_beta: [-0.7] };

  longTest('mixes zeros in', async () => {
    expectClose(await specValue(POISSON, h, options), await specValue('poisson', h, options), 1e-10);
  });

  longTest('makes a hurdle of a truncated count, even where a zero would be very rare', async () => {
    const truncated = {
      logLikelihood: (y, eta) => POISSON.logLikelihood(y, eta).sub(eta.exp().neg().expm1().neg().log()),
    };
    const data = { ...SMALL, sparse: SMALL.sparse.map((y) => y && y + 40) };
    expectClose(
      await specValue(truncated, h, { ...options, data }),
      await specValue('truncatedPoisson', h, { ...options, data }),
      1e-10,
    );
    expect(specFor(truncated, { ...options, data }).description.likelihood.label).toMatch(/hurdle/);
  });

  longTest('counts in predictive draws, which do not come from the call alone', async () => {
    const likelihood = { logLikelihood: (y, eta) => likelihoods.poissonLog(y, eta) };
    const { model } = await fitted({ ...options, data: SMALL, likelihood });
    const held = { beta: [5, 0, 0], sd_g: 1e-3, zero_beta: [-0.7] };
    const { predictive } = await model.latent(held, { draws: 100, predictive: true, seed: 1 });
    expectClose(predictive.flat().filter((y) => y === 0).length / 4500, 1 / (1 + Math.exp(0.7)), 0.02);
  });

  test('is refused unless the terms are chances', () => {
    const unnormalised = { logLikelihood: (y, eta) => y.mul(eta).sub(eta.exp()) };
    for (const likelihood of [unnormalised, normalWith((eta) => eta)])
      expect(() => specFor(likelihood, options)).toThrow(/do not add up to 1/);
    expect(specFor(unnormalised).description.likelihood.isDiscrete).toBeUndefined();
  });
});

describe('a missing part', () => {
  const { logLikelihood, mean, simulate: draw } = POISSON;
  const fit = (likelihood) => fitted({ formula: 'count ~ x + arm', data: SMALL, likelihood });

  test('is named, and no other scale is given in its place', async () => {
    const { model, best } = await fit({ logLikelihood });
    await expect(predict(model, best)).rejects.toThrow(/response scale.*mean\(eta, h, d\)/);
    await expect(marginalMeans(model, best, { of: 'arm', scale: 'response' })).rejects.toThrow(/mean\(eta/);
    for (const work of [
      predict(model, best, { scale: 'observation' }),
      residuals(model, best),
      simulate(model, best),
      bootstrap(model, best, { draws: 20 }),
    ])
      await expect(work).rejects.toThrow(/simulate\(eta, h, d, random\)/);
    expect(await report(model, best)).toMatch(/linear predictor/);
  });

  longTest('leaves the rest of the residuals and the report', async () => {
    const whole = await fit(POISSON);
    const expected = await residuals(whole.model, whole.best);
    const first = await fit({ logLikelihood, mean });
    const ofMean = await residuals(first.model, first.best);
    expect([ofMean.fitted, ofMean.quantile[0], codesOf(ofMean)]).toEqual([
      expected.fitted,
      NaN,
      ['likelihood-lacks'],
    ]);
    expect(await report(first.model, first.best)).not.toMatch(/sorted residual/);
    expect(await report(whole.model, whole.best)).toMatch(/sorted residual/);
    const second = await fit({ logLikelihood, simulate: (eta, h, random) => draw(eta, h, {}, random) });
    const ofDraws = await residuals(second.model, second.best);
    expect([ofDraws.fitted[0], ofDraws.quantile]).toEqual([NaN, expected.quantile]);
    const request = { at, scale: 'observation' };
    expectClose(
      columns(await predict(second.model, second.best, request)),
      columns(await predict(whole.model, whole.best, request)),
      0.03,
    );
  });

  test.each([
    ['a transformed outcome', (y, eta) => likelihoods.normal(y.add(1).log(), eta, 1)],
    ['a multiplied term', (y, eta) => likelihoods.poissonLog(y, eta).mul(2)],
    ['a parameter that reads the outcome', (y, eta) => likelihoods.normal(y, eta, y.add(1))],
    [
      'a mixture',
      (y, eta) => likelihoods.poissonLog(y, eta).exp().add(likelihoods.poissonLog(y, 0).exp()).div(2).log(),
    ],
  ])('is not taken from a call with %s', (_, terms) => {
    expect(specFor({ logLikelihood: terms }).origin.formulas.response.outcome.lacks).toEqual({
      mean: true,
      variance: true,
      simulate: true,
    });
  });

  test('a mean that is not that of the simulations is a warning', () => {
    expect(codesOf(specFor({ ...POISSON, mean: (eta) => eta }).description)).toEqual(['mean-not-simulated']);
    expect(codesOf(specFor(POISSON).description)).toEqual([]);
  });
});

longTest('a saved fit needs its spec, and refuses another likelihood', async () => {
  const { model, best } = await fitted({ formula, data: SMALL, likelihood: GENERALISED_POISSON });
  const text = await saveFit(model, best);
  await expect(loadFit(text)).rejects.toThrow(/only with the spec.*has a likelihood/);
  const other = {
    ...GENERALISED_POISSON,
    logLikelihood: (y, eta, h) => likelihoods.negativeBinomialLog(y, eta, h.phi),
  };
  await expect(loadFit(text, specFor(other))).rejects.toThrow(/another model/);
  const loaded = await loadFit(text, specFor(GENERALISED_POISSON));
  expect(String(loaded.subject)).toBe(String(best));
  expectClose(
    columns(await predict(loaded.model, loaded.subject, { at })),
    columns(await predict(model, best, { at })),
    1e-7,
  );
  loaded.model.dispose();
});

const { logLikelihood } = POISSON;
const two = {
  hyper: { a: { lower: 0 }, b: { lower: 0 } },
  logLikelihood: (y, eta, h) => likelihoods.studentT(y, h.a, eta, h.b),
};

test.each([
  [{}, {}, /likelihood.logLikelihood must be a function/],
  [{ logLikelihood, link: 'log' }, {}, /link/],
  [{ ...GENERALISED_POISSON, hyper: { psi: {} } }, {}, /reads h.phi, but its hyper has psi/],
  [{ logLikelihood: () => 1 }, {}, /logLikelihood must return a tensor/],
  [
    { logLikelihood: (y, eta, _, d) => logLikelihood(y, eta.add(d.time)) },
    {},
    /reads d.time, but the data have only x, g/,
  ],
  [{ logLikelihood: (y, eta, _, d) => logLikelihood(y, eta.add(d.arm)) }, {}, /arm/],
  [{ logLikelihood: (y, eta) => logLikelihood(y, eta.add(SMALL.x)) }, {}, /shape \[45\] for 1 row.*from `d`/],
  [
    { logLikelihood: (y, eta, _, d) => logLikelihood(y, eta.sub(d.x.mean())) },
    {},
    /when the other rows change/,
  ],
  [{ logLikelihood: (y, eta) => logLikelihood(y, eta).mean() }, {}, /just the sum/],
  [{ logLikelihood, mean: (eta) => eta.sub(eta.mean()) }, {}, /mean gives a row another value/],
  [{ logLikelihood, mean: (eta, _, d) => eta.add(d.count) }, {}, /the outcome itself/],
  [{ logLikelihood, simulate: (eta) => eta.exp() }, {}, /In the likelihood's simulate.*plain numbers/],
  [{ logLikelihood, simulate: () => [1] }, {}, /simulate returned/],
  [inverseGaussianWith((eta) => eta.exp()), {}, /data, at index \d+.*where the outcome is 0/],
  [LOG_NORMAL, {}, /count is 0, which this likelihood allows only as a hurdle/],
  [POISSON, { dispersion: '~ x' }, /this one has none/],
  [two, { dispersion: '~ x' }, /any of a and b/],
  [{ ...two, dispersion: 'c' }, {}, /dispersion must name/],
  [{ logLikelihood }, { exposure: 'amount' }, /log link/],
  [POISSON, { censored: range(45).map((i) => i % 2) }, /takes no censored outcomes/],
  [POISSON, { variances: 'amount' }, /this is a custom one/],
  [
    { logLikelihood: (y, eta, _, d) => likelihoods.binomialLogit(y, y.add(d.sparse), eta) },
    { formula: 'cbind(count, sparse) ~ x' },
    /d.trials/,
  ],
])('a mistake is named (%#)', (likelihood, options, message) => {
  expect(() => specFor(likelihood, options)).toThrow(message);
});
