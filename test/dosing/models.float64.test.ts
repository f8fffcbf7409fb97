/** Models whose likelihoods solve equations: their numbers, their failures, and the rest of the library with them. */
import * as tf from '@tensorflow/tfjs';
import {
  checkApproximation,
  dosing,
  fields,
  likelihoods,
  ode,
  oneCompartment,
  optimize,
  predict,
  root,
  rungeKutta,
  shrinkage,
} from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { build, expectFailure, marginalOf } from '../support/models.js';
import { expectClose, range, slope } from '../support/numbers.js';
import { tablets } from '../support/search-problems.js';

const TIMES = [0.5, 1, 2, 4, 8];
const ROWS = range(6).flatMap((id) => [
  { id, time: 0, amt: 10 },
  ...TIMES.map((time) => ({
    id,
    time,
    dv:
      6 * Math.exp(-0.2 * time * (1 + Math.sin(id) / 3)) * -Math.expm1(-1.5 * time) +
      Math.sin(id + 7 * time) / 8,
  })),
]);
const records = dosing(ROWS);
const POINT = { ka: 1.5, k: 0.2, v: 1.9, tau: 0.3, sigma: 0.15 };

const specOf = (amountOf) => ({
  hyper: Object.fromEntries(Object.entries(POINT).map(([name, init]) => [name, { lower: 0, init }])),
  latent: (h) => ({ k: fields.independent(6, h.tau), ka: fields.independent(6, 0.2) }),
  logLikelihood: (theta, h) =>
    likelihoods.normal(
      records.observed,
      amountOf(theta.ka.exp().mul(h.ka), theta.k.exp().mul(h.k)).div(h.v),
      h.sigma,
    ),
});

const oral =
  (ka, k) =>
  (_, [depot, central]) => [ka.mul(depot).neg(), ka.mul(depot).sub(k.mul(central))];
const atRows = (...parameters) => parameters.map((each) => each.gather(records.subject));
const BY_HAND = specOf((ka, k) => oneCompartment(records.columns.time, 10, ...atRows(ka, k)));
const LINEAR = specOf((ka, k) => records.linear({ ka, cl: k, v: 1 })[1]);

test.each([
  ['linear', LINEAR, 1e-9, ['dosing-records']],
  [
    'solve',
    specOf((ka, k) => records.solve({ initial: [0, 0], derivative: oral(ka, k) })[1]),
    1e-6,
    ['dosing-records', 'adaptive-steps'],
  ],
  [
    'ode',
    specOf((ka, k) => ode(oral(...atRows(ka, k)), [10, 0], { to: records.columns.time })[1]),
    1e-6,
    ['adaptive-steps'],
  ],
])(
  'a model by %s has the log marginal and gradient of one in closed form',
  async (_, spec, tolerance, codes) => {
    const found = await marginalOf(spec, POINT);
    const expected = await marginalOf(BY_HAND, POINT);
    expectClose([found.logMarginal, found.gradient], [expected.logMarginal, expected.gradient], tolerance);
    expect(found.notes.map(({ code }) => code)).toEqual(codes);
  },
);

longTest('a fit on records has the checks, predictions and quadrature of one by hand', async () => {
  const results = [];
  for (const spec of [LINEAR, BY_HAND]) {
    const model = await build(spec);
    const best = await optimize(model, { starts: 1 });
    const exact = await optimize(model, { starts: 1, quadrature: 5 });
    const { mean, sd } = await predict(model, best);
    const { correction } = await checkApproximation(model, best.hyper, { seed: 1 });
    const { effects } = await shrinkage(model, best);
    results.push([
      best.hyper,
      best.standardErrors,
      exact.logMarginal,
      mean,
      sd,
      correction,
      effects.map((each) => each.shrinkage),
    ]);
  }
  expectClose(results[0], results[1], 1e-5);
});

test('a lag that varies by subject is warned of, and one that does not is not', async () => {
  const codesWith = async (lagOf) =>
    (
      await marginalOf(
        specOf((ka, k) => records.linear({ ka, cl: k, v: 1, lag: lagOf(k) })[1]),
        POINT,
      )
    ).notes.map(({ code }) => code);
  expect(await codesWith((k) => k)).toContain('moving-events');
  expect(await codesWith(() => 0.1)).not.toContain('moving-events');
});

const failing = (value) => ({
  hyper: { a: {} },
  covariance: () => tf.ones([1]),
  logLikelihood: (theta, h) => value(theta.add(h.a)).neg().exp().neg(),
});

