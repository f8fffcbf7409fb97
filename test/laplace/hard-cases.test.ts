/** Kinds of input that have broken other Laplace, Gaussian process and mixed-model software. */
import * as tf from '@tensorflow/tfjs';
import { covariances, likelihoods } from '../../src/index.js';
import { isDouble, isSampled, tolerance } from '../support/backend.js';
import {
  BASE,
  BASE_GRADIENT,
  BASE_POINT,
  BASE_VALUE,
  build,
  expectFailure,
  expectMarginal,
  expectSameResult,
  fixedCovariance,
  marginalOf,
  SOLVERS,
} from '../support/models.js';
import { expectClose, flatten, range } from '../support/numbers.js';

const ALL_SOLVERS = isSampled && !isDouble ? ['auto'] : ['auto', ...SOLVERS];

/** The Laplace marginal of one Poisson count, by bisection. */
function oneCount(y, variance, offset) {
  let low = -50;
  let high = 50;
  for (let i = 0; i < 200; i++) {
    const middle = (low + high) / 2;
    if (y - Math.exp(middle + offset) > middle / variance) low = middle;
    else high = middle;
  }
  const rate = Math.exp(low + offset);
  const logFactorial = range(y).reduce((total, k) => total + Math.log(k + 1), 0);
  return (
    y * Math.log(rate) - rate - logFactorial - low ** 2 / (2 * variance) - Math.log(1 + variance * rate) / 2
  );
}

const OVERSHOOT = {
  hyper: { sd: {}, offset: {} },
  covariance: (h) => h.sd.square().reshape([1]),
  logLikelihood: (theta, h) => likelihoods.poissonLog([400], theta.add(h.offset)),
};

test.each(ALL_SOLVERS)('the base case, with %s', async (solver) => {
  expectMarginal(await marginalOf(BASE, BASE_POINT, { solver }), BASE_VALUE, BASE_GRADIENT);
});

test.each(ALL_SOLVERS)('a first step that overshoots, with %s', async (solver) => {
  const model = await build(OVERSHOOT, { solver });
  expectMarginal(await model.marginal({ sd: 3, offset: -1 }), -10.723224107);
  const grid = range(10).flatMap((i) => range(7).map((j) => ({ sd: 0.5 + i / 2, offset: j - 3 })));
  (await model.marginal(grid)).forEach((result, i) =>
    expectMarginal(result, oneCount(400, grid[i].sd ** 2, grid[i].offset)),
  );
});

test.each(ALL_SOLVERS)('the start does not change the answer, with %s', async (solver) => {
  const spec = {
    covariance: fixedCovariance([
      [1, 0.6],
      [0.6, 2],
    ]),
    logLikelihood: (theta) => likelihoods.normal([3, -1], theta, 0.5),
  };
  const model = await build(spec, { solver });
  for (const start of [
    [0, 0],
    [3, -1],
    [50, -50],
  ])
    expectMarginal(await model.marginal({}, { start }), -7.403658342);
});

test('a start at which the likelihood overflows is dropped', async () => {
  expectMarginal(
    await (await build(BASE)).marginal(BASE_POINT, { start: [900, 0, -900] }),
    BASE_VALUE,
    BASE_GRADIENT,
  );
});

test('the step limit is reported', async () => {
  const result = await marginalOf(OVERSHOOT, { sd: 3, offset: -1 }, { maxIterations: 2 });
  expectFailure(result, 'max-iterations', /maxIterations/);
  expect(result).toMatchObject({ iterations: 2, gradient: { sd: NaN, offset: NaN } });
});

test.each(ALL_SOLVERS)('a step that leaves the support, with %s', async (solver) => {
  const spec = {
    covariance: fixedCovariance([25]),
    logLikelihood: (theta) => likelihoods.poissonLog([1], theta.add(6).log()),
  };
  expectMarginal(await marginalOf(spec, {}, { solver }), -2.905663195);
  const byHand = { ...spec, logLikelihood: (theta) => theta.add(6).log().sub(theta.add(6)) };
  expectMarginal(await marginalOf(byHand, {}, { solver }), -2.905663195);
});

