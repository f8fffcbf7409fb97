/** Each case is a function of tensors a and b, and the range that their entries are drawn from. */
import * as tf from '@tensorflow/tfjs';

const POSITIVE = [0.3, 2];
const UNIT = [-0.8, 0.8];
const indices = (values) => tf.tensor(values, undefined, 'int32');
const each = (names, make, range) => names.split(' ').map((name) => [name, make(name), range]);
const unary = (name) => (a) => tf[name](a);
const binary = (name) => (a, b) => tf[name](a, b);

/** a and b get random shapes that broadcast. */
export const ELEMENTWISE = [
  ...each('neg abs square exp expm1 sigmoid softplus logSigmoid tanh erf relu', unary),
  ...each('sin cos atan sinh cosh asinh', unary),
  ...each('log log1p sqrt rsqrt reciprocal', unary, POSITIVE),
  ...each('tan asin acos atanh', unary, UNIT),
  ['acosh', (a) => a.acosh(), [1.2, 3]],
  ...each('floor ceil round sign step', (name) => (a) => tf[name](a).mul(a.sin())),
  ...each('add sub mul maximum minimum squaredDifference', binary),
  ...each('div divNoNan pow atan2 mod floorDiv', binary, POSITIVE),
  ...each(
    'less lessEqual greater greaterEqual equal notEqual',
    (name) => (a, b) => tf.where(tf[name](a, b), a.exp(), b.sin()),
  ),
  ...each(
    'logicalAnd logicalOr logicalXor',
    (name) => (a, b) => tf[name](a.greater(0), b.less(0).logicalNot()).toFloat().mul(a),
  ),
  ['pow of a negative base', (a) => a.pow(3).add(a.pow(-2)).add(a.pow(19).div(50)), [-1.2, -0.7]],
  ['pow of a constant', (a) => tf.pow(1.7, a)],
  ['pow with a fraction', (a) => a.pow(1.5).add(a.pow(0.5)), POSITIVE],
  [
    'where over a branch that is NaN',
    (a, b) => tf.where(a.greater(0), a.add(0.25).mul(a.sign()).sqrt().mul(b), b.cos()),
  ],
  ['clipByValue', (a) => a.clipByValue(-0.5, 0.75)],
  ['casts', (a, b) => a.mul(2).toInt().toFloat().mul(b).add(a.toBool().toFloat())],
  ['addN and clone', (a) => tf.addN([a, a.square(), a.clone()])],
];

/** a is [2, 3, 4] and b is [3, 4]. */
export const SHAPED = [
  ...['sum', 'mean', 'max', 'min', 'prod', 'logSumExp'].flatMap((name) => [
    [`${name} of all`, (_, b) => tf[name](b)],
    [`${name} along axes`, (a) => tf[name](a, [0, -1], true).add(tf[name](a, 1, true))],
  ]),
  ['any and all', (a, b) => tf.where(a.greater(1).any(0).logicalOr(a.less(1).all(0)), b, b.square())],
  ['norm', (a, b) => a.norm().add(b.norm(1, 0))],
  ['moments', (a) => tf.moments(a, 1).variance],
  ['softmax', (a) => a.softmax()],
  ['logSoftmax', (a) => a.logSoftmax()],
  [
    'cumsum',
    (a) =>
      a
        .cumsum(0)
        .add(a.cumsum(1, true))
        .add(a.cumsum(2, false, true)),
  ],
  ['cumprod', (a) => a.cumprod(1).add(a.cumprod(2, true, true))],
  ['matMul, broadcast', (a, b) => a.matMul(b, false, true).add(b.matMul(a, false, true).square())],
  ['matMul, transposed', (a) => a.matMul(a.cos(), true, false)],
  ['matMul with data', (a) => tf.linspace(0, 1, 6).reshape([2, 3]).matMul(a)],
  [
    'dot',
    (a, b) =>
      b
        .dot(a.sum([0, 1]))
        .dot(b)
        .add(b.flatten().dot(b.flatten().sin())),
  ],
  ['outerProduct', (a, b) => tf.outerProduct(a.mean([0, 1]), b.mean(1))],
  ['gather with repeats', (a) => a.gather(indices([2, 0, 2, 1, 2]), 1)],
  [
    'gather by a matrix',
    (a) =>
      a.gather(
        indices([
          [3, 0],
          [3, 3],
        ]),
        2,
      ),
  ],
  [
    'gather by rows',
    (_, b) =>
      tf.gather(
        b,
        indices([
          [3, 0],
          [1, 1],
          [2, 0],
        ]),
        1,
        1,
      ),
  ],
  ['unsortedSegmentSum', (_, b) => b.unsortedSegmentSum(indices([2, 0, 2]), 4)],
  ['oneHot', (_, b) => tf.oneHot(indices([3, 0, 3]), 4).mul(b.exp())],
  ['slice', (a, b) => a.slice([1, 0, 1], [1, -1, 2]).mul(b.slice([0, 2]))],
  ['stridedSlice', (a) => a.stridedSlice([0, 2, 0], [2, 0, 4], [1, -1, 2])],
  ['reverse', (a) => a.reverse([0, 2]).mul(a)],
  [
    'transpose and reshape',
    (a) =>
      a
        .transpose([2, 0, 1])
        .reshape([3, 8])
        .transpose()
        .reshape([-1, 4])
        .mul(a.reshape([6, 4])),
  ],
  ['expandDims and squeeze', (_, b) => b.expandDims(1).mul(b.expandDims(-1)).expandDims(0).squeeze()],
  ['concat', (a, b) => tf.concat([a, b.expandDims(0), a.square()], 0)],
  ['split', (a) => a.split([1, -1], 2).reduce((x, y) => x.mul(y))],
  ['stack and unstack', (a, b) => tf.stack([...a.unstack(0), b], 2).mul(a.unstack(2)[1].sum())],
  ['tile', (a, b) => a.tile([1, 2, 1]).mul(b.tile([2, 1]))],
  ['broadcastTo', (_, b) => b.sum(1, true).broadcastTo([2, 3, 5])],
  [
    'pad',
    (_, b) =>
      b
        .pad(
          [
            [1, 0],
            [2, 1],
          ],
          0.5,
        )
        .add(
          b.pad([
            [0, 1],
            [0, 3],
          ]),
        ),
  ],
  ['diag and eye', (_, b) => tf.diag(b.sum(0)).add(tf.eye(4)).matMul(b, false, true)],
  ['bandPart', (_, b) => tf.linalg.bandPart(b, 1, 0)],
  [
    'fill, range and the like',
    (_, b) =>
      b
        .mul(tf.range(4, 0))
        .add(tf.fill([3, 1], 2))
        .mul(b.onesLike())
        .add(b.zerosLike()),
  ],
];
