/** Sparse matrices whose positions are data, in gathers and sums. Vectors are the rows of a `[lanes, size]` tensor. */
import type { Tensor } from '@tensorflow/tfjs';
import { transposeOf, type Sparse } from '../../kernels/sparse/matrix.js';
import { constantHolding } from '../graph/build.js';
import type { Node } from '../graph/node.js';
import { fill, gather, mul, reduce, reshape, scatter } from './primitives.js';
import { Traced } from './traced.js';

const tables = new WeakMap<object, Node>();

/** The same array always gives the same constant, which is then stored once. It must never change. */
export function tableOf(values: Int32Array | Float64Array): Tensor {
  const node =
    tables.get(values) ?? constantHolding(values instanceof Float64Array ? values : new Float64Array(values));
  tables.set(values, node);
  return new Traced(node);
}

export const withTensor = (a: Sparse): Sparse<Tensor> => ({ ...a, values: tableOf(a.values) });

/** Some positions along the last axis. */
export const take = (x: Tensor, positions: Int32Array): Tensor => gather(x, tableOf(positions), x.rank - 1);

/** Adds each entry along an axis to its position. Runs of one length are a plain sum, which fuses with its terms. */
export function sumAt(x: Tensor, positions: Int32Array, length: number, axis = x.rank - 1): Tensor {
  const run = positions.length / length;
  if (Number.isInteger(run) && positions.every((position, e) => position === Math.floor(e / run)))
    return reduce('add', reshape(x, x.shape.toSpliced(axis, 1, length, run)), [axis + 1]);
  return scatter(x, tableOf(positions), axis, length);
}

/** Ax, for each row x. */
export const times = (a: Sparse<Tensor>, x: Tensor): Tensor =>
  sumAt(mul(a.values, take(x, a.columns)), a.rows, a.height);

/** Aᵀx */
export const transposeTimes = (a: Sparse<Tensor>, x: Tensor): Tensor => times(transposeOf(a), x);

/** The same for a matrix of numbers, which may have no entries. */
export const numbersTimes = (a: Sparse, x: Tensor): Tensor =>
  a.rows.length > 0 ? times(withTensor(a), x) : fill(0, x.shape.with(-1, a.height));

/** Ones at these positions of a vector, or their weights. */
export function indicatorOf(positions: Int32Array, length: number, weights?: ArrayLike<number>): Tensor {
  const values = new Float64Array(length);
  positions.forEach((position, i) => (values[position] = weights?.[i] ?? 1));
  return tableOf(values);
}
