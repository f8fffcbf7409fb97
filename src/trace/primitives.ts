/** The graph's primitives as functions on tensors. Each call goes on tfjs's gradient tape, if one is recording. */
import * as tf from '@tensorflow/tfjs';
import { engineInternals } from '../../kernels/engine.js';
import type { MatrixAttributes } from '../../kernels/matrix/ops.js';
import { sameShape, sizeOf, type Shape } from '../../kernels/memory.js';
import type { Reducer } from '../../kernels/program.js';
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import { OPS, type OpName } from '../../kernels/sparse/ops.js';
import { build, constantHolding, constantNode, filled } from '../graph/build.js';
import { NEW_AXIS, showShape, type Operation } from '../graph/node.js';
import { markZeroAbove } from '../graph/triangle.js';
import { nodeOf, Traced } from './traced.js';

export type Operand = tf.Tensor | number;

/** Per argument, the map from the result's cotangent to that argument's. None where the derivative is zero. */
export type Pullbacks = (((cotangent: tf.Tensor) => tf.Tensor) | undefined)[];

export type GradientRules = (
  operation: Operation,
  args: readonly tf.Tensor[],
  result: tf.Tensor,
) => Pullbacks;

/** Set for the length of a trace. */
export const tracing: { rules?: GradientRules } = {};

export function emit(operation: Operation, args: readonly tf.Tensor[], shape: Shape): Traced {
  const result = new Traced(build(operation, args.map(nodeOf), shape));
  const engine = engineInternals();
  if (tracing.rules && engine.isTapeOn()) {
    // The rule closes over its tensors. tfjs would save clones, and loses a saved output from outer tapes.
    const pullbacks = tracing
      .rules(operation, args, result)
      .flatMap((pull, i) => (pull ? [{ pull, i }] : []));
    const inputs = Object.fromEntries(pullbacks.map(({ i }) => [i, args[i]]));
    const gradient = (cotangent: tf.Tensor): Record<string, () => tf.Tensor> =>
      Object.fromEntries(pullbacks.map(({ pull, i }) => [i, () => pull(cotangent)]));
    if (pullbacks.length > 0) engine.addTapeNode('LaplacePrimitive', inputs, [result], gradient, [], {});
  }
  return result;
}

export const fill = (value: number, shape: Shape): Traced => new Traced(filled(value, shape));

export const fromValues = (values: ArrayLike<number>, shape?: Shape): Traced =>
  new Traced(constantNode(values, shape));

/** start, start + step, … */
export function sequence(length: number, start = 0, step = 1): Traced {
  const values = new Float64Array(length);
  for (let i = 0; i < length; i++) values[i] = start + i * step;
  return new Traced(constantHolding(values));
}

export function reshape(x: tf.Tensor, shape: Shape): tf.Tensor {
  if (sizeOf(shape) !== x.size)
    throw new Error(`cannot reshape ${showShape(x.shape)} to ${showShape(shape)}.`);
  return sameShape(x.shape, shape) ? x : emit({ kind: 'reshape' }, [x], shape);
}

export const view = (x: tf.Tensor, axes: readonly number[], shape: Shape): Traced =>
  emit({ kind: 'view', axes }, [x], shape);

export const transpose = (x: tf.Tensor, axes: readonly number[]): Traced =>
  view(
    x,
    axes,
    axes.map((axis) => x.shape[axis]),
  );

/** Swaps the last two axes of a stack of matrices. */
export const flip = (x: tf.Tensor): Traced => transpose(x, [0, 2, 1]);

export function broadcast(x: Operand, shape: Shape): tf.Tensor {
  if (typeof x === 'number') return fill(x, shape);
  if (sameShape(x.shape, shape)) return x;
  const extra = shape.length - x.rank;
  return view(
    x,
    shape.map((_, i) => (i < extra || x.shape[i - extra] === 1 ? NEW_AXIS : i - extra)),
    shape,
  );
}