test.each([
  [
    'a solution that blows up',
    (a) => ode((_, [y]) => [y.square().mul(a)], [1], { to: 1 })[0],
    /could not be solved to its tolerance/,
  ],
  ['an equation with no root', (a) => root((x) => x.square().add(a), 1), /found no root/],
  [
    'fixed steps that are unstable',
    (a) => rungeKutta((_, [y]) => [y.mul(a).neg()], [100], { to: 24, steps: 25 })[0],
    /unstable with 25 steps/,
  ],
])('%s is a named failure and no number', async (_, value, message) => {
  expectFailure(await marginalOf(failing(value), { a: 6 }), 'invalid-likelihood', message);
  expect(() => value(tf.scalar(6))).toThrow(message);
});

test('a function that mixes elements is refused, and so is a tape outside a model', () => {
  expect(() => ode((_, [y]) => [y.sum()], [[1, 2]], { to: 1 })).toThrow(/element by element/);
  expect(() => tf.grad((k) => ode((_, [y]) => [y.mul(k)], [1], { to: 1 })[0])(tf.scalar(1))).toThrow(
    /tf\.grad/,
  );
});

test('there is no drug before its dose', () => {
  expect(oneCompartment(-0.5, 100, 1.5, 0.1).arraySync()).toBe(0);
});

longTest(
  'at steady states, with a lag, an F and a changing covariate, the gradient is the slope of the value',
  async () => {
    const design = [
      { time: 0, amt: 10, rate: 2, ii: 4, ss: 1, cmt: 2, occ: 1 },
      { time: 1.3, dv: 7, occ: 1 },
      { time: 2, amt: 4, ii: 4, ss: 2, cmt: 1, occ: 1 },
      { time: 3.7, dv: 9, occ: 2 },
      { time: 9, dv: 2, occ: 2 },
    ];
    const own = dosing([0, 1].flatMap((id) => design.map((row) => ({ ...row, id }))));
    const point = { cl: 0.6, f: 0.9, lag: 0.4, ka: 1.1 };
    const modelBy = (amountsOf) =>
      build({
        hyper: { cl: {}, f: {}, lag: {}, ka: {} },
        latent: () => ({ first: fields.independent(2, 0.2), second: fields.independent(2, 0.2) }),
        logLikelihood({ first, second }, h) {
          const cl = ({ occ }) => h.cl.mul(tf.where(occ.equal(1), first, second).exp());
          const timing = { lag: [h.lag, h.lag], bioavailability: [1, h.f] };
          return likelihoods.normal(own.observed, amountsOf(h.ka, cl, timing)[1], 1);
        },
      });
    const closed = await modelBy((ka, cl, timing) => own.linear({ ka, cl, v: 1, ...timing }));
    const solved = await modelBy((ka, cl, timing) =>
      own.solve({
        initial: [0, 0],
        derivative: (t, y, covariates) => oral(ka, cl(covariates))(t, y),
        ...timing,
      }),
    );
    const expected = await closed.marginal(point);
    for (const [name, value] of Object.entries(point)) {
      const moved = async (by) => (await closed.marginal({ ...point, [name]: value + by })).logMarginal;
      expectClose(expected.gradient[name], await slope(moved, 1e-3), 1e-6);
    }
    const found = await solved.marginal(point);
    expectClose([found.logMarginal, found.gradient], [expected.logMarginal, expected.gradient], 1e-6);
  },
);

test('the note says what was taken for granted about the doses', async () => {
  const own = dosing([
    { time: 0, amt: 10, occ: 1 },
    { time: 1, amt: 10, cmt: 2, occ: 1 },
    { time: 2, amt: 10, occ: 2 },
    { time: 3, dv: 9, occ: 2 },
  ]);
  const { description } = await build({
    covariance: () => tf.ones([1]),
    logLikelihood: (theta) =>
      likelihoods.normal(
        own.observed,
        own.linear({ ka: 1, cl: theta.exp(), v: 1, lag: ({ occ }) => occ.div(10) })[1],
        1,
      ),
  });
  expect(description.notes[0].text).toMatch(
    /no EVID.*no CMT enters compartment 1.*lag .* for compartment 1 alone.*timed by the occ of its own record/,
  );
});

longTest(
  'with an init for every value the search stays with that maximum, and with none it finds both',
  async () => {
    const spec = tablets();
    const free = await optimize(await build(spec));
    expect(free.maxima).toHaveLength(2);
    expect(free.hyper.ka).toBeGreaterThan(free.hyper.cl / free.hyper.v);
    const lower = free.maxima[1];
    const hyper = Object.fromEntries(
      Object.entries(lower.hyper).map(([name, init]) => [name, { lower: 0, init }]),
    );
    const given = await optimize(await build({ ...spec, hyper }));
    expectClose(given.logMarginal, lower.logMarginal, 1e-6);
    expect(given.notes.find(({ code }) => code === 'fewer-starts').text).toMatch(
      /every value .* has an init/,
    );
  },
);
