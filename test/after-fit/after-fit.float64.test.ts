/** Predictions, residuals, shrinkage and the predictive check of hand-written models, against closed forms. */
import * as tf from '@tensorflow/tfjs';
import { binned } from '../../src/after-fit/bins.js';
import {
  carryOver,
  constant,
  createModel,
  fields,
  integrate,
  likelihoods,
  linearPredictor,
  loadFit,
  logNormalCdf,
  optimize,
  predict,
  predictiveCheck,
  priors,
  residuals,
  saveFit,
  shrinkage,
  simulate,
} from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { report } from '../../src/report/index.js';
import { normalQuantile } from '../../src/support/normal.js';
import { mean, variance } from '../../src/support/statistics.js';
import { expectClose, range } from '../support/numbers.js';
import { atTruth, effectsOf, innovationsOf, modelOf, specOf, study, TRUTH } from '../support/subjects.js';

const DATA = study(12, 4);
const OPTIONS = { backend: 'float64', threads: 1 };

const codesOf = ({ notes }) => notes.map(({ code }) => code);
const lineAt = ({ a, b }, times) => times.map((time) => a + b * time);
const meanGap = (x, y) => mean(x.map((value, i) => Math.abs(value - y[i])));

let model;
let best;
beforeAll(async () => {
  model = await modelOf(DATA);
  best = await optimize(model, { starts: 1 });
});

describe('predict', () => {
  test("gives the population's line with its errors, and each subject's own", async () => {
    const population = await predict(model, best, { population: true });
    const [[aa, ab], [, bb]] = best.covariance.values;
    expectClose(population.mean, lineAt(best.hyper, DATA.time), 1e-9);
    const errors = DATA.time.map((t) => Math.sqrt(aa + 2 * t * ab + t * t * bb));
    expectClose(population.sd, errors, 1e-6);
    const effects = effectsOf(DATA, best.hyper);
    const own = population.mean.map((value, row) => value + effects[DATA.subject[row]].mean);
    expectClose((await predict(model, best)).mean, own, 1e-7);
  });

  test('puts a covariance’s latent values at their prior mean', async () => {
    const withMean = await createModel(
      {
        hyper: { m: { fixed: 3 } },
        covariance: () => constant([1, 1]),
        mean: (h) => h.m,
        logLikelihood: (theta) => likelihoods.logNormal(constant([1, 2]), theta, 1),
      },
      OPTIONS,
    );
    const held = await optimize(withMean);
    expectClose((await predict(withMean, held, { population: true })).mean, [3.5, 3.5].map(Math.exp), 1e-9);
    const modes = [1.5, (3 + Math.LN2) / 2];
    expectClose((await predict(withMean, held, { scale: 'link' })).mean, modes, 1e-7);
    const { lower } = await predict(withMean, held);
    expectClose(
      lower.map(Math.log),
      modes.map((mode) => mode + 0.5 + normalQuantile(0.025) * Math.SQRT1_2),
      1e-6,
    );
    expectClose(
      (await shrinkage(withMean, held)).effects[0].estimates,
      modes.map((mode) => mode - 3),
      1e-7,
    );
  });

  test('gives the mean that each likelihood simulates', async () => {
    const ARGUMENTS = {
      normalLogScale: [0.4, -1],
      studentT: [9, 0.4, 0.5],
      logNormal: [0.4, 0.5],
      gammaLog: [0.4, 3],
      betaLogit: [0.4, 5],
      weibullLog: [0.4, 2],
      bernoulliLogit: [0.4],
      bernoulliProbit: [0.4],
      binomialLogit: [5, 0.4],
      binomialProbit: [5, 0.4],
      poissonLog: [0.4],
      negativeBinomialLog: [0.4, 3],
      zeroInflatedPoissonLog: [0.4, -1],
      zeroInflatedNegativeBinomialLog: [0.4, 3, -1],
      zeroInflatedBinomialLogit: [5, 0.4, -1],
      orderedLogistic: [0.4, [-1, 1]],
    };
    const calls = Object.entries(ARGUMENTS);
    const all = await createModel(
      {
        hyper: {},
        covariance: () => constant([1]),
        logLikelihood: (theta) =>
          calls.reduce(
            (total, [name, args]) => total.add(likelihoods[name](name === 'betaLogit' ? 0.5 : 1, ...args)),
            likelihoods.normal(0, theta, 1),
          ),
      },
      OPTIONS,
    );
    const held = await optimize(all);
    const { fitted, predicted, npde } = await residuals(all, held, { draws: 10_000 });
    expectClose(fitted, predicted, 0.025);
    expect(npde.filter(Number.isNaN)).toHaveLength(10);
  });
});

