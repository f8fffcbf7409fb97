/** One node of a graph on TensorFlow. A tensor has the batch axis in front, and extent 1 along any axis that repeats. */
import { sizeOf, type Shape } from '../../kernels/memory.js';
import type { MatrixOpName } from '../../kernels/matrix/ops.js';
import { NATIVE_MATRIX_OPS, product, segmentSum, solve } from '../../kernels/tensorflow/matrix.js';
import type { Native, Tensor } from '../../kernels/tensorflow/native.js';
import { applyNatively, applyOnHost } from '../../kernels/tensorflow/scalar.js';
import { around, NEW_AXIS, type Node } from '../graph/node.js';

/** TensorFlow broadcasts over this many axes at most. */
const MOST_AXES = 5;

const isFlip = (node: Node): boolean =>
  node.kind === 'view' &&
  node.shape.length === 3 &&
  node.axes[1] === 2 &&
  node.axes[2] === 1 &&
  node.size === node.args[0].size &&
  node.args[0].shape.length === 3;

/** The nodes whose values `runNode` takes. Products and solves read a transposed matrix where it lies. */
export function operandsOf(node: Node): readonly Node[] {
  const flippable =
    node.kind !== 'matrix' ? 0 : node.name === 'MatMul' ? 2 : node.name === 'TriangularSolve' ? 1 : 0;
  return flippable === 0
    ? node.args
    : node.args.map((arg, i) => (i < flippable && isFlip(arg) ? arg.args[0] : arg));
}

export function runNode(native: Native, node: Node, args: readonly Tensor[]): Tensor {
  // Many of a stage's ops are conditions on single numbers, which are not worth a call to TensorFlow.
  if (node.kind === 'map' && node.size === 1) return applyOnHost(native, node.op, args);
  if (node.kind === 'map' && node.shape.length < MOST_AXES) return applyNatively(native, node.op, args);
  const [x, y] = args;
  const operands = operandsOf(node);
  const batch = Math.max(...args.map(({ shape }) => shape[0]));
  const full = (i: number, rows = args[i].shape[0]): Tensor =>
    native.spread(args[i], [rows, ...operands[i].shape]);
  const aroundAxis = (axis: number): Tensor =>
    native.reshape(full(0, batch), [batch, ...around(node.args[0].shape, axis)]);
  const shaped = (result: Tensor, shape: Shape = node.shape): Tensor =>
    native.reshape(result, [batch, ...shape]);
  switch (node.kind) {
    case 'map': {
      // It has too many axes, so they are made one.
      const flat = args.map((arg, i) =>
        native.reshape(sizeOf(arg.shape) === 1 ? arg : full(i), [arg.shape[0], -1]),
      );
      return shaped(native.spread(applyNatively(native, node.op, flat), [batch, node.size]));
    }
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
      const positions = native.cast(full(1), 'int');
      return shaped(
        y.shape[0] > 1
          ? native.gather(aroundAxis(node.axis), positions, 2, 1)
          : native.gather(aroundAxis(node.axis), positions, 2),
      );
    }
    case 'scatter': {
      const [outer, length, inner] = around(node.args[0].shape, node.axis);
      const segments = native.cast(native.reshape(full(1), [length]), 'int');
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
      return shaped(native.op(node.op === 'add' ? 'Sum' : 'Max', inputs));
    }
    case 'matrix': {
      const [flipsFirst, flipsSecond] = operands.map((operand, i) => operand !== node.args[i]);
      if (node.name === 'MatMul') return product(native, full(0), full(1), flipsFirst, flipsSecond);
      const stacks = operands.map(({ shape }, i) => native.reshape(full(i, batch), [-1, ...shape.slice(1)]));
      if (flipsFirst) return shaped(solve(native, stacks[0], stacks[1], node.attributes, true));
      const results = NATIVE_MATRIX_OPS[node.name as MatrixOpName](native, stacks, node.attributes);
      if (results.length === 1) return shaped(results[0]);
      const rows = results.map((result) => shaped(result, [sizeOf(result.shape) / batch]));
      return native.concat(rows, 1);
    }
    case 'reshape':
      return shaped(full(0));
    case 'iterate':
    case 'solution':
    case 'input':
    case 'constant':
      throw new Error(`A node of kind ${node.kind} is read, and not run.`);
  }
}
