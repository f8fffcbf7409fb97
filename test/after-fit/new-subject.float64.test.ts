/** A model of formulas on dosing records, carried to one new patient, against the same model written out. */
import {
  carryOver,
  createModel,
  dosing,
  integrate,
  likelihoods,
  linearPredictor,
  linearPredictors,
  loadFit,
  optimize,
  predict,
  priors,
  saveFit,
  shrinkage,
} from '../../src/index.js';
import { mean } from '../../src/support/statistics.js';
import { longTest } from '../support/backend.js';
import { expectClose, range } from '../support/numbers.js';

const OPTIONS = { backend: 'float64', threads: 1 };
const codesOf = ({ notes }) => notes.map(({ code }) => code);

const recordsOf = (id, wt, sex, levels, cens = 0) => [
  { id, wt, sex, time: 0, amt: 100 },
  { id, wt, sex, time: 2, dv: levels[0] },
  { id, wt, sex, time: 5, dv: 99, mdv: 1 },
  { id, wt, sex, time: 12, dv: levels[1], cens },
];
const THIRD = recordsOf(3, 90, 'm', [3.1, 1.5], 1);
const STUDY = [...recordsOf(1, 50, 'f', [5.9, 2.2]), ...recordsOf(2, 60, 'm', [4.4, 1.2]), ...THIRD];

const HELD = {
  cl_beta: { fixed: [0.6, 0.75, 0.2] },
  v_beta: { fixed: [3, 0.25] },
  cl_v_sd_id: { fixed: [0.3, 0.2] },
  cl_v_cor_id: {
    fixed: [
      [1, 0.5],
      [0.5, 1],
    ],
  },
};

function usual(data) {
  const records = dosing(data);
  const formulas = { cl: '~ log(wt / median(wt)) + sex + (1 | p | id)', v: '~ scale(wt) + (1 | p | id)' };
  const pk = linearPredictors({ data: records.baseline, formulas, hyper: HELD });
  return {
    data: records.columns,
    hyper: pk.hyper,
    latent: pk.latent,
    logLikelihood(theta, h) {
      const { cl, v } = pk.values(theta, h);
      const [central] = records.linear({ cl: cl.exp(), v: v.exp() });
      const level = central.div(v.exp().gather(records.subject));
      return likelihoods.normal(records.observed, level, 0.3, records.censored);
    },
  };
}

longTest(
  'one patient has the fit’s centres and levels, and the effects that it had among the others',
  async () => {
    const first = await createModel(usual(STUDY), OPTIONS);
    const loaded = await loadFit(await saveFit(first, await optimize(first)), usual(STUDY), OPTIONS);
    const { model, subject } = await carryOver(loaded.model, loaded.subject, () => usual(THIRD));

    // The study's weights have the median 60, the mean 200 / 3 and the variance 1300 / 3.
    const cl = Math.exp(0.6 + 0.75 * Math.log(90 / 60) + 0.2);
    const v = Math.exp(3 + (0.25 * (90 - 200 / 3)) / Math.sqrt(1300 / 3));
    const typical = [2, 12].map((time) => (100 / v) * Math.exp((-cl / v) * time));
    expectClose((await predict(model, subject, { population: true })).mean, typical, 1e-10);
    const among = (await shrinkage(loaded.model, loaded.subject)).effects.map(
      ({ estimates }) => estimates[2],
    );
    const alone = (await shrinkage(model, subject)).effects.flatMap(({ estimates }) => estimates);
    expectClose(alone, among, 1e-7);

    expect(codesOf(subject)).toContain('formulas-carried');
    expect(subject.message).toBeUndefined();
    expect((await optimize(model)).message).toMatch(/a fit to them may mean nothing/);
    await expect(carryOver(model, subject, () => usual(recordsOf(4, 70, 'x', [1, 1])))).rejects.toThrow(
      /sex is "x", which the fit has no coefficient for/,
    );
    expect(() => usual(THIRD)).toThrow(/id has only one level/);
  },
);

const ROWS = {
  id: range(8).map((row) => row >> 1),
  arm: range(8).map((row) => 'bc'[row >> 2]),
  x: range(8).map((row) => 1 + row),
  y: [1, 3, 2, 5, 7, 6, 9, 8],
};
const ONE = { id: [9], arm: ['c'], x: [20], y: [12] };

/** Every hyperparameter is held at 0.5, unless it is among the `free`. */
function line(formula, data, free = {}) {
  const terms = linearPredictor({ formula, data });
  const held = Object.entries(terms.hyper).map(([name, entry]) => [
    name,
    { ...entry, fixed: 0.5, ...free[name] },
  ]);
  return {
    hyper: Object.fromEntries(held),
    latent: terms.latent,
    logLikelihood: (theta, h) => likelihoods.normal(data.y, terms.value(theta, h), 1),
  };
}

async function fitted(formula) {
  const model = await createModel(line(formula, ROWS), OPTIONS);
  return [model, await optimize(model)];
}

test('an offset and a group’s slope keep their centres, where a model that was made apart is refused', async () => {
  const formula = '~ arm + offset(x - mean(x)) + (0 + I(x / max(x)) | id)';
  const first = await fitted(formula);
  const { model, subject } = await carryOver(...first, () => line(formula, ONE));
  const population = 0.5 + 0.5 + (20 - 4.5);
  const variance = (0.5 * (20 / 8)) ** 2;
  const own = population + ((12 - population) * variance) / (variance + 1);
  expectClose((await predict(model, subject)).mean, [own], 1e-7);

  const apart = await createModel(line(formula, { ...ROWS, x: ROWS.y }), OPTIONS);
  await expect(carryOver(...first, apart)).rejects.toThrow(/takes its centre or scale/);
  await expect(carryOver(...first, async () => line(formula, ONE))).rejects.toThrow(/not a promise/);
});

test.each([
  ['~ arm + (1 | id)', { arm: ROWS.arm.map((arm) => arm.replace('b', 'a')) }, /arm is "a"/],
  ['~ 0 + rw2(x)', { x: ROWS.x.map((x) => x + 1) }, /codes the new rows otherwise/],
  ['~ ar1(x)', { x: ROWS.x.map((x) => 2 * x) }, /another step/],
])('%s is refused on rows that would change its meaning', async (formula, changes, message) => {
  const other = await createModel(line(formula, { ...ROWS, ...changes }), OPTIONS);
  await expect(carryOver(...(await fitted(formula)), other)).rejects.toThrow(message);
});

test('a number that was written into an offset must be the same', async () => {
  const first = await fitted('~ offset(x / 4) + (1 | id)');
  const other = () => line('~ offset(x / 5) + (1 | id)', ROWS);
  await expect(carryOver(...first, other)).rejects.toThrow(/which the one that was fitted does not/);
});

longTest('a posterior is carried to one subject', async () => {
  const free = { beta: { fixed: false, prior: priors.normal(0, 5) } };
  const specOf = (data) => line('~ 0 + scale(x) + (1 | id)', data, free);
  const first = await createModel(specOf(ROWS), OPTIONS);
  const fit = await integrate(first, { draws: 100, ess: 100, seed: 1 });
  const { model, subject } = await carryOver(first, fit, () => specOf(ONE));
  const [[slopes]] = Object.values(fit.draws);
  const expected = (mean(slopes) * (20 - 4.5)) / Math.sqrt(6);
  expectClose((await predict(model, subject, { population: true })).mean, [expected], 1e-9);
  expect(subject.warnings).toEqual([]);
  expect((await shrinkage(model, subject)).effects[0].estimates).toHaveLength(1);
});
