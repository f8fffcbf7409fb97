import * as tf from '@tensorflow/tfjs';
import { float64Device } from '../../kernels/float64/device.js';
import { constant, covariances, lgamma, likelihoods, logAddExp, priors } from '../../src/index.js';
import { runCompiled } from '../support/compiled.js';
import table from '../support/densities.json';
import { expectClose, range, sum } from '../support/numbers.js';
import { matrix } from '../support/twin.js';

const inDoubles = async (f) => (await runCompiled(float64Device(), () => [f()], [[0]]))[0];

describe('priors', () => {
  test.each(table.priors)('%s(%j) matches SciPy', async (name, args, at, expected) => {
    expectClose(await inDoubles(() => priors[name](...args).logDensity(constant(at))), expected, 1e-13);
  });

  test('take an argument per element', async () => {
    const expected = [-0.5 - Math.log(2 * Math.PI) / 2, -Math.log(8 * Math.PI) / 2];
    expectClose(
      await inDoubles(() => priors.normal([0, 3], [1, 2]).logDensity(constant([1, 3]))),
      expected,
      1e-14,
    );
  });

  test('are zero outside their support', async () => {
    expect(await inDoubles(() => priors.halfNormal(1).logDensity(constant(-1)))).toEqual([-Infinity]);
  });

  test.each([
    [() => priors.normal(0, -1), /priors.normal: sd must be positive.*-1/],
    [() => priors.gamma(2), /rate must be a number, but got undefined/],
    [() => priors.uniform(1, 1), /upper must be a finite number above 1/],
    [() => priors.beta([1, 2], [1, 2, 3]), /shapes \[2\] and \[3\] differ/],
  ])('refuse bad arguments (%#)', (make, message) => expect(make).toThrow(message));
});

describe('covariances', () => {
  const x1 = [
    [0, 1],
    [0.5, -1],
    [2, 0.3],
  ];
  const x2 = [
    [0.5, -1],
    [1, 1],
  ];
  const rho = [0.7, 1.9];
  const between = (entry) => matrix(3, 2, (i, j) => entry(x1[i], x2[j]));
  const ofDistance = (f) =>
    between((a, b) => 1.69 * f(Math.hypot((a[0] - b[0]) / rho[0], (a[1] - b[1]) / rho[1])));
  const root3 = Math.sqrt(3);
  const root5 = Math.sqrt(5);

  test.each([
    ['squaredExponential', [1.3, rho], ofDistance((r) => Math.exp((-r * r) / 2))],
    ['matern12', [1.3, rho], ofDistance((r) => Math.exp(-r))],
    ['matern32', [1.3, rho], ofDistance((r) => (1 + root3 * r) * Math.exp(-root3 * r))],
    ['matern52', [1.3, rho], ofDistance((r) => (1 + root5 * r + (5 * r * r) / 3) * Math.exp(-root5 * r))],
    ['rationalQuadratic', [1.3, rho, 2.5], ofDistance((r) => (1 + (r * r) / 5) ** -2.5)],
    [
      'periodic',
      [1.3, rho, 3],
      between(
        (a, b) =>
          1.69 * Math.exp(-2 * sum(a.map((u, k) => (Math.sin((Math.PI * (u - b[k])) / 3) / rho[k]) ** 2))),
      ),
    ],
    ['linear', [rho], between((a, b) => sum(a.map((u, k) => u * b[k] * rho[k] ** 2)))],
    [
      'skim',
      [rho, 2, 3],
      between(
        (a, b) =>
          4 * sum(a.map((u, k) => u * b[k] * rho[k])) + 9 * rho[0] * rho[1] * a[0] * a[1] * b[0] * b[1],
      ),
    ],
    ['sameGroup', [2], between((a, b) => 4 * Number(String(a) === String(b)))],
    ['whiteNoise', [2], between(() => 0)],
  ])('%s', async (name, args, expected) => {
    expectClose(await inDoubles(() => covariances[name](x1, x2, ...args)), expected, 1e-14);
  });

  const repeated = [1, 1];
  test.each([
    ['whiteNoise on one data set', () => covariances.whiteNoise(repeated, repeated, 2), [4, 0, 0, 4]],
    ['ar1', () => covariances.ar1([0, 1, 3], [0], 2, -0.5), [4, -2, -0.5]],
    ['independentEffects', () => covariances.independentEffects(2, [2, 3]), [4, 9, 4, 9]],
    ['correlatedEffects', () => covariances.correlatedEffects(2, [2, 3], 0.5), [4, 3, 3, 9, 4, 3, 3, 9]],
    [
      'correlatedEffects by a matrix',
      () =>
        covariances.correlatedEffects(
          1,
          [2, 3],
          [
            [1, -0.5],
            [-0.5, 1],
          ],
        ),
      [4, -3, -3, 9],
    ],
    ['interleave', () => covariances.interleave([[[1, 2]], [[3, 4]]]), [1, 0, 2, 0, 0, 3, 0, 4]],
    [
      'interleave of diagonals',
      () =>
        covariances.interleave([
          [1, 2],
          [3, 4],
        ]),
      [1, 3, 2, 4],
    ],
  ])('%s', async (_, make, expected) => expectClose(await inDoubles(make), expected, 1e-15));

  test.each([
    [() => covariances.matern32(x1, [1, 2], 1, 1), /x1 has 2 columns, but x2 has 1/],
    [() => covariances.matern32(x1, x2, 1, [1, 2, 3]), /rho must be a scalar or have shape \[2\]/],
    [() => covariances.matern32(x1, x2, [1, 2], 1), /alpha must be a scalar/],
    [() => covariances.ar1([0, 0.5], [0], 1, 0.5), /gap between times.*whole number/],
    [() => covariances.interleave([[1, 2], [1]]), /one shape/],
  ])('refuse bad arguments (%#)', (make, message) => expect(make).toThrow(message));
});

