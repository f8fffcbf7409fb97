/** tfjs's kernels that combine elements, in terms of the primitives. */
import * as tf from '@tensorflow/tfjs';
import { sizeOf } from '../../kernels/memory.js';
import { showShape } from '../graph/node.js';
import {
  broadcast,
  broadcastShape,
  div,
  flip,
  fromValues,
  gather,
  map,
  matMul,
  neg,
  reduce,
  reshape,
  select,
  slice,
  sub,
} from './primitives.js';
import { axisOf } from './structural.js';

type Tensor = tf.Tensor;

const reduction =
  (combine: (x: Tensor, axes: number[]) => Tensor) =>
  ([x]: Tensor[], attributes: Partial<tf.SumAttrs & tf.MaxAttrs>): Tensor => {
    const requested = attributes.axis ?? attributes.reductionIndices ?? [...x.shape.keys()];
    const axes = [...new Set(tf.util.parseAxisParam(requested, x.shape))].sort((a, b) => b - a);
    const result = combine(x, axes);
    return attributes.keepDims
      ? reshape(
          result,
          x.shape.map((n, i) => (axes.includes(i) ? 1 : n)),
        )
      : result;
  };

const maximum = (x: Tensor, axes: number[]): Tensor => reduce('max', x, axes);
const minimum = (x: Tensor, axes: number[]): Tensor => neg(maximum(neg(x), axes));

/** Doubles its reach each pass, so it takes log n steps that are each fully parallel. */
function scan(op: 'add' | 'mul', x: Tensor, { axis: requested, exclusive, reverse }: tf.CumsumAttrs): Tensor {
  const axis = axisOf(requested, x);
  const length = x.shape[axis];
  const shifted = (y: Tensor, distance: number): Tensor => {
    const sources = Array.from({ length }, (_, i) => (reverse ? i + distance : i - distance));
    const inside = sources.map((source) => Number(source >= 0 && source < length));
    const moved = gather(y, fromValues(sources.map((source, i) => source * inside[i])), axis);
    return select(
      fromValues(
        inside,
        x.shape.map((n, i) => (i === axis ? n : 1)),
      ),
      moved,
      op === 'add' ? 0 : 1,
    );
  };
  let result = exclusive ? shifted(x, 1) : x;
  for (let distance = 1; distance < length; distance *= 2)
    result = map(op, result, shifted(result, distance));
  return result;
}

/** By way of a scan, so that no derivative divides by a factor that may be zero. */
const product = (x: Tensor, axes: number[]): Tensor =>
  axes.reduce((y, axis) => {
    const running = scan('mul', y, { axis, exclusive: false, reverse: false });
    return reshape(slice(running, axis, y.shape[axis] - 1, 1), y.shape.toSpliced(axis, 1));
  }, x);

function batchMatMul([a, b]: Tensor[], { transposeA, transposeB }: tf.BatchMatMulAttrs): Tensor {
  const mismatch = `matrices of shapes ${showShape(a.shape)} and ${showShape(b.shape)} cannot be multiplied.`;
  if (a.rank < 2 || b.rank < 2) throw new Error(`${mismatch} For a vector, use tf.dot.`);
  const batch = broadcastShape([a.shape.slice(0, -2), b.shape.slice(0, -2)]);
  const stack = (x: Tensor, transposed: boolean): Tensor => {
    const matrix = x.shape.slice(-2);
    const flat = reshape(broadcast(x, [...batch, ...matrix]), [sizeOf(batch), ...matrix]);
    return transposed ? flip(flat) : flat;
  };
  const left = stack(a, transposeA);
  const right = stack(b, transposeB);
  if (left.shape[2] !== right.shape[1]) throw new Error(mismatch);
  const result = matMul(left, right);
  return reshape(result, [...batch, ...result.shape.slice(1)]);
}

function softmax([logits]: Tensor[]): Tensor {
  const along = (op: 'add' | 'max', x: Tensor): Tensor =>
    reshape(reduce(op, x, [x.rank - 1]), x.shape.with(-1, 1));
  const weights = map('exp', sub(logits, map('barrier', along('max', logits))));
  return div(weights, along('add', weights));
}

/** Attributes are typed by each rule. The result has the dtype of the first input, but a mean is float32. */
export const REDUCTIONS: Record<string, (inputs: Tensor[], attributes: never) => Tensor> = {
  Sum: reduction((x, axes) => reduce('add', x, axes)),
  Mean: reduction((x, axes) => div(reduce('add', x, axes), sizeOf(axes.map((axis) => x.shape[axis])))),
  Max: reduction(maximum),
  Min: reduction(minimum),
  Any: reduction(maximum),
  All: reduction(minimum),
  Prod: reduction(product),
  Cumsum: ([x], attributes: tf.CumsumAttrs) => scan('add', x, attributes),
  Cumprod: ([x], attributes: tf.CumsumAttrs) => scan('mul', x, attributes),
  BatchMatMul: batchMatMul,
  Softmax: softmax,
};
