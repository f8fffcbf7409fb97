/** What follows a solve, on the sparse path, against the dense path or a twin in plain numbers. */
import {
  calibrate,
  checkApproximation,
  covariances,
  derive,
  fields,
  integrate,
  likelihoods,
  loo,
  optimize,
  priors,
  sample,
} from '../../src/index.js';
import { fieldSpecOf } from '../../reference/fields.js';
import { loadFieldCase } from '../../reference/load.js';
import { compileJoint } from '../../src/model/compiled/joint.js';
import { drawFromPrior } from '../../src/model/compiled/replicates.js';
import { CompiledModel } from '../../src/model/model.js';
import { randomStream } from '../../src/support/random.js';
import { longTest } from '../support/backend.js';
import { countModel, pathOf, productOf, SIMPLE, walk } from '../support/fields.js';
import { build } from '../support/models.js';
import { expectClose, range, slope, sum, uniformStream } from '../support/numbers.js';
import { matrix } from '../support/twin.js';

const POINT = { s: 0.8, r: 0.6, level: 0.3 };
const { process, ar1, bym2, walk2, precision, correlated } = SIMPLE;
const MIXED = [process, ar1, bym2, walk2, precision, correlated];

const bothPaths = async (spec) => {
  const models = [await build(spec), await build(spec, { solver: 'lu' })];
  expect(models.map(pathOf)).toEqual(['sparse', 'dense']);
  return models;
};

/** Each covariance is within five of its standard errors. */
function expectDrawnFrom(draws, mean, K) {
  const n = mean.length;
  const errors = matrix(n, n, (i, j) => {
    const found = sum(draws.map((x) => (x[i] - mean[i]) * (x[j] - mean[j]))) / draws.length;
    return (found - K[i][j]) / Math.sqrt((K[i][i] * K[j][j] + K[i][j] ** 2) / draws.length);
  });
  expect(Math.max(...errors.flat().map(Math.abs))).toBeLessThan(5);
}

test('draws have the mean and covariance, keep the constraints, and are split by field', async () => {
  const { spec, twin } = countModel(MIXED);
  const model = await build(spec);
  const latent = await model.latent(POINT, { draws: 4001, seed: 1 });
  const { mean, covariance } = twin(POINT);
  expectDrawnFrom(latent.draws, mean, covariance);
  const { field3, field5 } = latent.fields;
  expectClose(
    field3.draws.slice(0, 9).flatMap((x) => [sum(x), sum(x.map((value, t) => t * value))]),
    range(18).fill(0),
    1e-12,
  );
  expect(field5.mean).toEqual([latent.mean.slice(-6, -3), latent.mean.slice(-3)]);
  expect(field5.sd.flat()).toEqual(latent.sd.slice(-6));
  expect(model.fields).toMatchObject({ field0: [5], field5: [2, 3] });
});

test('draws from the prior have its covariance', async () => {
  const { spec, covariance } = countModel([...MIXED, productOf(SIMPLE.walk1, SIMPLE.walk1)]);
  const parts = CompiledModel.partsOf(await build(spec));
  const draws = await drawFromPrior(
    parts,
    Array(3000).fill(parts.hyper.flatten('h', POINT)),
    randomStream(1),
  );
  expectDrawnFrom(
    draws,
    covariance(POINT).map(() => 0),
    covariance(POINT),
  );
});

test("the joint density's gradients match its finite differences", async () => {
  const { spec } = countModel(MIXED);
  const x = [0, 0.4, 0.9, 1.5, 2.1];
  const parts = CompiledModel.partsOf(await build({ ...spec, data: { ...spec.data, x } }));
  const joint = compileJoint(parts).current;
  const uniform = uniformStream(3);
  const args = [Object.values(POINT), range(parts.problem.distributions.normalCount).map(() => uniform())];
  const [[isDefined, , ...gradients]] = await joint.call([args]);
  expect(isDefined[0]).toBe(1);
  for (const [which, values] of args.entries()) {
    const moved = (i) => async (t) =>
      (await joint.call([args.with(which, values.with(i, values[i] + t))]))[0][1][0];
    expectClose(gradients[which], await Promise.all(values.map((_, i) => slope(moved(i), 1e-3))), 1e-8);
  }
  joint.dispose();
});

