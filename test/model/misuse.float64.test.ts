import * as tf from '@tensorflow/tfjs';
import { createModel, optimize, priors } from '../../src/index.js';
import { BASE, BASE_POINT, build } from '../support/models.js';

test.each([
  [{ hyper: undefined }, /hyper must be an object, but got undefined/],
  [{ covariance: undefined }, /spec.covariance must be a function/],
  [{ likelihood: () => 0 }, /spec has an unknown key "likelihood"/],
  [{ data: { x: [[1, 2], [3]] } }, /data.x\[1\] must be an array of length 2.*length 1/],
  [{ data: { x: [1, '2'] } }, /data.x\[1\] must be a number, but got "2"/],
  [{ data: { x: [1, null] } }, /data.x\[1\] must be a number, but got null/],
  [{ data: { x: [] } }, /data.x must not be empty/],
  [{ hyper: { alpha: 1 } }, /hyper.alpha must be an object, but got 1/],
  [{ hyper: { alpha: priors.normal } }, /hyper.alpha must be an object, but got a function/],
  [{ hyper: { alpha: { min: 0 } } }, /unknown key "min"/],
  [{ hyper: { alpha: { lower: 1, upper: 0 } } }, /no room between its bounds/],
  [
    { hyper: { alpha: { prior: priors.halfNormal(1), init: -1 } } },
    /hyper.alpha.init must be between 0 and Infinity/,
  ],
  [{ hyper: { alpha: { fixed: true } } }, /needs an init/],
  [
    { hyper: { alpha: { shape: [3], prior: priors.normal([0, 1], 1) } } },
    /prior of hyper.alpha.*shape \[3\].*shape \[2\]/,
  ],
  [{ covariance: () => tf.ones([2, 3]) }, /covariance must return shape.*returned \[2, 3\]/],
  [{ covariance: () => [[1]] }, /In covariance: it must return a tensor, but returned an array/],
  [{ logLikelihood: async (theta) => theta }, /returned a promise/],
  [{ mean: () => tf.ones([2]) }, /mean must return a scalar or shape \[3\]/],
  [{ logPrior: () => 0 }, /In logPrior: it must return a tensor/],
])('a bad spec is named (%#)', (changes, message) =>
  expect(build({ ...BASE, ...changes })).rejects.toThrow(message),
);

test.each([
  ['einsum', (x) => tf.einsum('i,i->', x, x)],
  ['gatherND', (x) => tf.gatherND(x, tf.tensor([[0]], [1, 1], 'int32'))],
  ['argMax', (x) => x.argMax()],
  ['topk', (x) => tf.topk(x).values],
  ['elu', (x) => x.elu()],
  ['conv1d', (x) => tf.conv1d(x.reshape([3, 1]), tf.ones([1, 1, 1]), 1, 'same')],
  ['randomNormal', (x) => x.add(tf.randomNormal([3]))],
  ['randomUniform', (x) => x.add(tf.randomUniform([3]))],
])('tf.%s is refused by name', (name, logLikelihood) =>
  expect(build({ ...BASE, logLikelihood })).rejects.toThrow(`In logLikelihood: tf.${name}`),
);

test.each([
  [(x) => tf.customGrad((y) => ({ value: y, gradFunc: (dy) => dy }))(x), /tf.customGrad cannot be used/],
  [(x) => x.gather(x.toInt()), /indices must depend on the data alone/],
  [(x) => x.add(tf.ones([2])), /tf.add: shapes \[3\] and \[2\] do not broadcast/],
  [(x) => x.matMul(x), /For a vector, use tf.dot/],
  [(x) => x.slice(2, 2), /tf.slice.*overflow/],
  [(x) => tf.variable(x), /tf.variable cannot be used/],
  [(x) => x.data(), /asynchronous/],
  [(x, _, d) => x.gather(d.y), /Int32Array.from\(group\), or write d.group.toInt\(\)/],
  [(x, _, d) => tf.unsortedSegmentSum(x, d.y, 6), /Int32Array/],
  [(x) => x.mul(x[0]), /indexed like an array.*gather\(0\)/],
  [([first]) => first, /indexed like an array.*unstack\(\)/],
])('a bad likelihood is explained (%#)', (logLikelihood, message) =>
  expect(build({ ...BASE, logLikelihood })).rejects.toThrow(message),
);

test('a tensor carried from one function into another is refused', async () => {
  let saved;
  const covariance = (h, a, b) => ((saved = h.alpha), BASE.covariance(h, a, b));
  await expect(build({ ...BASE, covariance, logLikelihood: (theta) => theta.mul(saved) })).rejects.toThrow(
    /saved from a call/,
  );
});

test.each([
  [{ backend: 'cuda' }, /options.backend must be one of "auto", "webgpu".*"cuda"/],
  [{ solver: 1 }, /options.solver must be one of/],
  [{ tolerance: 0 }, /options.tolerance must be a positive number/],
  [{ maxIteration: 5 }, /unknown key "maxIteration"/],
])('a bad option is named: %j', (options, message) =>
  expect(createModel(BASE, options)).rejects.toThrow(message),
);

test.each([
  [[{ alpha: 1 }], /h.rho must be a number, but got undefined/],
  [[{ ...BASE_POINT, sigma: 1 }], /h has an unknown key "sigma". It takes: alpha, rho/],
  [[[BASE_POINT, { alpha: [1], rho: 1 }]], /h\[1\].alpha must be a number, but got shape \[1\]/],
  [[BASE_POINT, { start: [0, 0] }], /options.start must be an array of shape \[3\]/],
  [[BASE_POINT, { start: [0, NaN, 0] }], /options.start\[1\] must be finite/],
  [
    [
      [BASE_POINT],
      {
        start: [
          [0, 0, 0],
          [0, 0, 0],
        ],
      },
    ],
    /one vector, or 1 of them/,
  ],
])('a bad call to marginal is named (%#)', async (args, message) => {
  await expect((await build(BASE)).marginal(...args)).rejects.toThrow(message);
});

test('a model that was not awaited is named', () =>
  expect(optimize(build(BASE))).rejects.toThrow(/model must be the result of `await createModel.*a promise/));
