/**
 * Pieces for densities that stay accurate in float32. A density is written as its value at the best-fitting mean
 * minus a divergence, so that no term is much larger than the result, however large the counts.
 */
import * as tf from '@tensorflow/tfjs';
import { BERNOULLI, HALF_LOG_TWO_PI } from '../../../kernels/scalar/special.js';
import { map } from '../../trace/primitives.js';
import { constant } from '../define.js';
import { exprel } from '../special.js';

type Tensor = tf.Tensor;

export const halfLogTwoPi = (): Tensor => constant(HALF_LOG_TWO_PI);

/** From here up, Stirling's series has all the digits. */
const SHIFT = 8;

/** `stirlingError` for a large x. */
export function stirlingSeries(x: Tensor): Tensor {
  const inverse = x.reciprocal();
  const series = BERNOULLI.reduceRight(
    (rest: Tensor, number, i) =>
      rest.mul(inverse.square()).add(constant(number / ((2 * i + 2) * (2 * i + 1)))),
    tf.scalar(0),
  );
  return series.mul(inverse);
}

/** What Stirling's formula misses: log Γ(x) − (x − ½) log x + x − log √(2π). A small x goes by way of Γ(x + 8). */
export function stirlingError(x: Tensor): Tensor {
  const isSmall = x.lessEqual(SHIFT);
  const small = tf.where(isSmall, x, SHIFT);
  // (x + 1)(x + 2) … (x + 8) / (x + 8)⁸, in pairs: (x + j)(x + 9 − j) = x(x + 9) + j(9 − j)
  const common = small.mul(small.add(SHIFT + 1));
  const pairs = [1, 2, 3, 4].map((j) => common.add(j * (SHIFT + 1 - j)));
  const ratio = pairs[0]
    .mul(pairs[1])
    .mul(pairs[2].mul(pairs[3]))
    .div(small.add(SHIFT).square().square().square());
  const gap = small.add(0.5).mul(tf.div(SHIFT, small).log1p()).sub(SHIFT).sub(ratio.log());
  return stirlingSeries(tf.where(isSmall, x.add(SHIFT), x)).add(tf.where(isSmall, gap, 0));
}

/** Past this δ, e^δ nears the end of float32's range, and the change has long been a straight line. */
const LARGEST_EXPONENT = 80;

/** softplus(λ + δ) − softplus(λ), to full relative accuracy as δ → 0. It needs a λ that is not far above 0. */
function softplusChange(lambda: Tensor, delta: Tensor): Tensor {
  const within = delta.minimum(LARGEST_EXPONENT);
  const accurate = lambda.sigmoid().mul(within.expm1()).log1p().add(delta.sub(within));
  // The plain form's derivatives are as good, and far shorter. The compiler drops its value.
  const plain = lambda.add(delta).softplus().sub(lambda.softplus());
  return plain.add(map('barrier', accurate.sub(plain)));
}

/**
 * How far a log p + b log(1 − p) falls as logit p goes from λ to λ + δ. It is written for the rarer of the two sides,
 * whose terms are the smaller.
 */
export function binomialFall(a: Tensor, b: Tensor, lambda: Tensor, delta: Tensor): Tensor {
  const isMirrored = lambda.greater(0).logicalAnd(a.greater(0));
  const sign = isMirrored.toFloat().mul(-2).add(1);
  const change = softplusChange(lambda.mul(sign), delta.mul(sign));
  return a
    .add(b)
    .mul(change)
    .sub(tf.where(isMirrored, b.neg(), a).mul(delta));
}

/** log of Γ(a + b) pᵃ (1 − p)ᵇ / (Γ(a) Γ(b)) at its peak, p = a / (a + b). */
export const peakOfBetaKernel = (a: Tensor, b: Tensor, total = a.add(b)): Tensor =>
  stirlingError(total)
    .sub(stirlingError(a))
    .sub(stirlingError(b))
    .sub(a.reciprocal().add(b.reciprocal()).log().mul(0.5))
    .sub(halfLogTwoPi());

/** Past this log of a rate, the chance of no event is 0 even in doubles. */
export const CERTAIN = 7;

/** log(1 − exp(−eᶻ)): the log of the chance of any event, where their expected number is eᶻ. */
export function logChanceOfAny(z: Tensor): Tensor {
  const isRare = z.less(0);
  const rare = tf.where(isRare, z, 0);
  const common = tf.where(isRare, 0, z).minimum(CERTAIN);
  return tf.where(isRare, rare.add(exprel(rare.exp().neg()).log()), common.exp().neg().exp().neg().log1p());
}

/** log(a / (a + count)), from log a. */
export const logShare = (logA: Tensor, count: Tensor): Tensor =>
  tf.where(count.equal(0), 0, logA.sub(count.maximum(1).log()).logSigmoid());
