/** Which path a model takes, what that costs, and how it fails. */
import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { covariances, fields, likelihoods } from '../../src/index.js';
import { derivativesOf } from '../../src/autodiff/likelihood.js';
import { trace } from '../../src/autodiff/tape.js';
import { CompiledModel } from '../../src/model/model.js';
import { GraphFunction } from '../../src/trace/function.js';
import { longTest } from '../support/backend.js';
import { pathOf } from '../support/fields.js';
import { build, expectFailure, marginalOf } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';
import { matrix } from '../support/twin.js';

function crossed(levels, rows, seed = 1) {
  const uniform = uniformStream(seed);
  const [a, b] = [levels, 12].map((count) =>
    Int32Array.from(range(rows), (i) => (i < count ? i : uniform(0, count))),
  );
  const y = range(rows).map((i) => Math.sin(a[i]) + Math.cos(b[i]) + uniform() + (i % 17 === 0 ? 8 : 0));
  return {
    a,
    b,
    y,
    x: range(rows).map(() => uniform()),
    counts: y.map((value) => Math.floor(Math.abs(value))),
  };
}

const H = { tau: 0.7, sigma: 0.6 };

/** Each with the number of predictors that one observation reads. */
const LIKELIHOODS = {
  "Student's t, which is not log-concave": [
    1,
    (a, b, h, d) => likelihoods.studentT(d.y, 3, a.add(b), h.sigma),
  ],
  'a slope that is a hyperparameter': [
    2,
    (a, b, h, d) => likelihoods.poissonLog(d.counts, a.mul(h.sigma).add(b.mul(d.x))),
  ],
  'a mean and a scale': [2, (a, b, h, d) => likelihoods.normalLogScale(d.y, a, b.mul(0.5).add(h.sigma))],
  'a product of effects': [
    2,
    (a, b, h, d) => likelihoods.normal(d.y, a.mul(b.mul(0.3).exp()).add(b), h.sigma.add(2)),
  ],
  'one sum that is written in two ways': [
    1,
    (a, b, h, d) => likelihoods.normalLogScale(d.y, a.add(b), a.add(h.sigma).add(b)),
  ],
  'a sum alone': [1, (a, b, h, d) => likelihoods.poissonLog(d.counts, a.add(b).mul(h.sigma)).sum()],
};

const crossedSpec = (terms, levels = 60, rows = 300) => ({
  data: crossed(levels, rows),
  hyper: { tau: {}, sigma: {} },
  latent: (h) => ({ a: fields.independent(levels, h.tau), b: fields.independent(12, 0.5) }),
  logLikelihood: ({ a, b }, h, d) => terms(a.gather(d.a), b.gather(d.b), h, d),
});

async function expectBothAgree(spec, h, blockSize) {
  const models = [await build(spec), await build(spec, { solver: 'lu' })];
  expect(models.map(pathOf)).toEqual(['sparse', 'dense']);
  expect(models[0].blockSize).toBe(blockSize);
  const results = [];
  for (const model of models) {
    const { status, logMarginal, gradient } = await model.marginal(h);
    const { mean, sd } = await model.latent(h);
    expect(status).toBe('converged');
    results.push([logMarginal, gradient, mean, sd]);
  }
  expectClose(results[0], results[1], 1e-7);
  return models;
}

test.each(Object.keys(LIKELIHOODS))('crossed effects under %s', (name) =>
  expectBothAgree(crossedSpec(LIKELIHOODS[name][1]), H, LIKELIHOODS[name][0]),
);

