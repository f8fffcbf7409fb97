/** Matrix ops on plain arrays, without waiting, for the numbers that a model needs while it is traced. */
import type { MatrixAttributes } from '../matrix/ops.js';
import { product, type Routine } from '../matrix/routines.js';
import { stackAt, transposed, type Stack } from '../matrix/stack.js';
import { sizeOf, type Shape } from '../memory.js';
import { OPS, type OpName } from '../sparse/ops.js';
import { encodeProgram } from './codegen/program.js';
import { float64Device } from './device.js';
import { link } from './runner.js';
import { TILING } from './tiling.js';

export interface Operand {
  readonly values: Float64Array;
  readonly shape: Shape;
}

export const rowOf = (values: Float64Array): Operand => ({ values, shape: [1, 1, values.length] });

/** Lays out matrices of these shapes, runs the steps on them, and reads one back. An operand is given in pieces, such as its rows. */
function run(
  operands: readonly (readonly Float64Array[])[],
  shapes: readonly Shape[],
  plan: (stacks: Stack[]) => Routine[],
): Float64Array {
  const { heap } = float64Device().backend;
  let size = 0;
  const stacks = shapes.map((shape) =>
    stackAt({ arena: 0, offset: (size += sizeOf(shape)) - sizeOf(shape) }, shape),
  );
  const program = encodeProgram({ steps: plan(stacks) }, false);
  const start = heap.allocate(size);
  try {
    operands.forEach((pieces, i) => {
      let at = start + stacks[i].offset;
      for (const piece of pieces) {
        heap.doubles.set(piece, at);
        at += piece.length;
      }
    });
    link(new WebAssembly.Module(program), heap, [start])();
    const first = start + stacks[operands.length].offset;
    return heap.doubles.slice(first, first + sizeOf(shapes[operands.length]));
  } finally {
    heap.release(start);
  }
}

/** The op's first result. */
export function runAtOnce(name: OpName, operands: readonly Operand[], attributes: MatrixAttributes): Operand {
  const op = OPS[name];
  const given = operands.map(({ shape }) => shape);
  const shapes = [...given, ...op.results(given, attributes), ...(op.workspace?.(given, attributes) ?? [])];
  const values = run(
    operands.map((operand) => [operand.values]),
    shapes,
    (stacks) => op.plan(stacks.slice(0, given.length), stacks.slice(given.length), attributes, TILING),
  );
  return { values, shape: shapes[given.length] };
}

type Rows = readonly Float64Array[];

function productOfRows(a: Rows, b: Rows, width: number, turn: (b: Stack) => Stack): Float64Array[] {
  const shapes = [
    [1, a.length, a[0].length],
    [1, b.length, b[0].length],
    [1, a.length, width],
  ];
  const values = run([a, b], shapes, ([first, second, result]) => [product(result, first, turn(second))]);
  return a.map((_, row) => values.subarray(row * width, (row + 1) * width));
}

/** For each row of weights, the sum of the vectors with those weights. */
export const weightedSums = (weights: Rows, vectors: Rows): Float64Array[] =>
  productOfRows(weights, vectors, vectors[0].length, (b) => b);

/** For each of the first vectors, its product with each of the second. */
export const innerProducts = (first: Rows, second: Rows): Float64Array[] =>
  productOfRows(first, second, second.length, transposed);