describe('residuals', () => {
  test('are the innovations of each subject’s series, and uncorrelated where the quantiles are not', async () => {
    const { npde, quantile, observed } = await residuals(model, best, { draws: 4000 });
    expect(observed).toEqual(DATA.y);
    expect(meanGap(npde, innovationsOf(DATA, best.hyper))).toBeLessThan(0.04);
    const { tau, sigma } = best.hyper;
    const scores = lineAt(best.hyper, DATA.time).map(
      (line, row) => (DATA.y[row] - line) / Math.hypot(tau, sigma),
    );
    expect(meanGap(quantile.map(normalQuantile), scores)).toBeLessThan(0.04);
    expect(meanGap(npde, scores)).toBeGreaterThan(0.3);
  });

  test('leave out masked rows, and join the two sides of a `where`', async () => {
    const endpoint = DATA.time.map((time) => [1, 2, 0, 1][time]);
    const { model: two, best: held } = await atTruth(DATA, (y, line, h) => {
      const second = likelihoods.normal(y, line.add(100), h.sigma.mul(100)).mul(constant(endpoint).div(2));
      return tf.where(constant(endpoint).equal(1), likelihoods.normal(y, line, h.sigma), second);
    });
    const { npde, predicted } = await residuals(two, held, { draws: 100 });
    expect(npde.map(Number.isNaN)).toEqual(endpoint.map((each) => each === 0));
    expect(predicted.map((value) => value > 50)).toEqual(endpoint.map((each) => each === 2));
    const { quantiles } = await predictiveCheck(two, held, { draws: 20, bins: 1 });
    expect(quantiles.filter((_, i) => i % 3 === 0).map(({ group, count }) => [group, count])).toEqual([
      ['likelihood 2', 24],
      ['likelihood 1', 12],
    ]);
  });

  test('stay standard normal with censored outcomes, which are imputed', async () => {
    const data = study(150, 4, 2);
    const uniform = data.y.map((_, row) => ((row * 0.618034) % 1) + 1e-4);
    // Times with a log scale of the subject's line, and shape 2.
    const effects = study(150, 1, 3).y.map((y) => (y - TRUTH.a) / Math.hypot(TRUTH.tau, TRUTH.sigma));
    const times = lineAt(TRUTH, data.time).map(
      (line, row) => Math.exp(line + effects[data.subject[row]]) * Math.sqrt(-Math.log(uniform[row])),
    );
    const censored = times.map((time) => Number(time > 25));
    const { model: survival, best: held } = await atTruth(
      { ...data, y: times.map((time) => Math.min(time, 25)) },
      (y, line) => likelihoods.weibullLog(y, line, 2, constant(censored)),
    );
    const found = await residuals(survival, held, { draws: 200 });
    const scores = found.quantile.map(normalQuantile);
    expect(mean(censored)).toBeGreaterThan(0.25);
    expectClose([mean(scores), variance(scores)], [0, 1], 0.12);
    expect(codesOf(found)).toContain('censored-imputed');
    const { quantiles } = await predictiveCheck(survival, held, { draws: 200, bins: 1 });
    const { observed, lower, upper, censored: count } = quantiles[2];
    expect([observed > lower, observed < upper, lower > 25, count]).toEqual([
      true,
      true,
      true,
      mean(censored) * 600,
    ]);
  });

  const isLate = () => constant(DATA.time).greater(2);
  test.each([
    [/weights or mixes/, (y, line, h) => likelihoods.normal(y, line, h.sigma).mul(2)],
    [/weights or mixes/, (y, line, h) => likelihoods.normal(y, line, h.sigma).exp().add(0.1).log()],
    [
      /written by hand/,
      (y, line, h) => tf.where(isLate(), logNormalCdf(y.sub(line)), likelihoods.normal(y, line, h.sigma)),
    ],
    [/depends on the outcome itself/, (y, line, h) => likelihoods.normal(y, line, y.abs().add(h.sigma))],
    [/calls one of the `likelihoods`/, (y, line) => y.sub(line).square().neg()],
  ])('refuse a likelihood that does not say how the data arise: %s', async (message, terms) => {
    const { model: odd, best: held } = await atTruth(DATA, terms);
    await expect(residuals(odd, held)).rejects.toThrow(message);
    await expect(predictiveCheck(odd, held)).rejects.toThrow(message);
  });
});

