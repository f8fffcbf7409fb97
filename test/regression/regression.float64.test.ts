import * as tf from '@tensorflow/tfjs';
import { inspect } from 'node:util';
import { logNormalCdf, sigmoid } from '../../kernels/scalar/special.js';
import { loadCase } from '../../reference/load.js';
import {
  checkApproximation,
  coefficients,
  compare,
  derive,
  fields,
  integrate,
  likelihoods,
  linearPredictor,
  loo,
  optimize,
  predict,
  priors,
  profile,
  regression,
  sample,
} from '../../src/index.js';
import { LIKELIHOOD_NAMES } from '../../src/library/gaussian-process.js';
import { longTest } from '../support/backend.js';
import { fitted, noise, SLEEP } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

const INTERCEPTS = { formula: 'reaction ~ day + (1 | subject)', data: SLEEP };
const SLOPES = { formula: 'reaction ~ day + (day | subject)', data: SLEEP };

const N = 60;
const [x, e, g] = [noise(N, 1), noise(N, 2), range(N).map((i) => `g${i % 6}`)];
const f = x.map((value, i) => 0.5 * value + 0.4 * (i % 6) - 1);
const counts = f.map((value, i) => Math.floor(Math.exp(1 + value + 0.6 * e[i])));

const valueAt = async (options, h) => (await (await build(regression(options))).marginal(h)).logMarginal;

describe('sleepstudy', () => {
  test("optimize gives the maximum likelihood, and prints as lme4's summary does", async () => {
    const { best } = await fitted(SLOPES);
    expectClose(best.logMarginal, loadCase('sleepstudy').maximum.logMarginal, 1e-9);
    expect(best.hasPrior).toBe(false);
    expect(String(best)).toMatch(/Groups: subject 18\nLog likelihood: -875\.9697\. AIC: 1763\.94/);
    expect(String(best)).toMatch(
      /subject +\(Intercept\) +23\.78\d.*\n +day +5\.71\d+ +\S+ +0\.081\nResidual +25\.59/,
    );
    expect(String(best)).toMatch(/\nday +10\.467 +1\.502\d +7\.52\d+ +13\.41\d +6\.97/);
    expect(inspect(best)).toBe(String(best));
    expect(structuredClone(best)).toEqual(JSON.parse(JSON.stringify(best)));
  });

  test("REML gives lme4's criterion, errors and AIC, wherever the covariate's zero is", async () => {
    for (const origin of [0, 1e5]) {
      const data = { ...SLEEP, when: SLEEP.day.map((day) => day + origin) };
      const { model, best } = await fitted({
        formula: 'reaction ~ when + (day | subject)',
        data,
        reml: true,
      });
      const [, slope] = await coefficients(model, best);
      expectClose([-2 * best.logMarginal, best.aic], [1743.6283, 1755.6283], 1e-7);
      expectClose([slope.estimate, slope.standardError], [10.46729, 1.5458], 1e-4);
      expect(String(best)).toMatch(/Fitted by REML.*\nwhen +10\.467 +1\.545/s);
    }
  });

  test('REML fits are compared only if they have the same fixed effects', async () => {
    const options = [INTERCEPTS, SLOPES, { ...SLOPES, formula: 'reaction ~ (day | subject)' }];
    const bests = [];
    for (const each of options) bests.push((await fitted({ ...each, reml: true })).best);
    expectClose(compare(bests[0], bests[1]).statistic, 1786.465 - 1743.628, 1e-4);
    expect(() => compare(bests[1], bests[2])).toThrow(/same fixed effects/);
  });

  test("a user's prior counts in optimize, and the default ones do not count in profile", async () => {
    const { model, best } = await fitted(INTERCEPTS);
    // lme4's confint.
    const { lower, upper } = await profile(model, best, 'day');
    expectClose([lower, upper], [8.886551, 12.04802], 1e-5);
    expect((await profile(model, best, 'beta[1]')).lower).toBe(lower);
    const held = await fitted({ ...INTERCEPTS, hyper: { sd_subject: priors.halfNormal(5) } });
    expect([held.best.hasPrior, held.best.hyper.sd_subject < 25]).toEqual([true, true]);
  });

  test("draws carry R's names, and the default priors are as weak in any units", async () => {
    const data = {
      reaction: SLEEP.reaction.map((y) => y / 1000),
      day: SLEEP.day.map((day) => 24 * day + 5e4),
      subject: SLEEP.subject,
    };
    const slopes = [];
    for (const each of [SLEEP, data]) {
      const model = await build(regression({ ...INTERCEPTS, data: each }));
      const fit = await integrate(model, { seed: 1 });
      expect(Object.keys(fit.draws)).toEqual(['(Intercept)', 'day', 'sd_(Intercept)|subject', 'sigma']);
      expect([fit.warnings, Number.isFinite(fit.logEvidence.estimate)]).toEqual([[], true]);
      slopes.push((await coefficients(model, fit))[1]);
    }
    expectClose([slopes[0].estimate, 24000 * slopes[1].estimate], [10.467, 10.467], 0.01);
    expectClose([slopes[0].standardError, 24000 * slopes[1].standardError], [0.81, 0.81], 0.08, 0);
  });

  test("each group's effects come under its own label", async () => {
    const { model, best } = await fitted({ ...SLOPES, reml: true });
    const rows = await coefficients(model, best, { of: 'subject' });
    expect(rows.slice(0, 3).map(({ name }) => name)).toEqual([
      '308: (Intercept)',
      '308: day',
      '311: (Intercept)',
    ]);
    // lme4's ranef.
    expectClose(
      rows.slice(0, 3).map(({ estimate }) => estimate),
      [2.2586, 9.199, -40.3987],
      1e-3,
    );
    await expect(coefficients(model, best, { of: 'subjects' })).rejects.toThrow(/"subject"/);
  });
});

