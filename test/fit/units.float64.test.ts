/** A change of units changes neither a fit nor, by much, the work that it takes. */
import fc from 'fast-check';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import {
  advi,
  calibrate,
  covariances,
  gaussianProcess,
  likelihoods,
  optimize,
  pathfinder,
  priors,
  sample,
} from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { countingSolves } from '../support/counting.js';
import { COUNTS, groupsOf, mixedModel } from '../support/mixed.js';
import { build } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

const exponent = (min, max) =>
  fc.integer({ min: 10 * min, max: 10 * max }).map((tenths) => 10 ** (tenths / 10));
const holds = (property, numRuns) => fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
const fit = async (spec) => optimize(await build(spec));

const { data: sleep } = loadCase('sleepstudy');
const wave = sleep.day.map((_, i) => Math.sin(i));
const MODELS = {
  'correlated slopes': { y: sleep.y, group: sleep.group, columns: [sleep.day, wave], slopes: sleep.day },
  counts: {
    family: 'poisson',
    y: COUNTS,
    group: groupsOf(3, 4),
    columns: [range(12).map((i) => i % 4), wave],
  },
  'binary outcomes': {
    family: 'bernoulli',
    y: sleep.y.map((y) => Number(y > 290)),
    group: sleep.group,
    columns: [sleep.day, wave],
  },
  'no group variance': {
    y: wave.map((_, i) => Math.cos(2.1 * i)),
    group: sleep.group,
    columns: [sleep.day, wave],
  },
};

test.each(Object.keys(MODELS))(
  '%s: the same fit in any units, origin and mix of covariates',
  async (name) => {
    const { family = 'normal', y, group, columns, slopes } = MODELS[name];
    const specIn = ({ unit, shift, first, second, origin, mix, slope }) =>
      mixedModel({
        family,
        group,
        y: y.map((value) => (value + shift) * unit),
        X: y.map((_, i) => [
          1,
          first * (columns[0][i] + origin),
          second * (columns[1][i] + mix * columns[0][i]),
        ]),
        Z: slopes?.map((value) => [1, value * slope]),
      });
    const plain = await fit(specIn({ unit: 1, shift: 0, first: 1, second: 1, origin: 0, mix: 0, slope: 1 }));
    const changes = fc.record({
      unit: family === 'normal' ? exponent(-8, 12) : fc.constant(1),
      shift: family === 'normal' ? exponent(-1, 6) : fc.constant(0),
      first: exponent(-9, 9),
      second: exponent(-9, 9),
      slope: exponent(-6, 6),
      origin: exponent(0, 7),
      mix: exponent(-1, 3),
    });
    await holds(
      fc.asyncProperty(changes, async (change) => {
        const { logMarginal, hyper, standardErrors, message } = await fit(specIn(change));
        const { unit, second } = change;
        expect(message).toBe(plain.message);
        expect(Math.abs(logMarginal + y.length * Math.log(unit) - plain.logMarginal)).toBeLessThan(1e-6);
        const error = plain.standardErrors.beta[2];
        const own = [hyper.beta[2], standardErrors.beta[2]].map((value) => (value * second) / unit / error);
        expectClose(own, [plain.hyper.beta[2] / error, 1], 1e-4);
      }),
      8,
    );
  },
);

test('a random slope on a calendar year gives the same fit', async () => {
  const X = sleep.day.map((day) => [1, 2020 + day]);
  const best = await fit(mixedModel({ y: sleep.y, group: sleep.group, X, Z: X }));
  expectClose(best.logMarginal, loadCase('sleepstudy').maximum.logMarginal, 1e-9);
});

const noise = uniformStream(3);
const series = range(30).map((t) => 9 + 2 * Math.sin(t / 4) + noise());

