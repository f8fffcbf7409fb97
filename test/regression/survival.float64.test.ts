/** Survival curves, quantiles and hazard ratios. The numbers are from survreg, with the delta method on its covariance. */
import { derive, hazardRatios, integrate, survival } from '../../src/index.js';
import { report } from '../../src/report/index.js';
import { longTest } from '../support/backend.js';
import { codesOf, fitted } from '../support/formulas.js';
import { expectClose } from '../support/numbers.js';
import { TIMES } from '../support/outcomes.js';

const at = { x: [0, 1], arm: ['control', 'treated'] };
const formula = 'Surv(time, event) ~ x + arm';
const weibull = (options = {}) => fitted({ formula, data: TIMES, likelihood: 'weibull', ...options });
const intervals = (rows) => rows.map(({ estimate, lower, upper }) => [estimate, lower, upper]);

const SURVREG = {
  weibull: {
    quantiles: [12.615894, 9.4507783, 16.841023, 32.337317, 23.937445, 43.684783],
    curve: [0.59728706, 0.47087648, 0.70283098],
    ratio: [0.37637823, 0.2424336, 0.58432733],
  },
  logNormal: {
    quantiles: [11.477204, 8.0961876, 16.270154, 44.21704, 29.213043, 66.927182],
    curve: [0.55207814, 0.42105827, 0.6776057],
    ratio: [0.54743005, 0.40011511, 0.74898362],
  },
  normal: {
    quantiles: [13.099842, 10.960598, 15.239086, 21.409729, 18.873784, 23.945673],
    curve: [0.68369552, 0.55882197, 0.79049292],
    ratio: [0.49158098, 0.33960671, 0.71156385],
  },
};

const agreesWithSurvreg = (likelihood) => async () => {
  const { model, best } = await fitted({ formula, data: TIMES, likelihood });
  const { curves, quantiles } = await survival(model, best, { at, times: [10], quantiles: [0.5, 0.9] });
  const { ratios } = await hazardRatios(model, best, { at, times: [10] });
  expect([curves[1], quantiles[3], ratios[0]]).toMatchObject([
    { row: 1, time: 10 },
    { row: 1, probability: 0.9 },
    { row: 1, time: 10 },
  ]);
  expectClose(intervals([...quantiles.slice(2), curves[1], ...ratios]), SURVREG[likelihood], 1e-5);
};

test('a Weibull model agrees with survreg', agreesWithSurvreg('weibull'));
longTest('a log-normal model agrees with survreg', agreesWithSurvreg('logNormal'));
longTest('a normal model agrees with survreg', agreesWithSurvreg('normal'));

test('a curve falls from 1 through its quantiles, and proportional hazards have one ratio', async () => {
  const { model, best } = await weibull();
  const one = { x: 0.3, arm: 'treated' };
  const shares = [1e-6, 0.1, 0.5, 0.999];
  const { quantiles } = await survival(model, best, { at: one, quantiles: shares });
  const times = [0, ...quantiles.map(({ estimate }) => estimate), 1e9];
  const result = await survival(model, best, { at: one, times, quantiles: [] });
  expectClose(
    result.curves.map(({ estimate }) => 1 - estimate),
    [0, ...shares, 1],
    1e-9,
  );
  expect(codesOf(result)).toEqual(['beyond-follow-up']);
  expect(String(result)).toMatch(/^Survival:\nRow +x +arm +Time +Estimate.*\n0 +0.3 +treated +0 +1.0000/);

  const ofArm = [0.6671049, 0.45102286, 0.9867104];
  const { ratios } = await hazardRatios(model, best);
  expect(ratios.map(({ name }) => name)).toEqual(['x', 'armtreated']);
  const arms = { x: 2, arm: at.arm };
  const atAnyTime = await hazardRatios(model, best, { at: arms });
  const farOut = await hazardRatios(model, best, { at: arms, times: [1e-9, 1e12] });
  expectClose(intervals([ratios[1], ...atAnyTime.ratios, ...farOut.ratios]), Array(4).fill(ofArm), 1e-5);

  await expect(survival(model, best, { quantiles: [1] })).rejects.toThrow(/between 0 and 1/);
  await expect(survival(model, best, { times: 5 })).rejects.toThrow(/a list of finite numbers/);
  await expect(hazardRatios(model, best, { times: [5] })).rejects.toThrow(/Give the rows to compare/);
  await expect(hazardRatios(model, best, { at: one })).rejects.toThrow(/two rows or more/);
  await expect(hazardRatios(model, best, { at, times: [0] })).rejects.toThrow(/a time above 0/);
});