test('a prior mean outside the support is named, and a start rescues it', async () => {
  const model = await build({
    covariance: fixedCovariance([4]),
    logLikelihood: (theta) => likelihoods.normal([1], theta.sub(1).log(), 0.5),
  });
  expectFailure(await model.marginal({}), 'invalid-likelihood', /start/);
  expect((await model.marginal({}, { start: [3] })).status).toBe('converged');
});

test('a mode on the edge of the support is a failure', async () => {
  const spec = {
    covariance: fixedCovariance([25]),
    logLikelihood: (theta) => theta.add(1).sqrt().neg().sub(theta),
  };
  expect((await marginalOf(spec)).logMarginal).toBe(NaN);
});

test('a negative LU pivot', async () => {
  const spec = {
    covariance: fixedCovariance([
      [1, 2],
      [2, 9],
    ]),
    logLikelihood: (theta) => likelihoods.normal([1, -1], theta, 0.5),
  };
  expectMarginal(await marginalOf(spec, {}, { solver: 'lu' }), -3.808155664);
});

describe.each([
  [1, [4]],
  [2, [4, 4]],
  [
    2,
    [
      [4, 0],
      [0, 4],
    ],
  ],
])('a stationary point that is no maximum: %i copies, K = %j', (copies, K) => {
  const spec = {
    covariance: fixedCovariance(K),
    logLikelihood: (theta) =>
      likelihoods.studentT(
        range(copies).map(() => [-2, 2]),
        1,
        theta.expandDims(1),
        0.5,
      ),
  };
  test.each(['auto', 'sqrt-k', 'lu'])('with %s', async (solver) => {
    const model = await build(spec, { solver });
    expectFailure(await model.marginal({}), 'not-maximum', /start/);
    const start = range(copies).map((i) => (i === 0 ? 1.5 : -1.5));
    expectMarginal(await model.marginal({}, { start }), -7.156437673 * copies);
    expectClose(
      (await model.latent({}, { start })).mean,
      start.map((x) => Math.sign(x) * 1.869750436),
      tolerance.gradient,
    );
  });
});

describe('a singular block of W', () => {
  const spec = {
    covariance: () => tf.eye(2),
    logLikelihood: (theta) => likelihoods.normal(1.5, theta.dot([1, 2]), 0.5),
  };
  test.each(ALL_SOLVERS)('with %s', async (solver) =>
    expectMarginal(await marginalOf(spec, {}, { solver }), -1.962338286),
  );
  test('is not diagonal', () =>
    expect(build({ ...spec, blockSize: 1 })).rejects.toThrow(
      /blockSize 1 misses.*theta\[0\] with theta\[1\]/,
    ));
});

test.each(ALL_SOLVERS)('negative curvature at the mode, with %s', async (solver) => {
  const spec = {
    covariance: () => covariances.squaredExponential(range(5), range(5), 1, 1.5),
    logLikelihood: (theta) => likelihoods.studentT([0.1, 0.2, 2, 0.3, 0.1], 4, theta, 0.3),
  };
  const result = await marginalOf(spec, {}, { solver });
  if (solver === 'sqrt-w') expectFailure(result, 'indefinite-curvature', /not log-concave.*'sqrt-k'/);
  else expectMarginal(result, -8.282495592);
});

test.each(ALL_SOLVERS)('repeated inputs, with %s', async (solver) => {
  const model = await build({ ...BASE, data: { x: [0, 0, 1], y: [2, 4, 1] } }, { solver });
  expectMarginal(await model.marginal({ alpha: 1, rho: 1 }), -6.112352998);
  const { draws } = await model.latent({ alpha: 1, rho: 1 }, { draws: 20, seed: 1 });
  expect(new Set(draws.map(([first]) => first)).size).toBe(20);
  for (const [first, second] of draws) expectClose(first, second, tolerance.op);
});

test('no call leaves state behind', async () => {
  const model = await build(BASE);
  const first = await model.marginal(BASE_POINT);
  expectFailure(
    await model.marginal({ ...BASE_POINT, alpha: NaN }),
    'invalid-hyperparameters',
    /alpha is NaN/,
  );
  await model.marginal({ ...BASE_POINT, alpha: 1e6 });
  await model.marginal(BASE_POINT, { start: [1, 2, 3] });
  expect(await model.marginal(BASE_POINT)).toEqual(first);
});

