/** Functions that tfjs lacks. All are elementwise, and differentiable to any order. */
import * as tf from '@tensorflow/tfjs';
import { map } from '../trace/primitives.js';
import { apply, type TensorLike } from './define.js';

/** log Γ(x), for x > 0. */
export const lgamma = (x: TensorLike): tf.Tensor => apply('lgamma', { x }, (t) => map('lgamma', t.x));

/** The derivative of log Γ(x), for x > 0. */
export const digamma = (x: TensorLike): tf.Tensor => apply('digamma', { x }, (t) => map('polygamma', t.x, 0));

/** log Φ(x), accurate far into both tails. */
export const logNormalCdf = (x: TensorLike): tf.Tensor =>
  apply('logNormalCdf', { x }, (t) => map('logNormalCdf', t.x));

/** (eˣ − 1)/x, which is 1 at 0. */
export const exprel = (x: TensorLike): tf.Tensor => apply('exprel', { x }, (t) => map('exprel', t.x, 0));

/** log(eᵃ + eᵇ) */
export const logAddExp = (a: TensorLike, b: TensorLike): tf.Tensor =>
  apply('logAddExp', { a, b }, (t) => {
    const isFirst = t.a.greater(t.b);
    const larger = tf.where(isFirst, t.a, t.b);
    const smaller = tf.where(isFirst, t.b, t.a);
    return larger.add(tf.where(tf.isFinite(larger), smaller.sub(larger).softplus(), 0));
  });

/** log(1 − eˣ), for x < 0. */
export const log1mExp = (x: TensorLike): tf.Tensor =>
  apply('log1mExp', { x }, (t) =>
    tf.where(t.x.greater(-0.75), t.x.expm1().neg().log(), t.x.exp().neg().log1p()),
  );