longTest(
  'a mode that is a maximum only under the constraints is found, and a stiff one has its gradient',
  async () => {
    const spec = {
      data: loadCase('motorcycle').data,
      hyper: { a: {}, b: {}, level: {} },
      latent: (h) => ({ mean: fields.randomWalk(133, h.a, 2), noise: fields.randomWalk(133, h.b) }),
      logLikelihood: ({ mean, noise }, h, d) => likelihoods.normalLogScale(d.y, mean, noise.add(h.level)),
    };
    // Without the constraints the Hessian has an eigenvalue of −0.63 here.
    const h = { a: 0.7726, b: 3.047, level: -1.649 };
    const [model, dense] = await expectBothAgree(spec, h, 2);
    // Here the noise at one point is 5e-6.
    const stiff = { a: 8.065777563445403, b: 2.9141089951654595, level: -1.1024477830679702 };
    expectClose((await model.marginal(stiff)).gradient, (await dense.marginal(stiff)).gradient, 1e-6);
    const { mean, sd, draws } = await model.latent(h, { draws: 4000, seed: 1 });
    const ratios = sd.map((size, i) => sum(draws.map((x) => ((x[i] - mean[i]) / size) ** 2)) / draws.length);
    expect(Math.max(...ratios.map((ratio) => Math.abs(ratio - 1)))).toBeLessThan(5 * Math.sqrt(2 / 4000));
  },
);

test('the sweeps depend on what one observation reads, and not on the number of effects', async () => {
  const sweepsFor = async (name, levels) => {
    const rows = 1500;
    const { sparse } = CompiledModel.partsOf(
      await build(crossedSpec(LIKELIHOODS[name][1], levels, rows)),
    ).problem;
    const define = (eta, h) => [derivativesOf(sparse.logLikelihood, sparse.blockSize).curvature(eta, h)];
    const { body, outputs } = trace(() => new GraphFunction([sparse.vector, [2]], define));
    const computed = body.filter(({ kind, size }) => kind === 'map' && size >= rows);
    return { directions: outputs[0].shape[1], passes: sum(computed.map(({ size }) => size)) / rows };
  };
  for (const name of ["Student's t, which is not log-concave", 'a mean and a scale']) {
    const few = await sweepsFor(name, 50);
    expect(few.directions).toBe(LIKELIHOODS[name][0]);
    expect(await sweepsFor(name, 1000)).toEqual(few);
  }
});

describe('a model written with `covariance`', () => {
  const spec = (covariance) => ({
    data: { ...crossed(60, 300), id: range(72) },
    hyper: { tau: {}, sigma: {} },
    covariance,
    mean: (h, d) => d.id.mul(h.sigma).div(100),
    logLikelihood: (theta, h, d) =>
      likelihoods.poissonLog(d.counts, theta.gather(d.a).add(theta.gather(d.b.add(60).toInt()))),
  });

  test('goes sparse if that is cheaper, and still predicts', async () => {
    const diagonal = (h, a, b) =>
      a === b ? a.id.onesLike().mul(h.tau.square()) : covariances.sameGroup(a.id, b.id, h.tau);
    const models = await expectBothAgree(spec(diagonal), H, 1);
    const [found, expected] = await Promise.all(
      models.map((model) => model.latent(H, { at: { id: [3, 99] } })),
    );
    expectClose([found.mean, found.sd], [expected.mean, expected.sd], 1e-8);
    expectFailure(
      await marginalOf(
        spec((h) => tf.ones([72]).mul(h.tau.neg())),
        H,
      ),
      'invalid-covariance',
      /negative/,
    );
  });

  test.each([0.4, 1])('with blocks whose correlation is %d', (correlation) =>
    expectBothAgree(
      spec((h) => covariances.correlatedEffects(24, h.tau.mul([1, 0.5, 0]), h.sigma)),
      { tau: 0.7, sigma: correlation },
      1,
    ),
  );
});