describe('likelihoods', () => {
  test.each([
    ['bernoulliLogit', [[0, 2], 0], /y\[1\] must be 0 or 1, but got 2/],
    ['binomialLogit', [[4], [3], 0], /\(trials − y\)\[0\] must be a whole number/],
    ['logNormal', [[0], 0, 1], /y\[0\] must be positive/],
    ['betaLogit', [[1], 0, 1], /strictly between 0 and 1/],
    ['normal', [[Infinity], 0, 1], /y\[0\] must be finite/],
    ['normal', [[1], 0, -1], /sd must be positive/],
    ['normal', [[1], 0], /sd must be a number, but got undefined/],
    ['weibullLog', [[1], 0, 1, [2]], /censored\[0\] must be 0 or 1/],
    ['categoricalLogit', [[3], [[0, 0, 0]]], /a category from 0 to 2/],
    ['orderedLogistic', [[1], 0, [1, 0]], /gap between cutpoints/],
  ])('%s refuses %j', (name, args, message) => expect(() => likelihoods[name](...args)).toThrow(message));

  const DRAWS = 4000;
  const whole = range(200);
  const grid = (low, high) => range(20000).map((i) => low + ((high - low) * (i + 0.5)) / 20000);
  // The simulator must agree with the density: the greatest gap between their distribution functions is small.
  test.each([
    ['normal', [1, 2], grid(-12, 14)],
    ['normalLogScale', [1, 0.5], grid(-12, 14)],
    ['logNormal', [0.5, 0.4], grid(0, 20)],
    ['studentT', [4, 1, 2], grid(-100, 100)],
    ['gammaLog', [0.5, 3], grid(0, 20)],
    ['betaLogit', [0.5, 6], grid(0, 1)],
    ['weibullLog', [0.5, 1.7], grid(0, 20)],
    ['bernoulliLogit', [0.8], [0, 1]],
    ['bernoulliProbit', [0.8], [0, 1]],
    ['binomialLogit', [40, -0.8], range(41)],
    ['binomialProbit', [40, -0.8], range(41)],
    ['poissonLog', [3.5], whole],
    ['negativeBinomialLog', [2, 1.5], whole],
    ['zeroInflatedPoissonLog', [1.5, -1], whole],
    ['zeroInflatedNegativeBinomialLog', [2, 1.5, -1], whole],
    ['zeroInflatedBinomialLogit', [9, 0.3, -1], range(10)],
    ['categoricalLogit', [[1, -0.5, 0.3]], range(3)],
    ['orderedLogistic', [0.4, [-1, 0, 1.5]], range(4)],
  ])('%s simulates from its density', async (name, [first, ...others], support) => {
    const simulate = () =>
      likelihoods[name].simulate(
        range(DRAWS).map(() => first),
        ...others,
        { seed: 3 },
      );
    const draws = simulate().sort((a, b) => a - b);
    expect(simulate().sort((a, b) => a - b)).toEqual(draws);
    const masses = (await inDoubles(() => likelihoods[name](support, first, ...others))).map(
      (x) => Math.exp(x) * (support[1] - support[0]),
    );
    expectClose(sum(masses), 1, 1e-5);
    let cumulative = 0;
    let below = 0;
    let gap = 0;
    support.forEach((y, i) => {
      while (draws[below] <= y) below++;
      gap = Math.max(gap, Math.abs((cumulative += masses[i]) - below / DRAWS));
    });
    // Kolmogorov's 0.1% point.
    expect(gap).toBeLessThan(1.95 / Math.sqrt(DRAWS));
  });
});

describe('outside a model', () => {
  test('functions give tensors, have gradients, and leak nothing', () => {
    const before = tf.memory().numTensors;
    tf.tidy(() => {
      const x = tf.tensor([1, 0.5]);
      expectClose(lgamma(x).dataSync(), [0, Math.log(Math.PI) / 2], 1e-7);
      expectClose(tf.grad(lgamma)(x).dataSync(), [-0.5772156649, -1.963510026], 1e-7);
      expectClose(tf.grad(tf.grad(lgamma))(x).dataSync(), [Math.PI ** 2 / 6, Math.PI ** 2 / 2], 1e-7);
      expectClose(
        tf
          .grad((f) => likelihoods.poissonLog([2, 0], f))(x)
          .dataSync(),
        [2 - Math.E, -Math.exp(0.5)],
        1e-7,
      );
      expectClose(
        logAddExp([-Infinity, 1000], [-Infinity, 1000]).dataSync(),
        [-Infinity, 1000 + Math.LN2],
        1e-7,
      );
    });
    likelihoods.weibullLog([1, 2], 0, 1, [0, 1]).dispose();
    expect(tf.memory().numTensors).toBe(before);
  });

  test('constant keeps its doubles for a model that captures it, and so does a literal inside one', async () => {
    const third = constant([1 / 3, 0.1]);
    expect(await inDoubles(() => third.add(0))).toEqual([1 / 3, 0.1]);
    expect(await inDoubles(() => tf.tensor([1 / 3, 1]).mul(0.1))).toEqual([(1 / 3) * 0.1, 0.1]);
  });
});