test('one failure in a batch leaves the others untouched', async () => {
  const model = await build(BASE);
  const proposals = [1.3, 1e200, 0.4, 2].map((alpha) => ({ alpha, rho: 0.9 }));
  const results = await model.marginal(proposals);
  expectFailure(results[1], 'invalid-covariance', /not finite/);
  expectMarginal(results[0], BASE_VALUE, BASE_GRADIENT);
  for (const i of [0, 2, 3]) expectSameResult(results[i], await model.marginal(proposals[i]));
});

describe('a branch', () => {
  const withLoss = (choose) => ({
    covariance: fixedCovariance([9]),
    logLikelihood(theta) {
      const r = tf.sub(3, theta);
      return choose(r.abs(), r.square().mul(-0.5), tf.sub(0.5, r.abs()));
    },
  });
  test('works with tf.where', async () => {
    expectMarginal(
      await marginalOf(withLoss((size, near, far) => tf.where(size.lessEqual(1), near, far))),
      -1.601292546,
    );
  });
  test.each([
    ['dataSync', (size) => size.dataSync()[0] <= 1],
    ['arraySync', (size) => size.arraySync()[0] <= 1],
    ['an operator', (size) => size <= 1],
    ['Math', (size) => Math.abs(size) <= 1],
    ['a tensor as a condition', (size) => size.lessEqual(1)],
  ])('in JavaScript, by %s, is refused', async (_, isNear) => {
    await expect(build(withLoss((size, near, far) => (isNear(size) ? near : far)))).rejects.toThrow(
      /logLikelihood.*tf\.where/,
    );
  });
});

describe('a root at zero distance', () => {
  const spec = {
    ...BASE,
    data: {
      x: [
        [0, 0],
        [0, 0],
        [1, 2],
      ],
      y: [1, 3, 0],
    },
  };
  const matern = (h, a, b) => covariances.matern32(a.x, b.x, h.alpha, h.rho);
  const byHand = (h, { x }) => {
    const scaled = x.div(h.rho);
    const s = scaled.expandDims(1).sub(scaled).square().sum(2).mul(3).sqrt();
    return s.add(1).mul(s.neg().exp()).mul(h.alpha.square());
  };
  test.each([
    ['the library', matern],
    ['a kernel written by hand', byHand],
  ])('in %s', async (_, covariance) => {
    const shared = await marginalOf({ ...spec, covariance }, { alpha: 1, rho: 1.5 });
    expectMarginal(shared, -5.003467225, { alpha: -0.475803982, rho: -0.127947489 });
    const perAxis = await marginalOf(
      { ...spec, covariance, hyper: { alpha: {}, rho: { shape: [2] } } },
      { alpha: 1, rho: [1.5, 1.5] },
    );
    // The squared offsets are 1 and 4, and the gradient divides in that ratio.
    expectMarginal(perAxis, -5.003467225, { rho: [0.2, 0.8].map((share) => -0.127947489 * share) });
  });
});

test('a far tail', async () => {
  const model = await build({
    hyper: { offset: {} },
    covariance: fixedCovariance([1]),
    logLikelihood: (theta, h) => likelihoods.bernoulliProbit([1], theta.add(h.offset)),
  });
  // So far out, the Laplace value is within 1e-6 of the exact log Φ(offset / √2), whose slope this is.
  expectMarginal(await model.marginal({ offset: -45 }), -510.6300134, { offset: 22.522178 });
});

test('near a limiting case', async () => {
  const model = await build({
    hyper: { dispersion: {} },
    covariance: fixedCovariance([1]),
    logLikelihood: (theta, h) => likelihoods.negativeBinomialLog([3], theta, h.dispersion),
  });
  const results = await model.marginal([10, 1e4, 1e12].map((dispersion) => ({ dispersion })));
  [-2.567972566, -2.520064733, -2.520013591].forEach((value, i) => expectMarginal(results[i], value));
});

