import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { summarise } from '../../src/draws/convergence.js';
import {
  covariances,
  likelihoods,
  oneCompartment,
  optimize,
  priors,
  profile,
  sample,
} from '../../src/index.js';
import { Hyperparameters } from '../../src/model/spec/hyperparameters.js';
import { Unconstrained } from '../../src/model/spec/unconstrained.js';
import { longTest } from '../support/backend.js';
import { countsModel } from '../support/mixed.js';
import { build } from '../support/models.js';
import { expectClose, range, slope, sum, uniformStream } from '../support/numbers.js';
import { eliminate } from '../support/twin.js';

const DECLARATIONS = {
  'bounds by element': { lower: [0, -Infinity, -2, -Infinity], upper: [Infinity, 3, 5, Infinity] },
  'fixed by element': { lower: 0, fixed: [null, 0, false, true], init: [1, 1, 1, 7] },
  ordered: { ordered: true, shape: [4] },
  'ordered within bounds': { ordered: true, shape: [3], lower: 1, upper: 4 },
  'ordered about a fixed value': { ordered: true, fixed: [null, null, 0, null] },
  simplex: { simplex: true, shape: [4] },
  'simplex with a fixed weight': { simplex: true, fixed: [null, 0.3, null, null] },
  correlation: { correlation: 4 },
  'correlation with a fixed entry': {
    correlation: 3,
    fixed: [
      [null, null, null],
      [null, null, 0.4],
      [null, null, null],
    ],
  },
};

describe.each(Object.keys(DECLARATIONS))('%s', (name) => {
  const hyper = new Hyperparameters({ before: {}, x: DECLARATIONS[name] });
  const space = new Unconstrained(hyper);
  const random = uniformStream(1);
  const positions = range(5).map(() => Float64Array.from(space.coordinates, () => random(-2, 2)));
  const along = (u, i, f) => slope((t) => f(u.with(i, u[i] + t)), 0.01);

  test('maps into its domain, and back', () => {
    for (const u of positions) {
      expect(hyper.fault(space.toNatural(u))).toBeUndefined();
      expectClose(space.fromNatural(space.toNatural(u)), u, 1e-10);
    }
  });

  test('pulls a gradient back as differences do', async () => {
    const [u] = positions;
    const weights = Float64Array.from({ length: hyper.size }, () => random());
    const f = (at) => {
      const { natural, logJacobian } = space.constrain(at);
      return sum([...natural].map((x, i) => x * weights[i])) + logJacobian;
    };
    const differences = await Promise.all(range(u.length).map((i) => along(u, i, f)));
    expectClose(space.pullback(u, space.toNatural(u), weights, true), differences, 1e-9);
  });

  test('has the Jacobian that differences give, up to a constant', async () => {
    const gaps = [];
    for (const u of positions) {
      const rows = await Promise.all(
        space.coordinates.map(({ index }) =>
          Promise.all(range(u.length).map((i) => along(u, i, (at) => space.toNatural(at)[index]))),
        ),
      );
      gaps.push(eliminate(rows, rows).logSize - space.constrain(u).logJacobian);
    }
    expectClose(
      gaps,
      gaps.map(() => gaps[0]),
      1e-8,
    );
  });
});

/** A model whose posterior is its prior. */
const priorAlone = (hyper) =>
  build({ hyper, covariance: () => tf.ones([1]), logLikelihood: (theta) => theta.square().neg() });

longTest('sampling the priors gives their known moments', async () => {
  const model = await priorAlone({
    R: priors.lkj(4, 2),
    flat: { correlation: 3 },
    w: priors.dirichlet([1, 2, 5]),
    c: { ordered: true, shape: [3], prior: priors.normal(0, 1) },
    u: { ordered: true, shape: [3], lower: 0, upper: 1 },
  });
  const { draws, warnings } = await sample(model, { seed: 1, warmup: 200, draws: 700 });
  const expectMean = (name, f, expected) => {
    const { mean, mcse } = summarise(draws[name].map((chain) => chain.map(f)));
    expect([name, Math.abs(mean - expected) < 4 * mcse]).toEqual([name, true]);
  };
  const identity = (x) => x;
  const square = (x) => x * x;
  // Each correlation is Beta(eta − 1 + k/2) on (−1, 1), with variance 1 / (2 eta + k − 1).
  for (const name of Object.keys(draws).filter((each) => each.startsWith('R')))
    expectMean(name, square, 1 / 7);
  for (const name of ['flat[1][0]', 'flat[2][0]', 'flat[1][2]']) expectMean(name, square, 1 / 4);
  [1, 2, 5].forEach((alpha, i) => expectMean(`w[${i}]`, square, (alpha * (alpha + 1)) / 72));
  // Order statistics.
  [-1, 0, 1].forEach((side, i) => expectMean(`c[${i}]`, identity, (side * 1.5) / Math.sqrt(Math.PI)));
  range(3).forEach((i) => expectMean(`u[${i}]`, identity, (i + 1) / 4));
  expect(draws['R[0][0]']).toBeUndefined();
  expect(warnings.join()).not.toMatch(/diverged|solver/);
});

