/** Blocks of W, structure in K, and how the work grows with them. */
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { sizeOf } from '../../kernels/memory.js';
import { Native } from '../../kernels/tensorflow/native.js';
import { loadCase } from '../../reference/load.js';
import { repeatedPatients, specOf } from '../../reference/models.js';
import { derivativesOf } from '../../src/autodiff/likelihood.js';
import { trace } from '../../src/autodiff/tape.js';
import { covariances, likelihoods } from '../../src/index.js';
import { GraphFunction } from '../../src/trace/function.js';
import { isFast, longTest, openDevice, tolerance } from '../support/backend.js';
import { denseLaplace } from '../support/dense-laplace.js';
import { build, expectMarginal, marginalOf, SOLVERS } from '../support/models.js';
import { expectClose, flatten, range, slope, sum, uniformStream } from '../support/numbers.js';
import { blockDiagonal, matrix, multiply, transpose } from '../support/twin.js';

const N = 6;
const DIVISORS = [1, 2, 3, 6];

/** Poisson counts on random mixtures of θ within blocks of m, under a K with blocks of k and rank as low as 1. */
function randomModel(m, k, seed) {
  const uniform = uniformStream(seed);
  const design = blockDiagonal(range(N / m).map(() => matrix(m, m, () => uniform(-0.7, 0.7))));
  const y = range(N).map(() => Math.floor(uniform(0, 4)));
  const blocks = range(N / k)
    .map(() => matrix(k, 1 + (seed % k), () => uniform()))
    .map((x) => multiply(x, transpose(x)));
  const logFactorial = (count) => sum(range(count).map((i) => Math.log(i + 1)));
  return {
    spec: {
      data: { design, y, K: k === 1 ? flatten(blocks) : k === N ? blocks[0] : blocks },
      hyper: { scale: {}, shift: {} },
      covariance: (h, d) => d.K.mul(h.scale),
      logLikelihood: (theta, h, d) =>
        likelihoods.poissonLog(d.y, d.design.dot(theta).mul(h.scale).add(h.shift)),
    },
    twin: ({ scale, shift }) =>
      denseLaplace(
        blockDiagonal(blocks).map((row) => row.map((x) => x * scale)),
        (theta) =>
          sum(
            design.map((row, i) => {
              const f = scale * sum(row.map((x, j) => x * theta[j])) + shift;
              return y[i] * f - Math.exp(f) - logFactorial(y[i]);
            }),
          ),
      ),
  };
}

longTest.each(SOLVERS)(
  '%s matches a dense twin and its finite differences, for any blocks of W and K',
  (solver) =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...DIVISORS),
        fc.constantFrom(...DIVISORS),
        fc.nat(),
        async (m, k, seed) => {
          const { spec, twin } = randomModel(m, k, seed);
          const model = await build(spec, { solver });
          expect(model.blockSize).toBe(m);
          const h = { scale: 0.8, shift: 0.3 };
          const along = await slope((t) => twin({ scale: h.scale + t, shift: h.shift - 2 * t }), 0.01);
          const result = await model.marginal(h);
          expectMarginal(result, await twin(h));
          expectClose(result.gradient.scale - 2 * result.gradient.shift, along, tolerance.gradient);
        },
      ),
      { seed: SOLVERS.indexOf(solver), numRuns: isFast ? 8 : 4, endOnFailure: true, examples: [[2, 3, 1]] },
    ),
);

describe('a block size that is given', () => {
  const { spec, twin } = randomModel(2, 6, 5);
  const h = { scale: 1, shift: 0 };
  test('may be larger than needed', async () =>
    expectMarginal(await marginalOf({ ...spec, blockSize: 6 }, h), await twin(h)));
  test.each([
    [3, /blockSize 3 misses part of W.*theta\[2\] with theta\[3\].*smallest that fits is 2/],
    [4, /does not divide the 6/],
    [0, /blockSize must be a whole number/],
  ])('%i is refused', (blockSize, message) => expect(build({ ...spec, blockSize })).rejects.toThrow(message));
});

