/**
 * Pieces for densities that stay accurate in float32. A density is written as its value at the best-fitting mean
 * minus a divergence, so that no term is much larger than the result, however large the counts.
 */
import * as tf from '@tensorflow/tfjs';
import { BERNOULLI, HALF_LOG_TWO_PI } from '../../../kernels/scalar/special.js';
import { map } from '../../trace/primitives.js';
import { constant } from '../define.js';
import { lgamma } from '../special.js';

type Tensor = tf.Tensor;

export const halfLogTwoPi = (): Tensor => constant(HALF_LOG_TWO_PI);

/** What Stirling's formula misses: log Γ(x) − (x − ½) log x + x − log √(2π). */
export function stirlingError(x: Tensor): Tensor {
  const inverse = x.reciprocal();
  const series = BERNOULLI.reduceRight(
    (rest: Tensor, number, i) =>
      rest.mul(inverse.square()).add(constant(number / ((2 * i + 2) * (2 * i + 1)))),
    tf.scalar(0),
  );
  const direct = lgamma(x.add(1)).sub(x.add(0.5).mul(x.log())).add(x).sub(halfLogTwoPi());
  return tf.where(x.greater(8), series.mul(inverse), direct);
}

/** softplus(λ + δ) − softplus(λ), to full relative accuracy as δ → 0. The plain form's derivatives are as good, and far shorter. */
export function softplusChange(lambda: Tensor, delta: Tensor): Tensor {
  const plain = lambda.add(delta).softplus().sub(lambda.softplus());
  const accurate = lambda.sigmoid().mul(delta.expm1()).log1p();
  return plain.add(map('barrier', tf.where(delta.abs().less(1), accurate.sub(plain), 0)));
}

/** How far a log p + b log(1 − p) falls from its peak when logit p is δ past it. */
export function binomialDivergence(a: Tensor, b: Tensor, delta: Tensor): Tensor {
  const peak = a.div(b).log();
  return a.mul(softplusChange(peak.neg(), delta.neg())).add(b.mul(softplusChange(peak, delta)));
}

/** log of Γ(a + b) pᵃ (1 − p)ᵇ / (Γ(a) Γ(b)) at its peak, p = a / (a + b). */
export const peakOfBetaKernel = (a: Tensor, b: Tensor): Tensor =>
  stirlingError(a.add(b))
    .sub(stirlingError(a))
    .sub(stirlingError(b))
    .sub(a.reciprocal().add(b.reciprocal()).log().mul(0.5))
    .sub(halfLogTwoPi());