test('a start is used, and changes nothing', async () => {
  const model = await build(countModel(MIXED).spec);
  const cold = await model.marginal(POINT);
  const { mean } = await model.latent(POINT);
  const warm = await model.marginal(POINT, { start: mean });
  expect(warm.iterations).toBeLessThan(cold.iterations);
  const wild = await model.marginal(POINT, { start: mean.map((_, i) => 30 * Math.sin(i)) });
  for (const { logMarginal, gradient } of [warm, wild])
    expectClose([logMarginal, gradient], [cold.logMarginal, cold.gradient], 1e-8);
});

test('loo matches refits with each term left out', async () => {
  const y = [1.2, 0.4, -0.3, 2.2, 1.9, 0.1, -1, 0.7];
  const spec = (kept) => ({
    data: {
      y,
      kept,
      time: Int32Array.of(0, 1, 2, 3, 4, 4, 2, 0),
      group: Int32Array.of(0, 1, 2, 0, 1, 2, 0, 1),
    },
    latent: () => ({
      trend: fields.randomWalk(5, 0.8),
      group: fields.independent(3, 0.5),
      level: fields.flat(1),
    }),
    logLikelihood: (theta, _, d) =>
      likelihoods
        .normal(d.y, theta.trend.gather(d.time).add(theta.group.gather(d.group)).add(theta.level), 0.9)
        .mul(d.kept),
  });
  const all = y.map(() => 1);
  const model = await build(spec(all));
  const { logMarginal } = await model.marginal({});
  const exact = [];
  for (const i of y.keys())
    exact.push(logMarginal - (await (await build(spec(all.with(i, 0)))).marginal({})).logMarginal);
  expectClose((await loo(model, {})).pointwise, exact, 1e-8);
});

const mapSpec = () => ({
  ...fieldSpecOf(loadFieldCase('bym2')),
  hyper: { mean: priors.normal(0, 1), sd: priors.halfNormal(1), mixing: priors.beta(2, 2) },
});

longTest('optimize, derive, loo and checkApproximation agree with the dense path', async () => {
  const results = [];
  for (const model of await bothPaths(mapSpec())) {
    const optimum = await optimize(model);
    const { hyper } = optimum;
    const derived = await derive(model, optimum, ({ risk }, h) => ({
      ratio: risk.add(h.mean).exp(),
      total: risk.exp().sum(),
      pairs: risk.slice(0, 20).expandDims(1).mul(risk.slice(20, 10).exp().expandDims(0)),
      running: risk.concat(risk).cumsum(),
    }));
    const checked = await checkApproximation(model, hyper, { seed: 1, draws: 8000 });
    results.push({ exact: [hyper, derived, (await loo(model, hyper)).pointwise], checked });
  }
  expectClose(results[0].exact, results[1].exact, 1e-5);
  const [sparse, dense] = results.map(({ checked }) => checked);
  expect(sparse.verdict).toBe(dense.verdict);
  expect(Math.abs(sparse.correction - dense.correction)).toBeLessThan(
    4 * Math.hypot(sparse.mcse, dense.mcse),
  );
});

test('checkApproximation weighs unlinked parts by themselves', async () => {
  const model = await build({
    data: { y: [0, 1, 0, 3, 0, 1, 1, 0] },
    latent: () => ({
      a: fields.ar1(4, 1, 0.5),
      b: fields.kronecker(fields.independent(2, 1), fields.ar1(2, 1, 0.9)),
    }),
    logLikelihood: ({ a, b }, _, d) => likelihoods.poissonLog(d.y, a.concat(b.flatten())),
  });
  const { worstGroups } = await checkApproximation(model, {}, { seed: 1 });
  expect(worstGroups.map(({ latent }) => latent).sort()).toEqual([
    [0, 1, 2, 3],
    [4, 5],
    [6, 7],
  ]);
});