test('a coupling that appears only in a far branch is found', async () => {
  const logLikelihood = (theta) =>
    tf.where(theta.greater(50), theta.mul(theta.reverse()), theta.square()).neg();
  expect((await build({ covariance: () => tf.eye(2), logLikelihood })).blockSize).toBe(2);
});

describe('θ in an awkward order', () => {
  test('is regrouped: all first effects, then all second ones', async () => {
    const reference = loadCase('theoph');
    const [point] = reference.points;
    const spec = specOf(reference);
    const apart = (x) => x.reshape([-1, 2]).transpose().flatten();
    const model = await build({
      ...spec,
      covariance: (...args) => apart(spec.covariance(...args)),
      logLikelihood: (theta, h, d) => spec.logLikelihood(theta.reshape([2, -1]).transpose().flatten(), h, d),
    });
    expect(model.blockSize).toBe(2);
    const mode = transpose(range(12).map((i) => point.mode.slice(2 * i, 2 * i + 2))).flat();
    expectMarginal(await model.marginal(point.hyper), point.logMarginal, point.gradient);
    expectClose((await model.latent(point.hyper)).mean, mode, tolerance.gradient);
    expect((await model.marginal(point.hyper, { start: mode })).iterations).toBeLessThanOrEqual(2);
  });

  test.each([
    ['diagonal', (h) => tf.range(1, 6).mul(h.scale)],
    ['dense', (h) => covariances.matern32(range(5), range(5), h.scale, 2)],
  ])('is padded when its groups are unequal, under a %s K', async (_, covariance) => {
    const spec = {
      hyper: { scale: {} },
      covariance,
      mean: (h) => tf.range(0, 5).mul(h.scale).div(10),
      logLikelihood: (theta) =>
        likelihoods.poissonLog(
          [3, 0, 2],
          theta.unsortedSegmentSum(tf.tensor([0, 1, 2, 0, 2], [5], 'int32'), 3),
        ),
    };
    const regrouped = await build(spec);
    const whole = await build({ ...spec, blockSize: 5 });
    expect(regrouped.blockSize).toBe(2);
    const { logMarginal, gradient } = await whole.marginal({ scale: 0.7 });
    expectMarginal(await regrouped.marginal({ scale: 0.7 }), logMarginal, gradient);
    const [got, wanted] = await Promise.all(
      [regrouped, whole].map((model) => model.latent({ scale: 0.7 }, { covariance: true })),
    );
    expectClose(
      [got.mean, got.sd, got.covariance],
      [wanted.mean, wanted.sd, wanted.covariance],
      tolerance.gradient,
    );
  });
});

