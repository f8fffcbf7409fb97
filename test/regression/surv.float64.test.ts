/** The forms of Surv(), against survreg. */
import {
  bootstrap,
  coefficients,
  compare,
  loadFit,
  optimizeEach,
  regression,
  residuals,
  saveFit,
  simulate,
} from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { fitted, valueAt } from '../support/formulas.js';
import { expectClose, range } from '../support/numbers.js';
import { TIMES } from '../support/outcomes.js';

const formula = 'Surv(lo, hi, type = "interval2") ~ x + arm';
const options = { formula, data: TIMES, likelihood: 'weibull' };

/** The log likelihood, the coefficients and their errors. */
const SURVREG = {
  weibull: [-217.94422, 2.0799559, 0.46294863, 0.31396341, 0.1094288, 0.080871213, 0.15401051],
  logNormal: [-219.86751, 1.6585951, 0.37463213, 0.37094012, 0.12140488, 0.083766799, 0.17179807],
  normal: [-260.07279, 7.754125, 3.1700158, 2.3736146, 0.87179909, 0.59586822, 1.2378222],
};

const agreesWithSurvreg = (likelihood) => async () => {
  const { model, best } = await fitted({ ...options, likelihood });
  const rows = await coefficients(model, best);
  const columns = ['estimate', 'standardError'].map((key) => rows.map((row) => row[key]));
  expectClose([best.logMarginal, columns], SURVREG[likelihood], 1e-5);
};

test('intervals of a Weibull time agree with survreg', agreesWithSurvreg('weibull'));
longTest('intervals of a log-normal time agree with survreg', agreesWithSurvreg('logNormal'));
longTest(
  'intervals of a normal outcome, for which 0 is a real end, agree with survreg',
  agreesWithSurvreg('normal'),
);

longTest('left censoring agrees with survreg', async () => {
  const { best } = await fitted({ ...options, formula: 'Surv(time, event, type = "left") ~ x' });
  expectClose([best.logMarginal, best.hyper.beta], [-286.93803, 1.9239575, 0.2600322], 1e-5);
});

const dataOf = (lo, hi, more = {}) =>
  regression({ ...options, formula: 'Surv(lo, hi, type = "interval2") ~ 1', data: { lo, hi }, ...more }).data;

test('a missing or infinite end, or a lower end of 0, censors on one side', () => {
  const { y, censored, upper } = dataOf([null, -Infinity, 0, 4, 5, 6, 7], [1, 2, 3, NaN, Infinity, 6, 8]);
  expectClose({ y, censored, upper }, [1, 2, 3, 4, 5, 6, 7, -1, -1, -1, 1, 1, 0, 2, 1, 2, 3, 4, 5, 6, 8], 0);
  const scaled = dataOf([null, 4, 6], [2, null, 8], {
    formula: 'Surv(lo / 2, hi / 2, type = "interval2") ~ 1',
  });
  expectClose([scaled.y, scaled.upper], [1, 2, 3, 1, 2, 4], 0);
});

test('only a row that lacks both ends is incomplete, unless another part reads the end', () => {
  const ends = [
    [1, null, null, 3, 9],
    [2, null, 5, null, 1],
  ];
  const weights = [1, 1, 1, 1, 0];
  expect(() => dataOf(...ends, { weights })).toThrow(/missing values in lo \(1\) and hi \(1\).*index 1/);
  expectClose(dataOf(...ends, { weights, dropMissing: true }).y, [1, 5, 3], 0);
  const more = { weights, dropMissing: true };
  expectClose(dataOf(...ends, { ...more, formula: 'Surv(lo, hi, type = "interval2") ~ .' }).y, [1, 5, 3], 0);
  expectClose(dataOf(...ends, { ...more, dispersion: '~ lo' }).y, [1, 3], 0);
});

test.each([
  [[1, 3], [2, 2], /index 1: lo is 3, which is above hi, at 2/],
  [[1, -1], [2, 2], /index 1: lo must be positive.* but is -1/],
  [[1, 0], [2, 0], /index 1: hi must be positive.* but is 0/],
  [[1, Infinity], [2, Infinity], /index 1: lo must be positive.* but is Infinity/],
  [[1, 0], [2, null], /index 1: the interval from 0 to Infinity says nothing/],
])('the ends %j and %j are refused', (lo, hi, message) => {
  expect(() => dataOf(lo, hi)).toThrow(message);
});

test.each([
  ['Surv(lo, time, event)', /late entry/],
  ['Surv(lo, time, event, type = "counting")', /late entry/],
  ['Surv(lo, time, event, type = "interval")', /must be "right", "left" or "interval2"/],
  ['Surv(lo, time, event, type = "interval2")', /two ends and no event/],
  ['Surv(lo, time, event, type = "left")', /a time and an event, and nothing more/],
  ['Surv(time, event, type = left)', /text in quotes/],
  ['Surv(lo, event)', /lo must be positive.* but is 0\.$/],
  ['Surv(lo, time)', /add type = "interval2"/],
])('%s is refused', (left, message) => {
  expect(() => regression({ ...options, formula: `${left} ~ x` })).toThrow(message);
});

longTest('the forms that mean the same have the same likelihood', async () => {
  const h = { beta: [2, 0.4], shape: 1.3 };
  const data = { ...TIMES, end: TIMES.time.map((time, i) => (TIMES.event[i] ? time : null)) };
  const valueOf = (left) => valueAt({ ...options, data, formula: `${left} ~ x` }, h);
  const expected = await valueOf('Surv(time, event)');
  expectClose(await valueOf('Surv(time, end, type = "interval2")'), expected, 1e-12);
  expectClose(await valueOf('Surv(event = event, time, type = "right")'), expected, 1e-12);
  expectClose(await valueOf('Surv(time)'), await valueOf('time'), 1e-12);
});

longTest('intervals go with residuals, simulations, saving, other outcomes and comparisons', async () => {
  const { model, best } = await fitted(options);
  const [intercept, slope, treated] = best.hyper.beta;
  const below = (time, i) =>
    -Math.expm1(-((time / Math.exp(intercept + slope * TIMES.x[i] + treated * (i % 2))) ** best.hyper.shape));
  const { quantile } = await residuals(model, best, { draws: 4000 });
  const places = range(120).flatMap((i) => {
    const [first, last] = [TIMES.lo[i], TIMES.hi[i] ?? Infinity].map((time) => below(time, i));
    // The simulations' error has an sd of at most 0.008.
    expect(Math.max(first - quantile[i], quantile[i] - last)).toBeLessThan(0.035);
    return TIMES.hi[i] && last - first > 0.1 ? (quantile[i] - first) / (last - first) : [];
  });
  expect(Math.abs(places.filter((place) => place > 0.5).length / places.length - 0.5)).toBeLessThan(0.2);

  expect(new Set((await simulate(model, best, { seed: 1 }))[0]).size).toBe(120);
  await expect(bootstrap(model, best, { draws: 2 })).rejects.toThrow(/come to be censored/);
  const loaded = await loadFit(await saveFit(model, best));
  expectClose((await loaded.model.marginal(best.hyper)).logMarginal, best.logMarginal, 1e-10);

  const wider = TIMES.hi.map((hi, i) => (hi > TIMES.lo[i] && TIMES.lo[i] > 0 ? hi + 1 : hi));
  const other = await fitted({ ...options, data: { ...TIMES, hi: wider } });
  const [refit] = await optimizeEach(model, { hi: [wider] });
  expectClose(refit.logMarginal, other.best.logMarginal, 1e-8);
  expect(() => compare(best, other.best)).toThrow(/other upper ends/);
});