test.each([
  ['nested slopes', () => ({ u: fields.correlated(30, [1, 1], 0.3) }), ({ u }) => u.sum(1)],
  [
    'two effects of one factor',
    () => ({ u: fields.independent(30, 1), v: fields.independent(30, 1) }),
    ({ u, v }) => u.add(v),
  ],
  [
    'short series',
    () => ({ u: fields.kronecker(fields.independent(10, 1), fields.ar1(3, 1, 0.5)) }),
    ({ u }) => u.flatten(),
  ],
  ['a process', () => ({ u: fields.process((a, b) => covariances.matern32(a.x, b.x, 1, 1)) }), ({ u }) => u],
  ['basis functions', () => ({ u: fields.independent(20, 1) }), ({ u }, d) => d.basis.dot(u)],
])('%s stay on the dense path', async (_, latent, predictor) => {
  const data = { x: range(30), basis: matrix(30, 20, (i, j) => Math.cos(i * j)) };
  const model = await build({
    data,
    latent,
    logLikelihood: (theta, _, d) => likelihoods.poissonLog(1, predictor(theta, d)),
  });
  expect(pathOf(model)).toBe('dense');
});

test('a batch on two threads gives what single calls give', async () => {
  const spec = crossedSpec(LIKELIHOODS['a mean and a scale'][1], 300, 3000);
  const alone = await build(spec);
  const threaded = await build(spec, { threads: 2 });
  const points = range(24).map((i) => ({ tau: i === 5 ? NaN : 0.3 + i / 20, sigma: 0.6 }));
  const expected = [];
  for (const h of points) expected.push(await alone.marginal(h));
  for (let turn = 0; turn < 3; turn++) expect(await threaded.marginal(points)).toEqual(expected);
});

longTest('an AR(1) of 200,000 steps matches the Kalman filter', async () => {
  const y = Float64Array.from(range(200_000), (t) => Math.sin(t / 50) + Math.cos(t * t));
  const sd = 0.9;
  const phi = 0.97;
  const noise = 0.7;
  let mean = 0;
  let variance = sd * sd;
  let expected = 0;
  for (const value of y) {
    const total = variance + noise * noise;
    expected -= (Math.log(2 * Math.PI * total) + (value - mean) ** 2 / total) / 2;
    mean = phi * (mean + (variance / total) * (value - mean));
    variance = phi * phi * variance * (1 - variance / total) + sd * sd * (1 - phi * phi);
  }
  const model = await build({
    data: { y },
    latent: () => ({ level: fields.ar1(y.length, sd, phi) }),
    logLikelihood: ({ level }, _, d) => likelihoods.normal(d.y, level, noise),
  });
  expectClose((await model.marginal({})).logMarginal, expected, 1e-11);
  expect((await model.latent({}, { draws: 2 })).draws[1]).toHaveLength(y.length);
});

longTest('a factor that would not fit is refused, with its size', async () => {
  const n = 30_000;
  const uniform = uniformStream(1);
  const reads = range(3).map(() => Int32Array.from(range(4 * n), () => uniform(0, n)));
  const spec = {
    data: { reads },
    latent: () => ({ u: fields.independent(n, 1) }),
    logLikelihood: ({ u }, _, d) => likelihoods.poissonLog(1, u.gather(d.reads).sum(0)),
  };
  await expect(build(spec, { solver: 'direct' })).rejects.toThrow(
    /Cholesky factor would have [\d,]+ entries \([\d.]+ GB\), and the limit is 134,217,728/,
  );
});