test('the LKJ and Dirichlet densities have their constants', () => {
  const densityAt = (prior, x) => sum([...prior.logDensity(x).dataSync()]);
  // The 3 × 3 correlation matrices have volume π²/2. With k = 2 and eta = 2, the density is ¾(1 − r²).
  expectClose(
    [
      densityAt(priors.lkj(3, 1), tf.eye(3)),
      densityAt(
        priors.lkj(2, 2),
        tf.tensor([
          [1, 0.5],
          [0.5, 1],
        ]),
      ),
      densityAt(priors.dirichlet([1, 2, 3]), tf.tensor([0.25, 0.25, 0.5])),
    ],
    [-Math.log(Math.PI ** 2 / 2), Math.log(0.75 * 0.75), Math.log(60 * 0.25 * 0.25)],
    1e-6,
  );
});

test('three correlated effects on Theophylline reach the fit that a Cholesky factor by hand gives', async () => {
  const { data } = loadCase('theoph');
  const spec = {
    data: { ...data, patient: Int32Array.from(data.patient) },
    logLikelihood(theta, h, d) {
      const [ka, ke, volume] = theta.reshape([12, 3]).add(h.mean).gather(d.patient).exp().unstack(1);
      return likelihoods.normal(d.y, oneCompartment(d.time, d.dose, ka, ke).div(volume), h.sigma);
    },
  };
  const best = await optimize(
    await build({
      ...spec,
      hyper: {
        mean: { shape: [3] },
        tau: { lower: 0, shape: [3] },
        R: { correlation: 3 },
        sigma: { lower: 0 },
      },
      covariance: (h) => covariances.correlatedEffects(12, h.tau, h.R),
    }),
  );
  const byHand = await optimize(
    await build({
      ...spec,
      hyper: {
        mean: { init: [0.4, -2.4, -0.8] },
        L: { init: [0.6, 0, 0.1, 0, 0, 0.1] },
        sigma: { lower: 0, init: 0.7 },
      },
      covariance(h) {
        const root = h.L.concat(tf.zeros([1]))
          .gather(tf.tensor([0, 6, 6, 1, 2, 6, 3, 4, 5], [9], 'int32'))
          .reshape([3, 3]);
        return root.matMul(root, false, true).expandDims(0).tile([12, 1, 1]);
      },
    }),
    { starts: 1 },
  );
  expectClose([best.logMarginal, best.hyper.sigma], [byHand.logMarginal, byHand.hyper.sigma], 1e-6);
  expect(best.parameters).toBe(10);
});

test('ordered cutpoints and a simplex have the estimates and errors of a multinomial', async () => {
  const counts = [5, 20, 10, 15];
  const y = counts.flatMap((count, category) => range(count).map(() => category));
  const shares = counts.map((count) => count / 50);
  const below = [0.1, 0.5, 0.7];
  const modelOf = (hyper, terms) =>
    build({ hyper, covariance: () => tf.zeros([1]), logLikelihood: (theta, h) => terms(theta, h) });
  const ordinal = await modelOf({ cuts: { ordered: true, shape: [3] } }, (theta, h) =>
    likelihoods.orderedLogistic(y, theta, h.cuts),
  );
  const nominal = await modelOf({ w: { simplex: true, shape: [4] } }, (theta, h) =>
    likelihoods.categoricalLogit(y, h.w.log().add(theta)),
  );
  const cuts = await optimize(ordinal);
  const weights = await optimize(nominal);
  expectClose(
    [cuts.hyper, cuts.standardErrors, weights.hyper, weights.standardErrors],
    [
      below.map((p) => Math.log(p / (1 - p))),
      below.map((p) => (50 * p * (1 - p)) ** -0.5),
      shares,
      shares.map((p) => Math.sqrt((p * (1 - p)) / 50)),
    ],
    1e-5,
  );
  // The last weight is one less the share below the last cutpoint, and a profile does not depend on the scale.
  const last = await profile(nominal, weights, 'w[3]');
  const cut = await profile(ordinal, cuts, 'cuts[2]');
  expectClose(
    [last.lower, last.upper],
    [cut.upper, cut.lower].map((x) => 1 / (1 + Math.exp(x))),
    1e-6,
  );
});