test('shrinkage is of the modes of the subjects that have observations', async () => {
  const { model: wider, best: held } = await atTruth({ ...DATA, subjects: 14 });
  const found = await shrinkage(wider, held);
  const expected = effectsOf({ ...DATA, subjects: 14 }, TRUTH);
  const modes = expected.map((each) => each.mean);
  const [{ estimates, standardErrors, shrinkage: share }] = found.effects;
  expectClose([estimates, standardErrors], [modes, expected.map(({ sd }) => sd)], 1e-7);
  expectClose(share, 1 - Math.sqrt(variance(modes.slice(0, 12))) / TRUTH.tau, 1e-7);
  expect(found.notes[0].text).toMatch(/in 2 of the groups/);
});

test('each column of correlated effects has its own shrinkage, and a flat field stays in the population', async () => {
  const y = [
    [1, 6],
    [-2, -2],
    [4, 2],
  ];
  const paired = await createModel(
    {
      hyper: {},
      latent: () => ({ level: fields.flat(1), eta: fields.correlated(3, [1, 2], 0) }),
      logLikelihood: (theta) => likelihoods.normal(constant(y), theta.eta.add(theta.level), 1),
    },
    OPTIONS,
  );
  const held = await optimize(paired);
  // The columns have variances 2 and 5, and means 1 and 2.
  const level = (1 / 2 + 2 / 5) / (1 / 2 + 1 / 5);
  expectClose((await predict(paired, held, { population: true })).mean, Array(6).fill(level), 1e-7);
  const { effects, notes } = await shrinkage(paired, held);
  expect(effects.map(({ name }) => name)).toEqual(['eta[0]', 'eta[1]']);
  expectClose(
    effects.map((effect) => effect.shrinkage),
    [1 - (3 * 0.5) / 1, 1 - (4 * 0.8) / 2],
    1e-7,
  );
  expect(notes[0].text).toMatch(/leaves out level/);
  await expect(carryOver(paired, held, paired)).rejects.toThrow(/A flat field/);
});

describe('the predictive check', () => {
  test('has the quantiles of each bin, and the intervals of a normal sample’s', async () => {
    const data = study(201, 2);
    const { model: large, best: held } = await atTruth(data);
    const { quantiles, along } = await predictiveCheck(large, held, { draws: 500 });
    expect([along, quantiles.map(({ middle }) => middle)]).toEqual(['time', [0, 0, 0, 1, 1, 1]]);
    const sorted = data.y.slice(201).sort((a, b) => a - b);
    const late = quantiles.slice(3);
    expectClose(
      late.map(({ observed }) => observed),
      [sorted[10], sorted[100], sorted[190]],
      1e-12,
    );
    const sd = Math.hypot(TRUTH.tau, TRUTH.sigma);
    expectClose(
      late.map(({ simulated }) => simulated),
      [0.05, 0.5, 0.95].map((p) => 2.5 + sd * normalQuantile(p)),
      0.03,
    );
    // A median's variance is π sd² / 2n.
    expectClose(late[1].upper - late[1].lower, 2 * 1.96 * sd * Math.sqrt(Math.PI / 402), 0.1, 0);
  });

  test('takes arrays, and refuses what does not match the observations', async () => {
    const by = DATA.subject.map((each) => (each < 4 ? '<b>' : 'other'));
    const found = await predictiveCheck(model, best, { along: DATA.time, by, bins: [0, 1, 2], draws: 20 });
    expect(found.quantiles.filter((_, i) => i % 3 === 0).map(({ count }) => count)).toEqual([4, 8, 8, 16]);
    expect(found.notes.at(-1).text).toBe('12 of the observations lie outside the bins.');
    const html = await report(model, best, { predictiveCheck: found });
    expect(html).toContain('group &lt;b&gt;');
    for (const title of [
      'Shrinkage',
      'Effects by id, in the field u',
      'The data and the fit, by id',
      'Residuals',
    ])
      expect(html).toContain(`<h2>${title}</h2>`);
    await expect(predictiveCheck(model, best, { along: [1, 2] })).rejects.toThrow(/as long as the 48/);
    await expect(predictiveCheck(model, best, { by: 'arm' })).rejects.toThrow(
      /no arm. They have time and id/,
    );
  });

  test('keeps planned times together', () => {
    const x = [0.9, 1, 1.1, 1.2, 3.9, 4, 4.1, 7.8, 7.9, 8, 8.1, 8.2];
    expect(binned(range(12), x, 3).map(({ length }) => length)).toEqual([4, 3, 5]);
    expect(binned(range(12), range(12), 3).map(({ length }) => length)).toEqual([4, 4, 4]);
  });
});