longTest("with a shape for each arm the ratio needs times, and is that of survreg's strata", async () => {
  const { model, best } = await weibull({ dispersion: '~ arm' });
  await expect(hazardRatios(model, best)).rejects.toThrow(/change with time/);
  await expect(hazardRatios(model, best, { at })).rejects.toThrow(/Give the times/);
  const { ratios } = await hazardRatios(model, best, { at, times: [2, 10] });
  expectClose(
    ratios.map(({ estimate }) => estimate),
    [0.28085101, 0.41671579],
    1e-5,
  );
});

longTest('other likelihoods, and coefficients that compare nothing, are refused', async () => {
  const gamma = await fitted({ formula: 'time ~ x', data: TIMES, likelihood: 'gamma' });
  await expect(survival(gamma.model, gamma.best)).rejects.toThrow(/need the likelihood weibull.*is gamma/);
  const { model, best } = await weibull({ formula: 'Surv(time, event) ~ 0 + arm' });
  await expect(hazardRatios(model, best)).rejects.toThrow(/no intercept/);
});

longTest('without new rows, each result names its row of the data', async () => {
  const { model, best } = await weibull({ data: { ...TIMES, x: TIMES.x.with(1, null) }, dropMissing: true });
  const { quantiles } = await survival(model, best);
  const alone = await survival(model, best, { at: { x: TIMES.x[2], arm: TIMES.arm[2] } });
  expect(quantiles.slice(0, 2).map(({ row }) => row)).toEqual([0, 2]);
  expectClose(intervals([quantiles[1]]), intervals(alone.quantiles), 1e-8);
});

longTest('with groups the results are said to be conditional, and a new group widens a curve', async () => {
  const { model, best } = await weibull({ formula: `${formula} + (1 | site)`, reml: true });
  const typical = await survival(model, best, { at, population: true });
  const fresh = await survival(model, best, { at: { ...at, site: 'new' } });
  const [ofTypical, ofFresh] = [typical, fresh].map(({ quantiles: [median] }) => median);
  const logVariance = ({ estimate, standardError }) => (standardError / estimate) ** 2;
  expectClose(logVariance(ofFresh) - logVariance(ofTypical), best.hyper.sd_site ** 2, 1e-6);
  const { ratios, notes } = await hazardRatios(model, best);
  for (const result of [typical, { notes }]) expect(codesOf(result)).toContain('conditional-on-groups');
  const within = await hazardRatios(model, best, { at: { x: 0, arm: at.arm, site: 3 } });
  expectClose(intervals(within.ratios), intervals([ratios[1]]), 1e-6);
  await expect(hazardRatios(model, best, { at: { ...at, site: 'new' } })).rejects.toThrow(/did not have/);
  expect(await report(model, best)).toMatch(/Hazard ratios[^]*Survival curves[^]*Median times/);
});

longTest("a posterior's results are those of the formulas written out over its draws", async () => {
  const { model } = await weibull();
  const fit = await integrate(model, { seed: 1, draws: 400, ess: 400 });
  const expected = await derive(model, fit, (_, h) => {
    const scale = h.beta.sum().exp();
    return {
      curve: scale.reciprocal().mul(10).pow(h.shape).neg().exp(),
      median: scale.mul(h.shape.reciprocal().mul(Math.log(Math.LN2)).exp()),
      logRatio: h.beta.slice(2, 1).sum().mul(h.shape).neg(),
    };
  });
  const { curves, quantiles } = await survival(model, fit, { at, times: [10] });
  expectClose(intervals([curves[1], quantiles[1]]), intervals([expected.curve, expected.median]), 1e-6);
  const { ratios } = await hazardRatios(model, fit);
  expectClose(intervals([ratios[1]]), intervals([expected.logRatio])[0].map(Math.exp), 1e-6);
});
