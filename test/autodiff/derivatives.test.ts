import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { float64Device } from '../../kernels/float64/device.js';
import { gradient } from '../../src/autodiff/tape.js';
import { digamma, exprel, lgamma, log1mExp, logAddExp, logNormalCdf } from '../../src/index.js';
import { mapLanes } from '../../src/trace/function.js';
import { isFast, isQuick, openDevice, tolerance } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { expectClose, range, slope, uniformStream } from '../support/numbers.js';
import { ELEMENTWISE, SHAPED } from '../support/op-cases.js';

const STEP = 2 ** -10;
/** What sixth-order differences achieve. */
const DIFFERENCE_ERROR = 1e-7;

/**
 * Checks the op's value against stock tfjs, and each order of derivative of Σ w sin(op) against finite differences
 * of the order below, in float64. The backend under test must then give those float64 numbers.
 */
async function checkToThirdOrder(op, shapes, [low, high] = [-1.5, 1.5], seed) {
  const uniform = uniformStream(seed);
  const sizes = shapes.map((shape) => tf.util.sizeFromShape(shape));
  const n = sizes[0] + sizes[1];
  const draw = (...bounds) => range(n).map(() => Math.fround(uniform(...bounds)));
  const x = draw(low, high);
  const direction = draw();
  const v = [draw(), draw()];
  const apply = (flat) => op(...flat.split(sizes).map((part, i) => part.reshape(shapes[i]))).toFloat();
  const expected = tf.tidy(() => apply(tf.tensor(x)));
  const weights = range(expected.size).map(() => uniform());
  const f = (flat) => apply(flat).mul(0.7).sin().flatten().mul(weights).sum();
  const tangent = (g, along) => (flat) => gradient(g, flat).mul(along).sum();
  // The directions go through lanes, as those of W do. Four are too many to be unrolled.
  const orders = (flat) => [
    apply(flat),
    f(flat),
    gradient(f, flat),
    ...mapLanes([tf.tensor([...v, ...v])], (lane) => [
      gradient(tangent(f, lane), flat),
      gradient(tangent(tangent(f, lane), lane), flat),
    ]),
  ];
  const split = (row) => {
    const value = row.slice(0, expected.size);
    const rest = row.slice(expected.size);
    const vector = (i) => rest.slice(1 + i * n, 1 + (i + 1) * n);
    return {
      value,
      f: rest[0],
      first: vector(0),
      second: [vector(1), vector(2)],
      third: [vector(5), vector(6)],
    };
  };

  const offsets = [0, 1, -1, 2, -2, 3, -3].map((k) => k * STEP);
  const rows = await runCompiled(
    float64Device(),
    orders,
    offsets.map((t) => x.map((value, i) => value + t * direction[i])),
  );
  const at = (t) => split(rows[offsets.indexOf(t)]);
  const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
  // Stock erf is good to about 1e-7, and float32 to little more.
  expectClose(at(0).value, expected.dataSync(), 1e-5);
  expected.dispose();
  // A kink among the offsets spoils the differences, and shows as a disagreement between their widths.
  const narrow = (at(STEP).f - at(-STEP).f) / (2 * STEP);
  const bend = (k) => (at(k * STEP).f - 2 * at(0).f + at(-k * STEP).f) / (k * STEP) ** 2;
  fc.pre(!(Math.abs(bend(3) - bend(1)) > 0.01 * (1 + Math.abs(bend(1)) + Math.abs(narrow))));

  expectClose(dot(at(0).first, direction), await slope((t) => at(t).f, STEP), DIFFERENCE_ERROR);
  for (const lane of [0, 1]) {
    expectClose(
      dot(at(0).second[lane], direction),
      await slope((t) => dot(at(t).first, v[lane]), STEP),
      DIFFERENCE_ERROR,
    );
    expectClose(
      dot(at(0).third[lane], direction),
      await slope((t) => dot(at(t).second[lane], v[lane]), STEP),
      DIFFERENCE_ERROR,
    );
  }
  // The same graph on constants is folded on the host.
  const [folded] = await runCompiled(float64Device(), () => orders(tf.tensor(x)).slice(0, 3), [x]);
  expectClose(folded, rows[0].slice(0, folded.length), 1e-12);
  const [onBackend] = await runCompiled(await openDevice(), orders, [x]);
  for (const [order, values] of Object.entries(split(onBackend))) {
    const exact = [at(0)[order]].flat().flatMap((part) => (typeof part === 'number' ? [part] : [...part]));
    expectClose(values, exact, tolerance.derivative, 1 + Math.max(...exact.map(Math.abs)));
  }
}