describe('groups of unequal size, one empty', () => {
  const spec = (group) => ({
    data: { y: [1, 0, 1, 0, 0], group },
    covariance: fixedCovariance([2.25, 2.25, 2.25]),
    logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta.gather(d.group.toInt())),
  });
  test.each(ALL_SOLVERS)('with %s', async (solver) => {
    expectMarginal(await marginalOf(spec(Int32Array.of(0, 1, 0, 1, 0)), {}, { solver }), -3.602567795);
  });
  test.each([3, -1, 0.5])('refuse a group of %d', (group) =>
    expect(build(spec([0, 1, 0, group, 0]))).rejects.toThrow(`from 0 to 2, but entry 3 is ${group}`),
  );
});

describe('a wrong shape or value', () => {
  const withY = (y, changes = {}) => build({ ...BASE, data: { ...BASE.data, y }, ...changes });
  test.each([
    [[2, 0], /y has shape \[2\], but logRate has shape \[3\]/],
    [[[2], [0], [5]], /y has shape \[3, 1\]/],
    [[2], /y has shape \[1\]/],
    [[2, NaN, 5], /data\.y\[1\].*NaN/],
    [[2, -1, 5], /y\[1\] must be a whole number.*-1/],
    [[2, 2.5, 5], /y\[1\] must be a whole number.*2\.5/],
  ])('y = %j', (y, message) => expect(withY(y)).rejects.toThrow(message));

  test('a column of y in a likelihood written by hand', () =>
    expect(
      withY([[2], [0], [5]], { logLikelihood: (theta, _, d) => d.y.mul(theta).sub(theta.exp()) }),
    ).rejects.toThrow(/would broadcast to \[3, 3\]/));

  test.each([
    [
      [
        [1, 0.5, 0],
        [0.4, 1, 0],
        [0, 0, 1],
      ],
      /not symmetric/,
    ],
    [[1, -0.01, 1], /negative variance/],
    [
      [
        [1, 1.01, 0],
        [1.01, 1, 0],
        [0, 0, 1],
      ],
      /not positive semi-definite/,
    ],
    [
      [
        [0, 0.1, 0],
        [0.1, 1, 0],
        [0, 0, 1],
      ],
      /not positive semi-definite/,
    ],
  ])('K = %j', async (K, message) => {
    const model = await withY(BASE.data.y, { covariance: fixedCovariance(K) });
    expectFailure(await model.marginal(BASE_POINT), 'invalid-covariance', message);
  });
});

test.each(ALL_SOLVERS)('a variance of zero, with %s', async (solver) => {
  const spec = {
    hyper: { v: {} },
    covariance: (h) => h.v.reshape([1]),
    logLikelihood: (theta) => likelihoods.normal([3], theta, 2),
  };
  const value = -9 / 8 - Math.log(8 * Math.PI) / 2;
  expectMarginal(await marginalOf(spec, { v: 0 }, { solver }), value, { v: 9 / 32 - 1 / 8 });
});

test.each(ALL_SOLVERS)(
  'data far sharper than the prior give the right number or none, with %s',
  async (solver) => {
    const spec = {
      hyper: { sd: {} },
      covariance: (h) => h.sd.square().reshape([1]),
      logLikelihood: (theta) => likelihoods.normal([3], theta, 0.5),
    };
    const sds = range(25).map((i) => 10 ** (i / 2));
    const results = await (await build(spec, { solver })).marginal(sds.map((sd) => ({ sd })));
    results.forEach((result, i) => {
      const v = sds[i] ** 2 + 0.25;
      const isWithinReach = sds[i] <= (isDouble ? 1e4 : 10) || solver === 'auto' || solver === 'lu';
      if (!isWithinReach && result.status !== 'converged')
        return expect(flatten(result.gradient)).toEqual([NaN]);
      return expectMarginal(result, -4.5 / v - Math.log(2 * Math.PI * v) / 2, {
        sd: (sds[i] * (9 / v - 1)) / v,
      });
    });
  },
);

test('a nearly flat density is followed all the way to its mode', async () => {
  // y = 0 under a vague prior: the decrement is tiny long before θ arrives.
  const spec = {
    covariance: fixedCovariance([1e12]),
    logLikelihood: (theta) => likelihoods.poissonLog([0], theta),
  };
  expectMarginal(await marginalOf(spec), oneCount(0, 1e12, 0));
});
