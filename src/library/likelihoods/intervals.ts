/** The chance that a continuous outcome lies in an interval. */
import * as tf from '@tensorflow/tfjs';
import { constant } from '../define.js';
import { log1mExp } from '../special.js';

type Tensor = tf.Tensor;

/** The logs of P(Y ≤ y) and P(Y > y). */
export interface Tails {
  readonly below: Tensor;
  readonly above: Tensor;
}

export interface Distribution {
  readonly logDensity: (y: Tensor) => Tensor;
  readonly tails: (y: Tensor) => Tails;
}

/** Where the logs of the two ends' tails differ by less, their difference has lost too many digits. */
const NARROW = 0.05;

/** Past this, the further end's tail is lost in rounding, and may not even be finite. */
const WIDE = 80;

/** Gauss and Legendre's four nodes and weights on (0, 1). */
const RULE = [
  [0.06943184420297371, 0.17392742256872692],
  [0.33000947820757187, 0.32607257743127305],
  [0.6699905217924281, 0.32607257743127305],
  [0.9305681557970263, 0.17392742256872692],
];

function logMeanDensity(lower: Tensor, width: Tensor, { logDensity }: Distribution): Tensor {
  const logs = RULE.map(([node]) => logDensity(lower.add(width.mul(constant(node)))));
  const shares = logs.map((log, i) => log.sub(logs[0]).exp().mul(constant(RULE[i][1])));
  return logs[0].add(tf.addN(shares).log());
}

/** log P(lower < Y ≤ upper). Both ends must be within the support. Where they are equal it is the log density. */
export function logChanceBetween(lower: Tensor, upper: Tensor, distribution: Distribution): Tensor {
  const start = distribution.tails(lower);
  const end = distribution.tails(upper);
  // The smaller tails are the ones that keep their digits.
  const isHigh = start.above.less(end.below);
  const nearer = tf.where(isHigh, start.above, end.below);
  const gap = tf.where(isHigh, end.above, start.below).sub(nearer);
  const isNarrow = gap.greater(-NARROW);
  const usable = tf.where(isNarrow.logicalOr(gap.less(-WIDE)), -WIDE, gap);
  const width = upper.sub(lower);
  const logWidth = tf.where(width.equal(0), 1, width).log();
  const narrow = logMeanDensity(lower, tf.where(isNarrow, width, 0), distribution).add(logWidth);
  return tf.where(isNarrow, narrow, nearer.add(log1mExp(usable)));
}