describe('likelihoods', () => {
  const outcomeFor = (name) =>
    /bernoulli/.test(name)
      ? f.map((value, i) => Number(value + 2 * e[i] > 0))
      : /^binomial/.test(name)
        ? counts.map((count) => Math.min(count, 9))
        : /poisson|negativeBinomial/i.test(name)
          ? counts.map((count, i) => (i % 5 === 0 ? 0 : count))
          : f.map((value, i) => sigmoid(value + 0.5 * e[i] ** 3));

  test.each(LIKELIHOOD_NAMES.filter((name) => /(Log|it|[nN]ormal|T)$/.test(name)))(
    '%s is fitted, and its predicted observations have the moments of simulated ones',
    async (likelihood) => {
      const data = { x, g, y: outcomeFor(likelihood) };
      const trials = /^binomial/.test(likelihood) ? 9 : undefined;
      const hyper = likelihood === 'studentT' ? { nu: { fixed: 8 } } : {};
      const { model, best } = await fitted({ formula: 'y ~ x + (1 | g)', data, likelihood, trials, hyper });
      // With the hyperparameters held, `latent` simulates from the same distribution by another route.
      const fixed = Object.fromEntries(
        Object.entries(best.hyper).map(([name, value]) => [name, { fixed: value }]),
      );
      const held = await fitted({ formula: 'y ~ x + (1 | g)', data, likelihood, trials, hyper: fixed });
      const { predictive } = await model.latent(best.hyper, { draws: 1500, predictive: true, seed: 1 });
      const { mean, sd } = await predict(held.model, held.best, { scale: 'observation', draws: 300 });
      const scores = predictive.flatMap((row) => row.map((y, i) => (y - mean[i]) / sd[i]));
      expectClose(
        [sum(scores), sum(scores.map((z) => z * z))].map((total) => total / scores.length),
        [0, 1],
        0.03,
      );
    },
  );

  test('a weight of 2 counts a row twice', async () => {
    const weights = range(N).map((i) => i % 3);
    const repeated = (column) => column.flatMap((value, i) => Array(weights[i]).fill(value));
    const common = { formula: 'y ~ x + (1 | k)', likelihood: 'poisson' };
    const data = { y: counts, x, k: range(N).map((i) => i % 4) };
    const h = { beta: [1, 0.4], sd_k: 0.5 };
    const whole = Object.fromEntries(Object.entries(data).map(([name, column]) => [name, repeated(column)]));
    expectClose(
      await valueAt({ ...common, data, weights }, h),
      await valueAt({ ...common, data: whole }, h),
      1e-10,
    );
  });

  test('each way to give trials or an exposure gives one model', async () => {
    const [y, h] = [counts.map((count) => Math.min(count, 9)), { beta: [0.2, 0.4] }];
    const data = { x, y, n: y.map((_, i) => 9 + (i % 3)), p: y.map((value, i) => value / (9 + (i % 3))) };
    const values = [];
    for (const options of [
      { formula: 'cbind(y, n - y) ~ x', likelihood: 'binomial' },
      { formula: 'y ~ x', likelihood: 'binomial', trials: 'n' },
      { formula: 'p ~ x', likelihood: 'binomial', weights: 'n' },
      { formula: 'y ~ x + offset(log(n))', likelihood: 'poisson' },
      { formula: 'y ~ x', likelihood: 'poisson', exposure: data.n },
    ])
      values.push(await valueAt({ ...options, data }, h));
    const logRate = x.map((value, i) => 0.2 + 0.4 * value + Math.log(data.n[i]));
    const expected = [
      likelihoods.binomialLogit(
        y,
        data.n,
        x.map((value) => 0.2 + 0.4 * value),
      ),
      likelihoods.poissonLog(y, logRate),
    ];
    expectClose(
      values,
      [0, 0, 0, 1, 1].map((i) => sum(expected[i].arraySync())),
      1e-5,
    );
  });

  test('censored rows count by their tails, on either side', async () => {
    const [y, censored] = [f.map((value, i) => Math.exp(value + e[i])), range(N).map((i) => (i % 3) - 1)];
    const z = y.map((value, i) => Math.log(value) - 0.2 - 0.4 * x[i]);
    const total = (terms) => sum(z.map((value, i) => terms(value, y[i])[censored[i] + 1]));
    const common = { formula: 'y ~ x', data: { x, y }, censored };
    expectClose(
      await valueAt({ ...common, likelihood: 'logNormal' }, { beta: [0.2, 0.4], sigma: 2 }),
      total((r, t) => [
        logNormalCdf(r / 2),
        -(r ** 2) / 8 - Math.log(2 * t * Math.sqrt(2 * Math.PI)),
        logNormalCdf(-r / 2),
      ]),
      1e-12,
    );
    const weibull = (r, t) => [
      Math.log(-Math.expm1(-Math.exp(r / 2))),
      r / 2 - Math.exp(r / 2) - Math.log(2 * t),
      -Math.exp(r / 2),
    ];
    const h = { beta: [0.2, 0.4], shape: 0.5 };
    expectClose(await valueAt({ ...common, likelihood: 'weibull' }, h), total(weibull), 1e-12);
    const event = censored.map((side) => side === 0);
    expectClose(
      await valueAt({ formula: 'Surv(y, event) ~ x', data: { x, y, event }, likelihood: 'weibull' }, h),
      await valueAt({ ...common, likelihood: 'weibull', censored: censored.map(Math.abs) }, h),
      1e-12,
    );
  });

  test('an ordered outcome with one factor is fitted to its own shares, in the order of its levels', async () => {
    const y = range(N).map((i) => ['low', 'low', 'mid', 'high', 'high', 'high'][i % 6]);
    const options = {
      formula: 'factor(y, levels = c("low", "mid", "high")) ~ 1',
      data: { y },
      likelihood: 'orderedLogistic',
    };
    const { model, best } = await fitted(options);
    expectClose(best.hyper.cutpoints, [Math.log(1 / 2), 0], 1e-6);
    expect((await coefficients(model, best, { of: 'cutpoints' })).map(({ name }) => name)).toEqual([
      'low|mid',
      'mid|high',
    ]);
    const { categories, probabilities, mean, sd } = await predict(model, best, { at: {} });
    expect(categories).toEqual(['low', 'mid', 'high']);
    // The mean category and its standard error are a sample mean's.
    expectClose(
      [probabilities, mean, sd],
      [[2 / 6, 1 / 6, 3 / 6], 7 / 6, Math.sqrt((13 / 6 - 49 / 36) / N)],
      1e-5,
    );
    expect(() => regression({ ...options, formula: 'y ~ 1' })).toThrow(/order of these labels is not known/);
  });

  test('zero and dispersion formulas give each row its own parameter', async () => {
    const y = counts.map((count, i) => (i % 4 === 0 ? 0 : count));
    const options = {
      formula: 'y ~ x',
      data: { x, y, e },
      likelihood: 'negativeBinomial',
      zero: '~ e',
      dispersion: '~ 0 + x',
    };
    const line = (a, b, column) => column.map((value) => a + b * value);
    const terms = likelihoods.zeroInflatedNegativeBinomialLog(
      y,
      line(1, 0.4, x),
      line(0, 0.3, x).map(Math.exp),
      line(-1, 0.5, e),
    );
    expectClose(
      await valueAt(options, { beta: [1, 0.4], zero_beta: [-1, 0.5], dispersion_beta: [0.3] }),
      sum(terms.arraySync()),
      1e-5,
    );
  });
});