describe('carryOver', () => {
  const PATIENT = { subjects: 1, subject: [0, 0], time: [1, 6], y: [4.5, 6] };

  test('estimates one new subject with the population held, after saving too', async () => {
    const loaded = await loadFit(await saveFit(model, best), specOf(DATA), OPTIONS);
    const one = await modelOf(PATIENT);
    const held = await carryOver(loaded.model, loaded.subject, one);
    const [effect] = effectsOf(PATIENT, best.hyper);
    const own = lineAt(best.hyper, PATIENT.time).map((value) => value + effect.mean);
    const found = await predict(one, held);
    expectClose([found.mean, found.sd], [own, [effect.sd, effect.sd]], 1e-7);
    expect(codesOf(found)).toContain('estimates-held');
    const next = await predict(one, held, { scale: 'observation' });
    expectClose(next.sd, Array(2).fill(Math.hypot(effect.sd, best.hyper.sigma)), 0.04, 0);
    const [{ estimates, shrinkage: share }] = (await shrinkage(one, held)).effects;
    expectClose(estimates, [effect.mean], 1e-7);
    expect(share).toBeNaN();
    await expect(predict(one, best)).rejects.toThrow(/another model or other data/);
    await expect(simulate(model, best, { at: { time: [9] } })).rejects.toThrow(/carryOver/);
  });

  test('simulates a new design, though the solver fails on its placeholders', async () => {
    const design = await modelOf({ ...PATIENT, y: [1e200, 1e200] });
    const held = await carryOver(model, best, design);
    const late = (await simulate(design, held, { draws: 4000, seed: 1 })).map(([, y]) => y);
    const { tau, sigma } = best.hyper;
    expectClose([mean(late), variance(late)], [lineAt(best.hyper, [6]), tau ** 2 + sigma ** 2], 0.03);
    await expect(predict(design, held)).rejects.toThrow(/The solver failed/);
  });

  test('holds the draws of a posterior', async () => {
    const hyper = { a: priors.normal(2, 1), b: { fixed: 0.5 }, tau: { fixed: 1 }, sigma: { fixed: 0.5 } };
    const first = await modelOf(DATA, undefined, hyper);
    const fit = await integrate(first, { draws: 100, ess: 100, seed: 1 });
    const one = await modelOf(PATIENT, undefined, hyper);
    await expect(predict(one, fit)).rejects.toThrow(/carryOver/);
    await expect(simulate(one, fit, { conditional: true })).rejects.toThrow(/carryOver/);
    const held = await carryOver(first, fit, one);
    const h = { ...TRUTH, a: mean(fit.draws.a[0]) };
    expectClose((await shrinkage(one, held)).effects[0].estimates, [effectsOf(PATIENT, h)[0].mean], 1e-7);
    expectClose((await predict(one, held, { population: true })).mean, lineAt(h, PATIENT.time), 1e-9);
    const { npde } = await residuals(first, fit);
    expect(meanGap(npde, innovationsOf(DATA, h))).toBeLessThan(0.12);
  });

  test('refuses a model in which the hyperparameters are others, or mean something else', async () => {
    const refusal = async (hyper) => carryOver(model, best, await modelOf(PATIENT, undefined, hyper));
    await expect(refusal({ c: {} })).rejects.toThrow(/it adds c/);
    await expect(refusal({ b: { fixed: 1 } })).rejects.toThrow(/do not hold b at the same value/);
    await expect(refusal({ a: { lower: 50 } })).rejects.toThrow(/does not allow/);

    const slope = linearPredictor({ formula: '~ 0 + scale(time)', data: DATA });
    const terms = (y, line, h) => likelihoods.normal(y, line.add(slope.value({}, h)), h.sigma);
    const scaled = await modelOf(DATA, terms, slope.hyper);
    await expect(carryOver(scaled, best, scaled)).rejects.toThrow(/scale\(time\) takes its centre/);

    const bySex = async (text) =>
      createModel(
        {
          data: (await readTable(text)).columns,
          hyper: { male: { fixed: 1 } },
          latent: (h, d) => ({ u: fields.independent(d.id.max().add(1), 1) }),
          logLikelihood: (theta, h, d) =>
            likelihoods.normal(d.y, theta.u.gather(d.id).add(h.male.mul(d.sex)), 1),
        },
        OPTIONS,
      );
    const both = await bySex('id,sex,y\na,f,1\nb,m,2\nc,m,3\n');
    const held = await optimize(both);
    await expect(carryOver(both, held, await bySex('id,sex,y\nz,m,1\n'))).rejects.toThrow(
      /"m" has the code 0/,
    );
    expect((await carryOver(both, held, await bySex('id,sex,y\nz,f,1\n'))).isHeld).toBe(true);
  });
});
