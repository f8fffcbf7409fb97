/** Endpoints, the prediction correction and Pearson residuals, against sums that are written out. */
import * as tf from '@tensorflow/tfjs';
import {
  constant,
  createModel,
  dosing,
  fields,
  likelihoods,
  optimize,
  predict,
  predictiveCheck,
  residuals,
} from '../../src/index.js';
import { figureOfCheck } from '../../src/report/predictive-check.js';
import { normalQuantile } from '../../src/support/normal.js';
import { variance } from '../../src/support/statistics.js';
import { longTest } from '../support/backend.js';
import { expectClose, range } from '../support/numbers.js';
import { atTruth, effectsOf, study, TRUTH } from '../support/subjects.js';

/** One effect for each row, and nothing to estimate. */
async function held(data, count, logLikelihood) {
  const spec = { data, hyper: {}, latent: () => ({ u: fields.independent(count, 0.1) }), logLikelihood };
  const model = await createModel(spec, { backend: 'float64', threads: 1 });
  return [model, await optimize(model)];
}

const mediansOf = ({ quantiles }) => quantiles.filter(({ probability }) => probability === 0.5);

describe('endpoints', () => {
  const dv = [1, 101, 2, 102, 3, 103, 4, 104];
  const sex = range(8).map((row) => 'fm'[row >> 2]);

  test.each([
    ['dvid', { dvid: range(8).map((row) => ['cp', 'pca'][row % 2]) }, ['cp', 'pca']],
    ['cmt', { dvid: 1, cmt: range(8).map((row) => 2 + (row % 2)) }, [2, 3]],
  ])('in %s never share a bin, whatever else splits them', async (name, columns, [first, second]) => {
    const records = dosing({ time: range(8), dv, sex, ...columns });
    const fit = await held(records.columns, 8, ({ u }) =>
      likelihoods.normal(records.observed, u.add(dv.map((y) => y + 1)), 1),
    );
    const medians = async (by) =>
      mediansOf(await predictiveCheck(...fit, { by, bins: 1, draws: 20 })).map((bin) => [
        bin.group,
        bin.observed,
      ]);
    const apart = [
      [`${name} ${first}`, 2.5],
      [`${name} ${second}`, 102.5],
    ];
    expect([await medians(), await medians(name)]).toEqual([apart, apart]);
    expect((await medians('sex')).slice(1, 3)).toEqual([
      [`${name} ${second}, sex f`, 101.5],
      [`${name} ${first}, sex m`, 3.5],
    ]);
  });

  test('a row that two likelihoods mask is not given the first one’s mean', async () => {
    const y = constant([1, 100, 100]);
    const fit = await held({}, 3, ({ u }) =>
      tf
        .where([true, false, false], likelihoods.normal(y, u.add(1), 1), likelihoods.normal(y, u.add(100), 1))
        .mul([1, 1, 0]),
    );
    const found = await predict(...fit, { population: true });
    expect(found.mean).toEqual([1, 100, NaN]);
    expect(found.message).toMatch(/^1 of the rows have no prediction.*`where`\.$/);
    expect((await residuals(...fit, { draws: 20 })).fitted[2]).toBeNaN();
  });
});

