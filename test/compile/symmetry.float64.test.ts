/** Proofs of symmetry, and the loops over one triangle that they allow. */
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { trace } from '../../src/autodiff/tape.js';
import { isSymmetric } from '../../src/compile/symmetry.js';
import { covariances, likelihoods } from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { GraphFunction } from '../../src/trace/function.js';
import { openDevice } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { build, expectFailure } from '../support/models.js';
import { expectClose, range, slope, uniformStream } from '../support/numbers.js';
import * as twin from '../support/twin.js';

const N = 33;
const uniform = uniformStream(1);
const random = (rows, columns) => twin.matrix(rows, columns, () => Math.fround(uniform()));
const SQUARE = random(N, N);
const [INPUT] = random(1, N);
const MIRRORED = SQUARE.map((row, i) => row.map((_, j) => SQUARE[Math.max(i, j)][Math.min(i, j)]));

const isProved = (define) =>
  trace(() => isSymmetric(new GraphFunction([[N]], (v) => [define(v)]).outputs[0], N));

const rows = (v) => v.expandDims(1).broadcastTo([N, N]);
const columns = (v) => v.expandDims(0).broadcastTo([N, N]);

test.each([
  ['an outer product', true, (v) => tf.outerProduct(v, v)],
  [
    'squared distances over an axis',
    true,
    (v) => ((x) => x.expandDims(1).sub(x.expandDims(0)).square().sum(2))(tf.tensor(SQUARE).div(v)),
  ],
  ['a periodic kernel', true, (v) => rows(v).sub(columns(v)).sin().square().neg().exp()],
  ['symmetric data', true, (v) => tf.tensor(MIRRORED).mul(v.sum())],
  [
    'noise that varies',
    true,
    (v) =>
      tf
        .eye(N)
        .mul(v)
        .add(covariances.whiteNoise(v, v, v)),
  ],
  ['a matrix plus its transpose', true, (v) => ((a) => a.add(a.transpose()))(tf.tensor(SQUARE).mul(v))],
  ['a weighted product', true, (v) => ((x) => x.mul(v).matMul(x, false, true))(tf.tensor(SQUARE))],
  [
    'weights on the wrong side',
    false,
    (v) => ((x) => x.mul(v.expandDims(1)).matMul(x, false, true))(tf.tensor(SQUARE)),
  ],
  ['differences', false, (v) => rows(v).sub(columns(v))],
  ['a ratio', false, (v) => rows(v).div(columns(v))],
  ['other data', false, (v) => tf.tensor(SQUARE).mul(v.sum())],
  [
    'groups that repeat, scaled on one side',
    false,
    (v) => ((g) => rows(g).equal(columns(g)).mul(v))(tf.range(0, N).mod(4)),
  ],
])('%s: %s', (_, expected, define) => expect(isProved(define)).toBe(expected));

const LEAVES = [
  (v) => [rows(v), columns(v)],
  (v) => [rows(v.square()), columns(v.square())],
  (v) => [rows(v), columns(v.reverse())],
  (v) => ((a) => [a, a.transpose()])(tf.tensor(SQUARE).mul(v)),
  () => Array(2).fill(tf.tensor(MIRRORED)),
  () => Array(2).fill(tf.eye(N)),
];
const UNARY = ['neg', 'abs', 'sin', 'cos', 'tanh', 'square', 'sigmoid', 'transpose'];
const BINARY = ['add', 'sub', 'mul', 'maximum', 'matMul'];

/** A random matrix with what is, or is nearly, its transpose. Combining the two often gives a symmetric one. */
const { pair } = fc.letrec((tie) => ({
  pair: fc.oneof(
    { maxDepth: 3, depthSize: 'max' },
    fc.constantFrom(...LEAVES),
    fc.tuple(fc.constantFrom(...UNARY), tie('pair')).map(
      ([op, x]) =>
        (v) =>
          x(v).map((a) => a[op]()),
    ),
    fc.tuple(fc.constantFrom(...BINARY), tie('pair')).map(
      ([op, x]) =>
        (v) =>
          (([a, b]) => [a[op](b), b[op](a)])(x(v)),
    ),
    fc.tuple(fc.constantFrom(...BINARY), tie('pair'), tie('pair')).map(
      ([op, x, y]) =>
        (v) =>
          twinned(op, x(v), y(v)),
    ),
  ),
}));
const twinned = (op, [a, b], [c, d]) => [a[op](c), b[op](d)];

