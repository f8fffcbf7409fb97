/** Lets a function that is written for a trace be called on ordinary tensors too. */
import * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../kernels/memory.js';
import { valuesOf } from '../graph/evaluate.js';
import { fromValues } from '../trace/primitives.js';
import { isTracing } from '../trace/session.js';
import { exactValues, nodeOf, Traced } from '../trace/traced.js';
import { gradients, trace } from './tape.js';

/** A float32 tensor whose doubles a model can still see. */
export function exactTensor(values: Float64Array, shape: Shape): tf.Tensor {
  if (isTracing()) return fromValues(values, shape);
  const tensor = tf.tensor(new Float32Array(values), [...shape]);
  exactValues.set(tensor.dataId, values);
  return tensor;
}

/** In a trace this is just `f(...args)`. Elsewhere it runs on the host in float64, and has gradients of any order. */
export function callAnywhere(f: (...args: tf.Tensor[]) => tf.Tensor, args: tf.Tensor[]): tf.Tensor {
  if (isTracing()) return f(...args);
  return tf.customGrad((...inputs) => {
    (inputs.at(-1) as tf.GradSaveFunc)(args);
    const result = trace(() => {
      const traced = args.map((arg) => new Traced(nodeOf(arg), arg.dtype));
      return nodeOf(f(...args.map((arg) => traced[args.indexOf(arg)])));
    });
    return {
      value: exactTensor(valuesOf(result), result.shape),
      gradFunc: (cotangent: tf.Tensor, saved: tf.Tensor[]) =>
        saved.map((_, i) => callAnywhere((dy, ...xs) => gradients(f, xs, dy)[i], [cotangent, ...saved])),
    };
  })(...args);
}