describe('what the data hold', () => {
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
    expect(linearPredictor({ formula: '~ x', data: { x: text } }).notes[0]).toMatch(
      /numbers as text.*factor/,
    );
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
    [{ data: [{ y: 1, x: 2 }] }, /not a list of rows/],
    [{ data: { y, x: x.with(5, '0.3') } }, /index 5: x holds "0.3"/],
    [{ data: { x, y: y.map(() => 3) } }, /does not vary/],
    [{ formula: '~ x' }, /outcome must come before/],
    [{ formula: 'y ~ (1 | k)', data: { y, k: y.map(() => 'a') } }, /only one level/],
    [{ zero: '~ 1' }, /`zero` needs counts/],
    [{ dispersion: 'y ~ x' }, /nothing before the ~/],
    [{ data: { x, y: counts }, likelihood: 'poisson', dispersion: '~ x' }, /no dispersion/],
    [{ data: { x, y: counts }, likelihood: 'binomial' }, /needs its trials/],
    [{ data: { x, y: counts }, likelihood: 'binomial', trials: 2 }, /trials - y must be a whole number/],
    [{ data: { x, y: counts }, likelihood: 'poisson', exposure: 0 }, /exposure must be positive/],
    [{ likelihood: 'studentT', censored: 0 }, /takes no `censored`/],
    [{ weights: x }, /weights must be at least 0/],
    [{ weights: 'w' }, /no column w/],
    [{ graph: { from: [1], to: [2] } }, /no term reads it/],
    [{ hyper: { tau: {} } }, /unknown key "tau"\. It takes: beta, sigma/],
  ])('bad options are refused: %#', (options, message) => {
    expect(() => regression({ formula: 'y ~ x', data: { x, y }, ...options })).toThrow(message);
  });
});