longTest('integrate and both samplers find one posterior', async () => {
  const y = range(40).map((t) => Math.sin(t / 4) + 0.5 * Math.cos(7 * t) + (t % 4) / 3);
  const model = await build({
    data: { y, season: Int32Array.from(y, (_, t) => t % 4) },
    hyper: { sd: priors.halfNormal(1), phi: priors.beta(4, 2), tau: priors.halfNormal(1) },
    latent: (h) => ({
      trend: fields.ar1(40, h.sd, h.phi),
      season: fields.randomWalk(4, h.tau),
      level: fields.flat(1),
    }),
    logLikelihood: ({ trend, season, level }, _, d) =>
      likelihoods.normal(d.y, trend.add(season.gather(d.season)).add(level), 0.5),
  });
  const integrated = await integrate(model, { seed: 1 });
  const exact = await integrated.latent();
  for (const marginalize of [true, false]) {
    const fit = await sample(model, { seed: 1, marginalize, targetAcceptance: 0.9 });
    Object.entries(fit.summary()).forEach(([name, { mean, mcse }]) => {
      const other = integrated.summary()[name];
      expect(Math.abs(mean - other.mean)).toBeLessThan(4 * Math.hypot(mcse, other.mcse));
    });
    expectClose((await fit.latent()).fields.season, exact.fields.season, 0.03);
  }
});

longTest('calibrate passes a normal model, and refuses a flat field', async () => {
  const spec = (extra) => ({
    data: { y: range(12).fill(0) },
    hyper: { sd: priors.halfNormal(1) },
    latent: (h) => ({ trend: fields.randomWalk(12, h.sd), extra }),
    logLikelihood: ({ trend, extra }, _, d) => likelihoods.normal(d.y, trend.add(extra), 0.5),
  });
  const found = await calibrate(await build(spec(fields.independent(1, 1))), { seed: 1, replicates: 40 });
  expect(found).toMatchObject({ passed: true, failures: 0 });
  await expect(calibrate(await build(spec(fields.flat(1))))).rejects.toThrow('a flat field has none');
});