export function broadcastShape(shapes: readonly Shape[]): Shape {
  const rank = Math.max(...shapes.map(({ length }) => length));
  return Array.from({ length: rank }, (_, i) => {
    const extents = shapes
      .map((shape) => shape[i - rank + shape.length] ?? 1)
      .filter((extent) => extent !== 1);
    if (extents.some((extent) => extent !== extents[0])) {
      throw new Error(`shapes ${shapes.map(showShape).join(' and ')} do not broadcast.`);
    }
    return extents[0] ?? 1;
  });
}

export function map(op: ScalarOp, ...operands: Operand[]): Traced {
  const shape = broadcastShape(operands.map((x) => (typeof x === 'number' ? [] : x.shape)));
  return emit(
    { kind: 'map', op },
    operands.map((x) => broadcast(x, shape)),
    shape,
  );
}

export const add = (a: Operand, b: Operand): Traced => map('add', a, b);
export const sub = (a: Operand, b: Operand): Traced => map('sub', a, b);
export const mul = (a: Operand, b: Operand): Traced => map('mul', a, b);
export const div = (a: Operand, b: Operand): Traced => map('div', a, b);
export const neg = (x: Operand): Traced => map('neg', x);
export const select = (condition: Operand, a: Operand, b: Operand): Traced => map('select', condition, a, b);

export const gather = (x: tf.Tensor, positions: tf.Tensor, axis: number): Traced =>
  emit({ kind: 'gather', axis }, [x, positions], x.shape.with(axis, positions.size));

export const scatter = (x: tf.Tensor, positions: tf.Tensor, axis: number, length: number): Traced =>
  emit({ kind: 'scatter', axis }, [x, positions], x.shape.with(axis, length));

export const slice = (x: tf.Tensor, axis: number, start: number, length: number, step = 1): Traced =>
  gather(x, sequence(length, start, step), axis);

/** Past this size, axes are reduced one at a time: the rounding error is less, and a GPU has more to do at once. */
const ONE_PASS = 4096;

export function reduce(op: Reducer, x: tf.Tensor, axes: readonly number[] = [...x.shape.keys()]): tf.Tensor {
  const remaining = [...axes].sort((a, b) => a - b);
  for (let axis = remaining.pop(); axis !== undefined; axis = remaining.pop()) {
    while (remaining.at(-1) === axis - 1 && x.shape[axis - 1] * x.shape[axis] <= ONE_PASS) {
      x = reshape(x, x.shape.toSpliced(axis - 1, 2, x.shape[axis - 1] * x.shape[axis]));
      remaining.pop();
      axis--;
    }
    x = emit({ kind: 'reduce', op, axis }, [x], x.shape.toSpliced(axis, 1));
  }
  return x;
}

export function matrixOp(
  name: OpName,
  operands: tf.Tensor[],
  attributes: MatrixAttributes = {},
): tf.Tensor[] {
  const shapes = OPS[name].results(
    operands.map(({ shape }) => shape),
    attributes,
  );
  const operation = { kind: 'matrix', name, attributes } as const;
  if (shapes.length === 1) return [emit(operation, operands, shapes[0])];
  return unpack(emit(operation, operands, [shapes.reduce((size, shape) => size + sizeOf(shape), 0)]), shapes);
}

export const matMul = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => matrixOp('MatMul', [a, b])[0];

/** Cuts a vector into consecutive tensors. */
export function unpack(vector: tf.Tensor, shapes: readonly Shape[]): tf.Tensor[] {
  let end = 0;
  return shapes.map((shape) => {
    const size = sizeOf(shape);
    end += size;
    return reshape(slice(vector, 0, end - size, size), shape);
  });
}

/** Ones below the diagonal, and halves on it. */
export function lowerHalf(n: number): tf.Tensor {
  const column = sequence(n);
  const row = reshape(sequence(n), [n, 1]);
  const mask = mul(0.5, add(map('less', column, row), map('lessEqual', column, row)));
  markZeroAbove(mask.node);
  return mask;
}
