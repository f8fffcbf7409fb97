/** Turns a call to a tfjs kernel into primitives, or refuses it by name. */
import * as tf from '@tensorflow/tfjs';
import { ARITHMETIC, PREDICATES, REAL_FUNCTIONS } from './elementwise.js';
import { map, select, sub } from './primitives.js';
import { REDUCTIONS } from './reductions.js';
import { STRUCTURAL } from './structural.js';
import { nodeOf, Traced } from './traced.js';

const ALTERNATIVES: Record<string, string> = {
  Einsum: 'Write it with matMul, or with mul and sum.',
  GatherNd: 'Reshape to a vector and use tf.gather.',
  ScatterNd: 'Use tf.unsortedSegmentSum.',
  ArgMax: 'Use tf.max, or a comparison with tf.where.',
  ArgMin: 'Use tf.min, or a comparison with tf.where.',
  IsNan: 'Data cannot hold NaN: pass a mask of zeros and ones.',
};

export function unsupported(name: string, advice = 'docs/models.md lists the ops that can.'): Error {
  return new Error(
    `${name} cannot be used in a model: it has no derivative rule that is sound to third order. ${advice}`,
  );
}

/** Only float32 tensors have derivatives, so the others start afresh, off the tape. */
const labelled = (x: tf.Tensor, dtype: tf.DataType): tf.Tensor =>
  x.dtype === dtype ? x : new Traced(nodeOf(x), dtype);

function cast(x: tf.Tensor, dtype: tf.DataType): tf.Tensor {
  if (dtype === 'bool') return sub(1, map('equal', x, 0));
  if (dtype === 'int32' && x.dtype === 'float32') return map('trunc', x);
  if (dtype === 'int32' || dtype === 'float32') return x;
  throw new Error(`a tensor of dtype ${dtype} cannot be used in a model.`);
}

function lower(
  kernel: string,
  inputs: tf.Tensor[],
  attributes: object,
): [tf.Tensor | tf.Tensor[], tf.DataType] {
  const [first, ...others] = inputs;
  const { dtype = first?.dtype ?? 'float32' } = attributes as { dtype?: tf.DataType };
  if (kernel === 'Cast') return [cast(first, dtype), dtype];
  if (kernel === 'Select')
    return [select(first, others[0], others[1]), tf.upcastType(others[0].dtype, others[1].dtype)];
  if (kernel in PREDICATES) return [PREDICATES[kernel](inputs, {}), 'bool'];
  if (kernel in REAL_FUNCTIONS) return [REAL_FUNCTIONS[kernel](inputs, {}), 'float32'];
  const rule = ARITHMETIC[kernel] ?? STRUCTURAL[kernel] ?? REDUCTIONS[kernel];
  if (!rule) throw unsupported(kernel, ALTERNATIVES[kernel]);
  const hasFloats = kernel === 'Mean' || (kernel === 'Concat' && inputs.some((x) => x.dtype === 'float32'));
  return [rule(inputs, attributes as never), hasFloats ? 'float32' : dtype];
}

export function lowerKernel(
  kernel: string,
  inputs: tf.Tensor[],
  attributes: object,
): tf.Tensor | tf.Tensor[] {
  const [result, dtype] = lower(kernel, inputs, attributes);
  return Array.isArray(result) ? result.map((x) => labelled(x, dtype)) : labelled(result, dtype);
}