test('whatever is compiled with the proofs equals what tfjs computes', async () => {
  let proofs = 0;
  await fc.assert(
    fc.asyncProperty(pair, fc.constantFrom(...BINARY), async (make, op) => {
      const define = (v) => (([a, b]) => a[op](b).add(v.sum()).tanh())(make(v));
      proofs += Number(isProved(define));
      const [compiled] = await runCompiled(await openDevice(), (v) => [define(v)], [INPUT]);
      expectClose(
        compiled,
        tf.tidy(() => define(tf.tensor(INPUT)).dataSync()),
        2e-3,
      );
    }),
    { seed: 1, numRuns: 150 },
  );
  expect(proofs).toBeGreaterThan(30);
  expect(proofs).toBeLessThan(120);
});

const KERNELS = {
  'length scales for each axis': (h, { x }) => covariances.matern52(x, x, h.a, tf.stack([h.b, h.a, h.b])),
  'a variance that varies': (h, { t }) =>
    ((s) => covariances.periodic(t, t, 1, h.b, 2).mul(tf.outerProduct(s, s)))(t.mul(h.a).exp()),
  'a product in bare ops': (h, { x, t }) =>
    x
      .mul(tf.stack([h.a, h.b, h.a.square()]))
      .matMul(x, false, true)
      .add(1)
      .square()
      .add(covariances.whiteNoise(t, t, t.mul(h.b))),
};

function modelOf(n, covariance, options) {
  const x = random(n, 3);
  const [t] = random(1, n);
  const data = { x, t, y: t.map((value, i) => Number(value + Math.sin(i) > 0)) };
  const logLikelihood = (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta);
  return build({ data, hyper: { a: {}, b: {} }, covariance, logLikelihood }, options);
}

function stepsOf(model, phase) {
  const { machine, schedule } = CompiledModel.partsOf(model).approximation.current;
  return machine.executor.image.programs[schedule.rows.findIndex(({ name }) => name === phase)].steps;
}

// Sums are taken in one pass up to 64 rows, and the mask is worked out in the loop from 256.
describe.each([
  [33, 'lu'],
  [70, 'sqrt-k'],
  [257, 'auto'],
])('at order %i, with %s', (n, solver) => {
  test.each(Object.keys(KERNELS))('%s has the gradient of its differences', async (name) => {
    const model = await modelOf(n, KERNELS[name], { solver });
    expect(CompiledModel.partsOf(model).problem.isSymmetric).toBe(true);
    const at = async (a, b) => (await model.marginal({ a: 0.7 + a, b: 1.1 + b })).logMarginal;
    const slopes = [await slope((e) => at(e, 0), 1e-2), await slope((e) => at(0, e), 1e-2)];
    expectClose((await model.marginal({ a: 0.7, b: 1.1 })).gradient, slopes, 1e-6);
  });
});

test('K and its pullback each take one triangle', async () => {
  const model = await modelOf(300, (h, { t }) =>
    covariances.squaredExponential(t, t, h.a, h.b).add(covariances.whiteNoise(t, t, 0.1)),
  );
  const isSquare = ({ free = [], reduced = [] }) => [...free, ...reduced].join() === '300,300';
  const loops = ['start', 'pullback'].map((phase) => stepsOf(model, phase).filter(isSquare));
  expect(loops).toMatchObject([[{ isLower: true }], [{ isLower: true }]]);
  expectFailure(await model.marginal({ a: 1, b: 0 }), 'invalid-covariance', /not finite/);
});

test("a user's own weighted product takes one triangle", async () => {
  const products = stepsOf(await modelOf(40, KERNELS['a product in bare ops']), 'start').filter(
    ({ kind }) => kind === 'product',
  );
  expect(products).toMatchObject([{ triangle: -1 }]);
});

test('a K that is not symmetric is still refused, as is one with a single bad pair of entries', async () => {
  const skewed = await modelOf(40, (h, { x, t }) => x.mul(t.expandDims(1).add(h.a)).matMul(x, false, true));
  expectFailure(await skewed.marginal({ a: 3, b: 1 }), 'invalid-covariance', /not symmetric/);
  const gaps = range(40).map((i) => range(40).map((j) => (i + j === 39 && i * j === 0 ? -1 : 1)));
  const holed = await modelOf(40, (h) => tf.tensor(gaps).mul(h.a).sqrt());
  expectFailure(await holed.marginal({ a: 3, b: 1 }), 'invalid-covariance', /not finite/);
});