describe('sweeps', () => {
  /** How many tapes run, and the work in W and the trace term per latent value, which counts the sweeps through ℓ. */
  function count(n, m, hyperSize) {
    const tapes = jest.spyOn(tf.engine(), 'gradients');
    const logLikelihood = (theta, h) => theta.reshape([-1, m]).add(h.sum()).logSumExp(1).neg();
    const { body } = trace(
      () =>
        new GraphFunction([[n], [hyperSize], [n / m, m, m]], (theta, h, blocks) => [
          derivativesOf(logLikelihood, m).curvature(theta, h),
          ...derivativesOf(logLikelihood, m).traceGradients(theta, h, blocks),
        ]),
    );
    const computed = body.filter(({ kind, size }) => kind === 'map' && size >= n);
    const result = { tapes: tapes.mock.calls.length, sweeps: sum(computed.map(({ size }) => size)) / n };
    tapes.mockRestore();
    return result;
  }

  test('do not grow with n or the number of hyperparameters', () => {
    expect(count(2400, 4, 2)).toEqual(count(240, 4, 2));
    expect(count(2400, 4, 50)).toEqual(count(2400, 4, 2));
  });

  test('grow in proportion to m, from the same few tapes', () => {
    const [four, eight, sixteen] = [4, 8, 16].map((m) => count(240, m, 2));
    expect(eight.sweeps).toBeGreaterThan(four.sweeps);
    expect(sixteen.sweeps - eight.sweeps).toBe(2 * (eight.sweeps - four.sweeps));
    expect([four.tapes, sixteen.tapes]).toEqual([5, 5]);
  });

  test('a later trace replays the score and W, and runs no tape', () => {
    const { score, curvature } = derivativesOf((theta, h) => theta.mul(h).softplus(), 1);
    const both = () => new GraphFunction([[6], [1]], (theta, h) => [score(theta, h), curvature(theta, h)]);
    const first = trace(both);
    const tapes = jest.spyOn(tf.engine(), 'gradients');
    const second = trace(both);
    const run = tapes.mock.calls.length;
    tapes.mockRestore();
    expect([run, second.body.length]).toEqual([0, first.body.length]);
  });

  test("and a whole model's tapes depend on neither", async () => {
    const tapesFor = async (n, p) => {
      const tapes = jest.spyOn(tf.engine(), 'gradients');
      const covariance = jest.fn((h, d) => covariances.linear(d.x, d.x, h.scale));
      const logLikelihood = jest.fn((theta) => theta.softplus().neg());
      const model = await build({
        data: { x: matrix(n, p, (i, j) => Math.sin(i + j)) },
        hyper: { scale: { shape: [p] } },
        covariance,
        logLikelihood,
      });
      await model.marginal({ scale: range(p).map(() => 0.5) });
      const calls = [tapes, covariance, logLikelihood].map(({ mock }) => mock.calls.length);
      tapes.mockRestore();
      return calls;
    };
    const small = await tapesFor(4, 2);
    expect(small.slice(1)).toEqual([1, 1]);
    expect(await tapesFor(20, 60)).toEqual(small);
  });
});

describe('many groups', () => {
  const reference = loadCase('theoph');
  const [point] = reference.points;

  longTest('give a multiple of the marginal, in memory that grows in proportion', async () => {
    const { backend } = await openDevice();
    const elements = [];
    for (const copies of [100, 1000]) {
      const model = await build(specOf(repeatedPatients(reference, copies)));
      // Doubles in TensorFlow are raw handles, which tfjs does not see.
      const allocations = backend.binding
        ? jest.spyOn(Native.prototype, 'keep')
        : jest.spyOn(tf.engine(), 'trackTensor');
      const result = await model.marginal(point.hyper);
      const made = allocations.mock.calls.filter(([, owner]) => backend.binding || owner === backend);
      elements.push(
        backend.binding
          ? Math.max(...made.map(([{ shape }]) => sizeOf(shape)))
          : sum(made.map(([{ size }]) => size)),
      );
      allocations.mockRestore();
      const perCopy = { ...result, logMarginal: result.logMarginal / copies };
      perCopy.gradient = Object.fromEntries(
        Object.entries(result.gradient).map(([name, x]) => [name, x / copies]),
      );
      expectMarginal(perCopy, point.logMarginal, point.gradient);
    }
    expect(elements[1] / elements[0]).toBeLessThan(10.1);
    expect(elements[1] * 8).toBeLessThan(2 ** 28);
  });
});

describe('limits', () => {
  const wide = Float64Array.from(range(50_000));
  test.each([
    [
      { covariance: () => covariances.matern32(wide, wide, 1, 1) },
      /covariance has 50,000 latent values.*limit is 6,000.*bin the inputs/,
    ],
    [
      { logLikelihood: (theta) => theta.sum().square().neg() },
      /likelihood couples 50,000 latent values.*limit is 6,000/,
    ],
    [
      { logLikelihood: (theta) => theta.reshape([-1, 2000]).logSumExp(1).neg() },
      /blocks of 2,000.*at most 67,108,864/,
    ],
    [{ logLikelihood: (theta) => range(100_001).reduce((x) => x.add(1), theta) }, /more than 100,000 ops/],
  ])('are refused at once (%#)', (changes, message) =>
    expect(
      build({
        covariance: () => tf.ones([50_000]),
        logLikelihood: (theta) => theta.square().neg(),
        ...changes,
      }),
    ).rejects.toThrow(message),
  );
});