describe('bad input', () => {
  const specOf = (field, logLikelihood = ({ u }) => likelihoods.poissonLog(1, u)) => ({
    hyper: { x: {} },
    latent: (h) => ({ u: field(h.x) }),
    logLikelihood,
  });

  test.each([
    [
      () => fields.icar(3, [1, 2], [2, 3], 1),
      /fields.icar: to\[1\] must be a whole number from 0 to 2 \(subtract 1 if they count from 1\)/,
    ],
    [() => fields.icar(3, [0, 0.5], [1, 2], 1), /from\[1\] must be a whole number/],
    [() => fields.bym2(3, [0, 1], [1, 1], 1, 0.5), /fields.bym2: edge 1 joins area 1 to itself/],
    [() => fields.icar(3, [0, 1], [1], 1), /from has 2 entries, but to has 1/],
    [(x) => fields.icar(3, x.reshape([1]), [1], 1), /from must depend on the data alone/],
    [
      () => fields.fromPrecision(2, [0, 0, 1], [0, 1, 1], [2, 1, 2]),
      /entry 1 is above the diagonal, in row 0 and column 1/,
    ],
    [() => fields.fromPrecision(2, [0, 1], [0, 0], [2, 1]), /row 1 has no entry on the diagonal/],
    [() => fields.fromPrecision(2, [0, 1], [0, 1], [2, 1, 3]), /values must be a scalar or have shape \[2\]/],
    [() => fields.randomWalk(2, 1, 2), /n must be .*at least 3/],
    [() => fields.randomWalk(9, 1, 3), /order must be 1 or 2/],
    [() => fields.ar1(2.5, 1, 0), /fields.ar1: n must be a whole number/],
    [() => fields.ar1(2e7, 1, 0), /n is 20,000,000, and the limit is 10,000,000/],
    [() => fields.ar1(3, [1, 2, 3], 0), /sd must be a scalar/],
    [() => fields.kronecker(fields.flat(2), fields.ar1(2, 1, 0)), /a flat field has no covariance/],
    [() => fields.process(() => tf.ones([2, 3])), /must have shape \[n, n\], but has \[2, 3\]/],
    [() => tf.eye(3), /In latent: u must be made by one of the functions in `fields`/],
  ])('is named: %#', (field, message) => expect(build(specOf(field))).rejects.toThrow(message));

  test.each([
    [{ covariance: () => tf.eye(3) }, 'cannot also have `covariance`'],
    [{ mean: () => tf.ones([]) }, 'Add the mean in logLikelihood'],
    [{ latent: () => fields.flat(1) }, 'must name its fields'],
    [{ latent: () => ({}) }, 'at least one field'],
    [{ logLikelihood: ({ v }) => v.neg() }, 'theta has no field v. It has u'],
    [{ logLikelihood: (theta) => theta.neg() }, 'theta has no field neg'],
  ])('in the spec is named: %#', (change, message) =>
    expect(build({ ...specOf(() => fields.flat(1)), ...change })).rejects.toThrow(message),
  );

  const chain = (x) =>
    fields.fromPrecision(2, [0, 1, 1], [0, 0, 1], tf.stack([x.onesLike(), x, x.onesLike()]));
  test.each([
    [(x) => fields.ar1(4, 1, x), 1.01, /`phi` must be within/],
    [(x) => fields.bym2(3, [0], [1], 1, x), -0.1, /`mixing` within/],
    [chain, 1.5, /precision given to fields.fromPrecision is not positive definite/],
    [chain, -1, /precision given to fields.fromPrecision is not positive definite/],
    [
      (x) => fields.kronecker(fields.ar1(2, 1, 0), fields.correlated(1, [1, 1, 1], x)),
      -0.6,
      /not positive semi-definite/,
    ],
  ])('that depends on h has a status: %#', async (field, x, message) => {
    const [bad, good] = await (await build(specOf(field))).marginal([{ x }, { x: 0.5 }]);
    expectFailure(bad, 'invalid-covariance', message);
    expect(good.status).toBe('converged');
  });

  test('the dense path too names a precision that is not definite', async () =>
    expectFailure(
      await marginalOf(specOf(chain), { x: 1.5 }, { solver: 'lu' }),
      'invalid-covariance',
      /precision not positive definite/,
    ));

  test.each([
    [() => fields.flat(2), ({ u }) => likelihoods.normal([1, 2], u.sum(), 1), 'ill-conditioned'],
    [() => fields.ar1(3, 1, 0.5), ({ u }) => u.square().mul(4).sub(u.pow(4)), 'not-maximum'],
    [() => fields.ar1(3, 1, 0.5), ({ u }) => u.sub(1).log(), 'invalid-likelihood'],
  ])('a mode that does not exist has a status: %#', async (field, logLikelihood, status) => {
    const model = await build(specOf(field, logLikelihood));
    expectFailure(await model.marginal({ x: 0 }), status);
    expect((await model.latent({ x: 0 })).fields.u.mean.every(Number.isNaN)).toBe(true);
  });
});