const broadcasting = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 4 }), fc.constantFrom('both', 'a', 'b')), { maxLength: 3 })
  .map((axes) =>
    ['a', 'b'].map((own) => axes.map(([extent, owner]) => (owner === 'both' || owner === own ? extent : 1))),
  )
  .map((shapes) => shapes.map((shape) => (shape[0] === 1 ? shape.slice(1) : shape)));

const SPECIAL = [
  ['lgamma', (a) => lgamma(a), [0.3, 20]],
  ['digamma', (a) => digamma(a), [0.6, 20]],
  ['logNormalCdf', (a) => logNormalCdf(a), [-5, 5]],
  ['exprel', (a) => exprel(a), [-5, 3]],
  ['logAddExp', (a, b) => logAddExp(a, b)],
  ['log1mExp', (a) => log1mExp(a), [-3, -0.3]],
];

const settingsFor = (name) => ({
  seed: [...name].reduce((hash, letter) => (31 * hash + letter.charCodeAt(0)) % 1e9, 1),
  numRuns: isFast && !isQuick ? 8 : 2,
  endOnFailure: true,
});

test.each([...ELEMENTWISE, ...SPECIAL].map(([name, op, bounds]) => ({ name, op, bounds })))(
  '$name, with broadcasting',
  ({ name, op, bounds }) =>
    fc.assert(
      fc.asyncProperty(broadcasting, fc.nat(), (shapes, seed) => checkToThirdOrder(op, shapes, bounds, seed)),
      settingsFor(name),
    ),
);

test.each(SHAPED)('%s', (name, op) =>
  fc.assert(
    fc.asyncProperty(fc.nat(), (seed) =>
      checkToThirdOrder(
        op,
        [
          [2, 3, 4],
          [3, 4],
        ],
        undefined,
        seed,
      ),
    ),
    {
      ...settingsFor(name),
      numRuns: isFast && !isQuick ? 4 : 1,
    },
  ),
);

const sigmoid = (x) => 1 / (1 + Math.exp(-x));

test.each([
  ['exp(x²)', (x) => x.square().exp(), 1, [2, 6, 20].map((factor) => factor * Math.E)],
  ['1/x, large', (x) => x.reciprocal(), 1e5, [-1e-10, 2e-15, -6e-20]],
  ['1/x, small', (x) => tf.div(1, x), 1e-5, [-1e10, 2e15, -6e20]],
  ['x² at zero', (x) => x.pow(2), 0, [0, 2, 0]],
  ['x³ at zero', (x) => x.pow(3), 0, [0, 0, 6]],
  ['a product with a zero', (x) => tf.concat([x, x.add(2), x.add(3)]).prod(), 0, [6, 10, 6]],
  ['softplus in its tail', (x) => x.softplus(), 30, [sigmoid(30), sigmoid(-30), -sigmoid(-30)]],
  [
    'softplus written by hand, at its kink',
    (x) => tf.maximum(0, x).add(x.abs().neg().exp().log1p()),
    0,
    [0.5, 0.25, 0],
  ],
  ['a root that is not taken', (x) => tf.where(x.greater(0), x.sqrt(), x.square()), -1, [-2, 2, 0]],
  ['cumsum along the last axis, counted backwards', (x) => x.tile([3]).cumsum(-1).square(), 1, [28, 28, 0]],
])('%s', async (_, f, x, expected) => {
  const first = (y) => gradient(f, y);
  const second = (y) => gradient(first, y);
  const [actual] = await runCompiled(await openDevice(), (y) => [first(y), second(y), gradient(second, y)], [
    [x],
  ]);
  expectClose(actual, expected, tolerance.derivative, 1e-30);
});