describe('the prediction correction', () => {
  // Each outcome is its dose times an error that is evenly spread, and whose median is 1.
  const dose = range(201).map((row) => [10, 100, 1000][row % 3]);
  const errors = range(201).map((row) => 0.9 + row / 1000);
  const y = dose.map((each, row) => each * errors[row]);
  const time = dose.map(() => 1);
  const options = { bins: 1, draws: 200 };
  const column = ({ quantiles }, key) => quantiles.map((each) => each[key]);
  const normal = (centre, sd) => [0.05, 0.5, 0.95].map((p) => centre + sd * normalQuantile(p));

  test('scales the data and the simulations to the median dose', async () => {
    const doses = constant([...dose, 0]);
    const fit = await held({ time: [...time, 1] }, 202, ({ u }) =>
      likelihoods.normal([...y, 0], u.add(1).mul(doses), doses.mul(0.1).add(1e-9)),
    );
    const check = await predictiveCheck(...fit, { ...options, correction: 'proportional' });
    expectClose(column(check, 'observed'), [91, 100, 109], 1e-12);
    expectClose(column(check, 'simulated'), normal(100, 10 * Math.SQRT2), 0.01);
    expect(figureOfCheck(check)).toMatchObject({
      title: expect.stringMatching(/^Prediction-corrected/),
      caption: expect.stringContaining('leaves out 1 of the observations, whose population prediction is 0'),
    });
  });

  test('shifts data on the log scale, which it refuses to scale', async () => {
    const logOf = (values) => values.map((value) => Math.log(value / 50));
    const fit = await held({ time }, 201, ({ u }) => likelihoods.normal(logOf(y), u.add(logOf(dose)), 0.1));
    const check = await predictiveCheck(...fit, { ...options, correction: 'additive' });
    expectClose(column(check, 'observed'), logOf([91, 100, 109]), 1e-12);
    expectClose(column(check, 'simulated'), normal(Math.LN2, 0.1 * Math.SQRT2), 0.01);
    await expect(predictiveCheck(...fit, { correction: 'proportional' })).rejects.toThrow(/below 0/);
  });

  test('refuses counts', async () => {
    const fit = await held({ time: [1, 2] }, 2, ({ u }) => likelihoods.poissonLog([0, 3], u));
    await expect(predictiveCheck(...fit, { correction: 'additive' })).rejects.toThrow(/are discrete/);
  });
});

describe('Pearson residuals', () => {
  test('are the errors about each subject’s own line, in sds', async () => {
    const data = study(3, 3);
    const effects = effectsOf(data, TRUTH);
    const { model, best } = await atTruth(data);
    const expected = data.y.map(
      (y, row) => (y - TRUTH.a - TRUTH.b * data.time[row] - effects[data.subject[row]].mean) / TRUTH.sigma,
    );
    expectClose((await residuals(model, best, { draws: 20 })).pearson, expected, 1e-7);
  });

  test('are missing where an outcome is censored or masked, or has no variance', async () => {
    const fit = await held({}, 3, ({ u }) =>
      likelihoods
        .normal([1, 2, 3], u, 1, [0, -1, 0])
        .mul([1, 1, 0])
        .sum()
        .add(likelihoods.studentT(1, 2, 0, 1)),
    );
    const { pearson } = await residuals(...fit, { draws: 20 });
    expect(pearson.map(Number.isNaN)).toEqual([false, true, true, true]);
  });

  longTest('use the variance that each likelihood simulates', async () => {
    const calls = Object.entries({
      normalLogScale: [0.4, -1],
      studentT: [9, 0.4, 0.5],
      logNormal: [0.4, 0.3],
      gammaLog: [0.4, 3],
      betaLogit: [0.4, 5],
      weibullLog: [0.4, 2],
      bernoulliLogit: [0.4],
      bernoulliProbit: [0.4],
      binomialLogit: [5, 0.4],
      binomialProbit: [5, 0.4],
      poissonLog: [0.9],
      negativeBinomialLog: [0.9, 3],
      zeroInflatedPoissonLog: [1.4, -1],
      zeroInflatedNegativeBinomialLog: [1.4, 3, -1],
      zeroInflatedBinomialLogit: [5, 0.4, -1],
      orderedLogistic: [1.4, [-1, 1]],
    });
    const outcomeOf = (name) => (name === 'betaLogit' ? 0.1 : 1);
    const fit = await held({}, 1, ({ u }) =>
      calls.reduce(
        (total, [name, args]) => total.add(likelihoods[name](outcomeOf(name), ...args)),
        likelihoods.normal(0, u, 1),
      ),
    );
    const { observed, fitted, pearson } = await residuals(...fit, { draws: 20 });
    const ratios = calls.map(([name, args], i) => {
      const place = name === 'orderedLogistic' ? 0 : args.length - 1;
      const draws = likelihoods[name].simulate(...args.with(place, Array(20_000).fill(args[place])), {
        seed: 1,
      });
      const sd = (observed[i + 1] - fitted[i + 1]) / pearson[i + 1];
      const trials = outcomeOf(name) / observed[i + 1];
      return (sd * trials) / Math.sqrt(variance(draws));
    });
    expectClose(ratios, Array(calls.length).fill(1), 0.025);
  });
});