describe('prediction', () => {
  const y = [2, 0, 3, 5, 1, 4];
  const x = [0, 0.5, 1.1, 1.4, 2, 2.2];
  const later = [0.7, 3];
  const group = Int32Array.of(0, 1, 2, 0, 1, 2);
  const spec = (latent, data = {}) => ({
    data: { y, x, group, times: 6, groups: 3, time: Int32Array.from(y.keys()), ...data },
    latent: (_, d) => latent(d),
    logLikelihood: (theta, _, d) =>
      likelihoods.poissonLog(
        d.y,
        Object.values(theta)
          .map((field) => field.flatten().gather(d.time))
          .reduce((a, b) => a.add(b)),
      ),
  });
  const curve = fields.process((a, b) => covariances.matern32(a.x, b.x, 0.7, 1));

  test('new times, groups and inputs are what they would be in a model that declared them', async () => {
    const latent = (d) => ({
      series: fields.ar1(d.times, 0.6, 0.8),
      curve,
      effects: fields.correlated(d.groups, [0.5, 0.3], -0.4),
      panel: fields.kronecker(fields.ar1(d.times, 0.4, 0.5), fields.randomWalk(3, 1)),
    });
    const at = { times: 9, groups: 4, x: later };
    const found = await (
      await build(spec(latent))
    ).latent({}, { at, covariance: true, draws: 3000, seed: 1 });
    const whole = await (
      await build(spec(latent, { ...at, x: [...x, ...later] }))
    ).latent({}, { covariance: true });
    const kept = (values) => values.toSpliced(9, 6);
    expectClose(
      [found.mean, found.sd, found.covariance],
      [kept(whole.mean), kept(whole.sd), kept(whole.covariance).map(kept)],
      1e-7,
    );
    expectClose([found.fields.effects.mean[3], found.fields.effects.sd[3]], [0, 0, 0.5, 0.3], 1e-7);
    expect([found.fields.curve.mean.length, found.fields.panel.sd.length]).toEqual([2, 9]);
    expectDrawnFrom(found.draws, found.mean, found.covariance);
  });

  test('two processes predict as their sum does', async () => {
    const two = { a: curve, b: curve };
    const one = { sum: fields.process((a, b) => covariances.matern32(a.x, b.x, 0.7 * Math.SQRT2, 1)) };
    const [{ a, b }, { sum: total }] = await Promise.all(
      [two, one].map(
        async (latent) => (await (await build(spec(() => latent))).latent({}, { at: { x: later } })).fields,
      ),
    );
    expectClose(
      a.mean.map((value, i) => value + b.mean[i]),
      total.mean,
      1e-8,
    );
  });

  test.each([1, 2])('a walk of order %i carries on with its fitted steps', async (order) => {
    const model = await build(spec((d) => ({ trend: fields.randomWalk(d.times, 0.5, order) })));
    const fitted = await model.latent({});
    const { mean, covariance } = await model.latent({}, { at: { times: 8 }, covariance: true });
    const rise = order === 1 ? 0 : fitted.mean[5] - fitted.mean[4];
    expectClose(mean, [...fitted.mean, fitted.mean[5] + rise, fitted.mean[5] + 2 * rise], 1e-8);
    const stepVariance = (K, t) => {
      const weights = order === 1 ? [1, -1] : [1, -2, 1];
      return sum(weights.flatMap((a, i) => weights.map((b, j) => a * b * K[t - i][t - j])));
    };
    expectClose(stepVariance(covariance, 7), 0.25 * stepVariance(walk(6, order), 5), 1e-8);
  });

  test('small groups and a lone process predict too, and observations are simulated', async () => {
    const groups = await build({
      ...spec((d) => ({ effect: fields.independent(d.groups, 0.5) })),
      logLikelihood: ({ effect }, _, d) => likelihoods.poissonLog(d.y, effect.gather(d.group)),
    });
    const alone = await build(spec(() => ({ curve })));
    expect([groups, alone].map(pathOf)).toEqual(['dense', 'dense']);
    const at = { groups: 4, group: Int32Array.of(3) };
    const { sd, predictive } = await groups.latent({}, { at, draws: 4000, predictive: true, seed: 1 });
    expectClose(sd, [...(await groups.latent({})).sd, 0.5], 1e-8);
    expectClose(sum(predictive.flat()) / 4000, Math.exp(0.125), 0.04);
    const plain = await build({
      data: { x },
      covariance: (_, a, b) => covariances.matern32(a.x, b.x, 0.7, 1),
      logLikelihood: (theta) => likelihoods.poissonLog(y, theta),
    });
    const [found, expected] = await Promise.all(
      [alone, plain].map((model) => model.latent({}, { at: { x: later } })),
    );
    expectClose(found.fields.curve, [expected.mean, expected.sd], 1e-10);
  });

  test.each([
    [
      (d) => ({ a: fields.ar1(d.times, 1, 0.5) }),
      { times: 2 },
      'has 2 values, which is fewer than the 6 that were fitted',
    ],
    [() => ({ a: fields.ar1(6, 1, 0.5) }), { times: 9 }, 'reads nothing that is in `at`'],
    [
      (d) => ({
        a: fields.icar(
          d.times,
          range(5),
          range(5).map((i) => i + 1),
          d.times.div(6),
        ),
      }),
      { times: 7 },
      'changes the prior of the values that were fitted',
    ],
    [(d) => ({ curve, a: fields.ar1(d.times, 1, 0.5) }), { times: 7 }, 'reads x, which is missing from `at`'],
    [
      (d) => ({
        a: fields.ar1(d.times, 1, 0.5),
        b: fields.process((a, b) => covariances.matern32(a.x.sub(a.x.mean()), b.x.sub(b.x.mean()), 1, 1)),
      }),
      { x: later },
      'depends on the other points',
    ],
  ])('a prediction that would be wrong is refused: %#', async (latent, at, message) => {
    await expect((await build(spec(latent))).latent({}, { at })).rejects.toThrow(message);
  });
});