test.each([
  ['bounded', { lower: 0 }, (h) => h],
  ['written as logs', {}, (h) => ({ ...h, alpha: h.alpha.exp(), rho: h.rho.exp(), sigma: h.sigma.exp() })],
])('a process with flat priors and scales %s gives the same fit in any units', async (_, bounds, natural) => {
  const specIn = (unit, time) => ({
    data: { x: series.map((__, t) => (t + 1000) * time), y: series.map((y) => y * unit) },
    hyper: { mean: {}, alpha: bounds, rho: bounds, sigma: bounds },
    covariance: (h, a, b) => covariances.matern52(a.x, b.x, natural(h).alpha, natural(h).rho),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.add(h.mean), natural(h).sigma),
  });
  const plain = await fit(specIn(1, 1));
  await holds(
    fc.asyncProperty(exponent(-8, 12), exponent(-9, 9), async (unit, time) => {
      const { logMarginal, standardErrors } = await fit(specIn(unit, time));
      expectClose(
        [logMarginal + 30 * Math.log(unit), standardErrors.mean / unit],
        [plain.logMarginal, plain.standardErrors.mean],
        1e-5,
      );
    }),
    8,
  );
});

test.each([
  [1, 1],
  [1e-8, 1],
  [1e12, 1],
  [1e3, 60],
])('a pharmacokinetic model in units %d and %d finds both ways round of its rates', async (unit, time) => {
  const reference = loadCase('theoph');
  const { y, time: hours } = reference.data;
  const data = { ...reference.data, y: y.map((value) => value * unit), time: hours.map((t) => t * time) };
  const { maxima } = await fit(specOf({ ...reference, data }));
  const values = maxima.map(({ logMarginal }) => logMarginal + y.length * Math.log(unit));
  expectClose(values, [-191.19178, -207.28334], 1e-7);
});

longTest.each([
  ['NUTS', (model) => sample(model, { seed: 1, warmup: 150, draws: 150 }), 0.3],
  ['Pathfinder', (model) => pathfinder(model, { seed: 1, draws: 300 }), 1e-3],
  ['ADVI', (model) => advi(model, { seed: 1, draws: 300, tolerance: 0.1 }), 1e-3],
])('%s gives the same posterior, rescaled, for about the same work', async (_, method, closeness) => {
  const runs = [];
  for (const unit of [1, 100, 1e8]) {
    const model = await build(gaussianProcess({ x: range(30), y: series.map((y) => y * unit) }));
    const { result, work } = await countingSolves(() => method(model));
    const { mean, sigma } = result.summary();
    runs.push({
      work,
      moments: [mean.median, mean.q95 - mean.q5, sigma.mean, sigma.sd].map((value) => value / unit),
    });
  }
  for (const { work, moments } of runs.slice(1)) {
    expectClose(work, runs[0].work, 0.25, 0);
    expectClose(moments, runs[0].moments, closeness, 0);
  }
});

test('NUTS is as quick with a date as a covariate', async () => {
  const runs = [];
  for (const origin of [0, 20240601]) {
    const model = await build(
      mixedModel({ y: sleep.y, group: sleep.group, X: sleep.day.map((day) => [1, origin + day]) }),
    );
    runs.push(await countingSolves(() => sample(model, { seed: 1, warmup: 100, draws: 150 })));
  }
  const [plain, dated] = runs.map(({ result }) => result.summary()['beta[1]']);
  expectClose(runs[1].work, runs[0].work, 0.25, 0);
  expect(Math.abs(dated.mean - plain.mean)).toBeLessThan(4 * Math.hypot(dated.mcse, plain.mcse));
  expect(dated.essBulk).toBeGreaterThan(300);
});

longTest('calibrate passes, for the same work, in any units', async () => {
  const works = [];
  for (const unit of [1, 1e8]) {
    const spec = mixedModel({ y: range(9), group: groupsOf(3, 3) });
    const hyper = {
      beta: { prior: priors.normal(5 * unit, unit), shape: [1] },
      tau: priors.logNormal(Math.log(unit), 0.3),
      sigma: { fixed: unit },
    };
    const model = await build({ ...spec, hyper });
    const { result, work } = await countingSolves(() =>
      calibrate(model, { seed: 1, replicates: 30, warmup: 40, draws: 15 }),
    );
    expect(result.passed).toBe(true);
    works.push(work);
  }
  expectClose(works[1], sum(works) / 2, 0.1, 0);
});
