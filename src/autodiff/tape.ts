/** tfjs's gradient tapes, made safe to nest. */
import * as tf from '@tensorflow/tfjs';
import { emit } from '../trace/primitives.js';
import { inSession } from '../trace/session.js';

import { gradientRules } from './rules.js';

/** Runs work in which tfjs ops build a graph, and tapes use sound rules. */
export const trace = <T>(work: () => T): T => inSession(gradientRules, work);

/** One reverse sweep: the gradient of Σ cotangent × f(xs). Unlike `tf.grads`, it accepts a zero derivative. */
export function gradients(
  f: (...xs: tf.Tensor[]) => tf.Tensor,
  xs: readonly tf.Tensor[],
  cotangent?: tf.Tensor,
): tf.Tensor[] {
  // Distinct tensors, so that the tape does not also follow uses of `xs` that f closes over.
  const variables = xs.map((x) => emit({ kind: 'reshape' }, [x], x.shape));
  const { grads } = tf.engine().gradients(() => f(...variables), variables, cotangent, true);
  return xs.map((x, i) => grads[i] ?? tf.zerosLike(x));
}

export const gradient = (f: (x: tf.Tensor) => tf.Tensor, x: tf.Tensor): tf.Tensor => gradients(f, [x])[0];

/** The derivative of every element of f along v: the transpose of a reverse sweep, by another. */
export const along =
  (f: (x: tf.Tensor) => tf.Tensor, v: tf.Tensor) =>
  (x: tf.Tensor): tf.Tensor =>
    gradient((weights) => gradients(f, [x], weights)[0].mul(v), f(x).onesLike());