test("a formula's terms serve a likelihood that is written by hand", async () => {
  const uniform = uniformStream(3);
  const [patient, time] = [
    range(120).map((i) => `p${i % 20}`),
    range(120).map((i) => 1 + Math.floor(i / 20)),
  ];
  const weight = range(20).map(() => uniform(50, 100));
  const [effects, errors] = [noise(20, 4), noise(120, 5)];
  const logWeight = range(120).map((i) => Math.log(weight[i % 20] / 70));
  const y = time.map(
    (t, i) =>
      10 * Math.exp(-t * Math.exp(-1.5 + 0.75 * logWeight[i] + 0.2 * effects[i % 20])) + 0.1 * errors[i],
  );
  const decay = (logRate, h, d) =>
    likelihoods.normal(d.y, logRate.exp().mul(d.time).neg().exp().mul(10), h.sigma);

  const data = { patient, weight: range(120).map((i) => weight[i % 20]) };
  const rate = linearPredictor({ formula: '~ log(weight / 70) + (1 | patient)', data, name: 'rate' });
  const model = await build({
    data: { y, time },
    hyper: { ...rate.hyper, sigma: { lower: 0 } },
    latent: (h) => rate.latent(h),
    logLikelihood: (theta, h, d) => decay(rate.value(theta, h), h, d),
  });
  const byHand = await build({
    data: { y, time, logWeight, code: Int32Array.from(range(120), (i) => i % 20) },
    hyper: { a: {}, b: {}, tau: { lower: 0 }, sigma: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(20, h.tau) }),
    logLikelihood: ({ u }, h, d) => decay(tf.gather(u, d.code).add(h.a).add(d.logWeight.mul(h.b)), h, d),
  });
  const [best, expected] = [await optimize(model), await optimize(byHand)];
  expectClose(
    [best.logMarginal, best.hyper.rate_beta],
    [expected.logMarginal, expected.hyper.a, expected.hyper.b],
    1e-6,
  );
  expect(best.covariance.names).toEqual([
    'rate:(Intercept)',
    'rate:log(weight/70)',
    'rate:sd_(Intercept)|patient',
    'sigma',
  ]);
  const { typical } = await derive(model, best, (theta, h) => ({
    typical: rate.value(theta, h, { at: { weight: [70] }, population: true }),
  }));
  expectClose([typical.estimate, typical.standardError], [expected.hyper.a, expected.standardErrors.a], 1e-4);
});

test('labels must be as many as the elements, and distinct', async () => {
  const spec = regression(INTERCEPTS);
  const relabelled = (labels) => build({ ...spec, hyper: { ...spec.hyper, beta: { shape: [2], labels } } });
  await expect(relabelled(['a'])).rejects.toThrow(/2 names/);
  await expect(relabelled(['a', 'sigma'])).rejects.toThrow(/both labelled "sigma"/);
});

longTest('the model checks and the other samplers take a regression', async () => {
  const model = await build(
    regression({ formula: 'y ~ x + (1 | g)', data: { y: counts, x, g }, likelihood: 'poisson' }),
  );
  const fit = await integrate(model, { seed: 1 });
  const joint = await sample(model, { marginalize: false, chains: 2, warmup: 200, draws: 300, seed: 1 });
  const [a, b] = [
    await predict(model, fit, { at: { x: 1, g: 'g2' } }),
    await predict(model, joint, { at: { x: 1, g: 'g2' } }),
  ];
  expectClose([a.mean, a.sd], [b.mean, b.sd], 0.05);
  expect((await checkApproximation(model, fit, { seed: 1 })).verdict).toBe('good');
  expect((await loo(model, fit)).elpd).toBeLessThan(0);
});