test('an element that is fixed, or that ends at its own bound, is as good as absent', async () => {
  const fitWith = async (columns, beta) => {
    const spec = countsModel(columns);
    return optimize(await build({ ...spec, hyper: { ...spec.hyper, ...(beta && { beta }) } }));
  };
  const plain = await fitWith((z) => [1, z]);
  const fixed = await fitWith((z) => [1, z, z * z], { fixed: [null, null, 0] });
  const bounded = await fitWith((z) => [1, z, z * z], { lower: [-Infinity, -Infinity, 0] });
  expectClose(
    [fixed.aic, fixed.hyper.beta, fixed.standardErrors.beta],
    [plain.aic, plain.hyper.beta, 0, plain.standardErrors.beta, 0],
    1e-5,
  );
  expectClose([bounded.logMarginal, bounded.hyper.beta], [plain.logMarginal, plain.hyper.beta, 0], 1e-5);
  expect(bounded.message).toMatch(/beta\[2\]: at a bound/);
});

test.each([1, 3])(
  'weight %i of a simplex is named when it ends at zero, and the others keep their errors',
  async (empty) => {
    const y = range(4).filter((category) => category !== empty);
    const logLikelihood = (theta, h) => likelihoods.categoricalLogit(y, h.w.log().add(theta));
    const best = await optimize(
      await build({
        hyper: { w: { simplex: true, shape: [4] } },
        covariance: () => tf.zeros([1]),
        logLikelihood,
      }),
    );
    expect(best.message).toContain(`No standard error for w[${empty}]: at a bound`);
    expect(best.standardErrors.w[empty]).toBe(NaN);
    expectClose(
      best.standardErrors.w.toSpliced(empty, 1),
      y.map(() => Math.sqrt(2 / 27)),
      1e-5,
    );
  },
);

test('a fixed element may lie where its prior has no density', async () => {
  const model = await priorAlone({ scale: { prior: priors.logNormal(0, 1), fixed: [0, null] } });
  expectClose((await optimize(model)).hyper.scale, [0, Math.exp(-1)], 1e-6);
});

test.each([
  [
    { correlation: 2 },
    [
      [1, 0.5],
      [0.4, 1],
    ],
    /x\[0\]\[1\] is 0.5, but a correlation matrix is symmetric/,
  ],
  [
    { correlation: 3 },
    [
      [1, 0.9, -0.9],
      [0.9, 1, 0.9],
      [-0.9, 0.9, 1],
    ],
    /not positive semi-definite/,
  ],
  [{ ordered: true, shape: [2] }, [1, 0], /x must increase, but x\[1\] is 0, after 1/],
  [{ simplex: true, shape: [2] }, [0.5, 0.6], /x sums to 1.1/],
  [{ lower: [0, 1] }, [0.5, 0.5], /x\[1\] is 0.5, but must be a finite number from 1/],
])('a proposal outside %j is a status', async (x, value, message) => {
  expect(await (await priorAlone({ x })).marginal({ x: value })).toMatchObject({
    status: 'invalid-hyperparameters',
    message: expect.stringMatching(message),
  });
});

test.each([
  [{ ordered: true }, /needs a `shape`/],
  [{ ordered: true, simplex: true, shape: [2] }, /only one of ordered and simplex/],
  [{ correlation: 3, prior: priors.lkj(2, 1) }, /3 × 3 correlation matrix, but its shape or prior/],
  [{ correlation: 2, lower: 0 }, /bounds of a correlation/],
  [{ ordered: true, lower: [0, 1] }, /one number for all elements/],
  [{ ordered: true, fixed: [2, null, 1] }, /must increase/],
  [{ ordered: true, init: [2, 1] }, /init must increase/],
  [{ simplex: true, fixed: [0.7, 0.4, null, null] }, /leaves nothing for the others/],
  [
    { correlation: 4, fixed: range(4).map((i) => range(4).map((j) => (i + j === 3 ? 0 : null))) },
    /one variable's row/,
  ],
  [{ fixed: [NaN, 1] }, /null to leave it free/],
  [{ fixed: [true, false] }, /needs an init/],
  [{ lower: [0, 2], upper: 1 }, /x\[1\] has no room/],
  [{ lower: [0, 1], shape: [3] }, /lower must be an array of shape \[3\]/],
])('the declaration %j is refused', (x, message) => expect(priorAlone({ x })).rejects.toThrow(message));
