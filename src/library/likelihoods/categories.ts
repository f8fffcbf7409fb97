/** Likelihoods for categories, numbered from 0. */
import * as tf from '@tensorflow/tfjs';
import { checkSupport, COUNT, FINITE, POSITIVE, type TensorLike as T } from '../define.js';
import { log1mExp } from '../special.js';
import { likelihood, type Likelihood } from './family.js';

type Tensor = tf.Tensor;

const lastExtent = (x: Tensor): number => x.shape[x.rank - 1];

function checkCategories(y: Tensor, count: number): void {
  checkSupport('y', y, {
    expected: `a category from 0 to ${count - 1}`,
    holds: (category) => category < count,
  });
}

/** Entry `index` of the last axis. */
const entry = (x: Tensor, index: Tensor): Tensor =>
  tf.where(index.expandDims(-1).equal(tf.range(0, lastExtent(x))), x, 0).sum(-1);

/** The last axis of `logits` runs over the categories. */
export const categoricalLogit: Likelihood<[logits: T]> = likelihood({
  name: 'categoricalLogit',
  support: COUNT,
  parameters: { logits: FINITE },
  vector: 'logits',
  logDensity({ y, logits }) {
    checkCategories(y, lastExtent(logits));
    return entry(logits.logSoftmax(), y);
  },
  draw(random, _, logits) {
    const withGumbelNoise = logits.map((logit) => logit - Math.log(-Math.log(random())));
    return withGumbelNoise.indexOf(Math.max(...withGumbelNoise));
  },
});

/** P(y ≤ j) = sigmoid(cutpoints[j] − f). There is one category more than there are cutpoints, which must increase. */
export const orderedLogistic: Likelihood<[f: T, cutpoints: T]> = likelihood({
  name: 'orderedLogistic',
  support: COUNT,
  parameters: { f: FINITE, cutpoints: FINITE },
  vector: 'cutpoints',
  logDensity({ y, f, cutpoints }) {
    const count = lastExtent(cutpoints);
    checkCategories(y, count + 1);
    const below = entry(cutpoints, y.sub(1));
    const above = entry(cutpoints, y);
    const hasBelow = y.greater(0);
    const hasAbove = y.less(count);
    // sigmoid(u) − sigmoid(v) = sigmoid(u) sigmoid(−v) (1 − e^(v − u)), which subtracts no small numbers.
    const density = tf
      .where(hasAbove, above.sub(f).logSigmoid(), 0)
      .add(tf.where(hasBelow, f.sub(below).logSigmoid(), 0))
      .add(tf.where(hasBelow.logicalAnd(hasAbove), log1mExp(below.sub(above)), 0));
    if (count === 1) return density;
    const gaps = tf.split(cutpoints, [1, count - 1], -1)[1].sub(tf.split(cutpoints, [count - 1, 1], -1)[0]);
    checkSupport('The gap between cutpoints', gaps, POSITIVE);
    // Disorder must be a failure even around a category that no observation falls in.
    return tf.where(gaps.min(-1).greater(0), density, gaps.min(-1).log());
  },
  draw(random, { f }, cutpoints) {
    const u = random();
    return cutpoints.filter((cutpoint) => cutpoint < f + Math.log(u / (1 - u))).length;
  },
});
