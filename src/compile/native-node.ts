/** One node of a graph on TensorFlow. A tensor has the batch axis in front, and extent 1 along any axis that repeats. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf, type Shape } from '../../kernels/memory.js';
import { NATIVE_MATRIX_OPS, product, segmentSum } from '../../kernels/tensorflow/matrix.js';
import type { Native } from '../../kernels/tensorflow/native.js';
import { applyNatively } from '../../kernels/tensorflow/scalar.js';
import { around, NEW_AXIS, type Node } from '../graph/node.js';

/** TensorFlow broadcasts over this many axes at most. */
const MOST_AXES = 5;

/** The result is always a new tensor. */
export function runNode(native: Native, node: Node, args: readonly Tensor[]): Tensor {
  const [x, y] = args;
  const batch = Math.max(...args.map(({ shape }) => shape[0]));
  const full = (i: number, rows = args[i].shape[0]): Tensor =>
    native.spread(args[i], [rows, ...node.args[i].shape]);
  const aroundAxis = (axis: number): Tensor =>
    native.reshape(full(0, batch), [batch, ...around(node.args[0].shape, axis)]);
  const shaped = (result: Tensor, shape: Shape = node.shape): Tensor =>
    native.reshape(result, [batch, ...shape]);
  switch (node.kind) {
    case 'map':
      if (x.rank <= MOST_AXES) return applyNatively(native, node.op, args);
      return shaped(
        applyNatively(
          native,
          node.op,
          args.map((arg, i) => native.reshape(arg.size === 1 ? arg : full(i), [arg.shape[0], -1])),
        ),
      );
    case 'view': {
      const used = node.axes.filter((axis) => axis !== NEW_AXIS && x.shape[axis + 1] > 1);
      const sorted = used.toSorted((a, b) => a - b);
      const packed = shaped(
        x,
        sorted.map((axis) => x.shape[axis + 1]),
      );
      const moved = native.transpose(packed, [0, ...used.map((axis) => 1 + sorted.indexOf(axis))]);
      return shaped(
        moved,
        node.axes.map((axis) => (axis === NEW_AXIS ? 1 : x.shape[axis + 1])),
      );
    }
    case 'gather': {
      const positions = native.cast(full(1), 'float', 'int');
      return shaped(
        y.shape[0] > 1
          ? native.gather(aroundAxis(node.axis), positions, 2, 1)
          : native.gather(aroundAxis(node.axis), positions, 2),
      );
    }
    case 'scatter': {
      const [outer, length, inner] = around(node.args[0].shape, node.axis);
      const segments = native.cast(native.reshape(full(1), [length]), 'float', 'int');
      return shaped(
        segmentSum(
          native,
          native.reshape(full(0), [batch * outer, length, inner]),
          segments,
          node.shape[node.axis],
        ),
      );
    }
    case 'reduce': {
      const inputs = [aroundAxis(node.axis), native.integers([2])];
      return shaped(native.op(node.op === 'add' ? 'Sum' : 'Max', inputs, { Tidx: 'int', keep_dims: false }));
    }
    case 'matrix': {
      if (node.name === 'MatMul') return product(native, full(0), full(1));
      const stacks = node.args.map(({ shape }, i) => native.reshape(full(i, batch), [-1, ...shape.slice(1)]));
      const results = NATIVE_MATRIX_OPS[node.name](native, stacks, node.attributes);
      if (results.length === 1) return shaped(results[0]);
      const rows = results.map((result) => shaped(result, [sizeOf(result.shape) / batch]));
      return native.op('ConcatV2', [...rows, native.integers([1], [])], { N: rows.length, Tidx: 'int' });
    }
    default:
      return shaped(full(0));
  }
}
