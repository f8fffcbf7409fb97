/** One matrix op on plain arrays, without waiting, for the numbers that a model needs while it is traced. */
import type { MatrixAttributes } from '../matrix/ops.js';
import { stackAt } from '../matrix/stack.js';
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

/** The op's first result. */
export function runAtOnce(name: OpName, operands: readonly Operand[], attributes: MatrixAttributes): Operand {
  const op = OPS[name];
  const { heap } = float64Device().backend;
  const given = operands.map(({ shape }) => shape);
  const shapes = [...given, ...op.results(given, attributes), ...(op.workspace?.(given, attributes) ?? [])];
  let size = 0;
  const stacks = shapes.map((shape) =>
    stackAt({ arena: 0, offset: (size += sizeOf(shape)) - sizeOf(shape) }, shape),
  );
  const steps = op.plan(stacks.slice(0, given.length), stacks.slice(given.length), attributes, TILING);
  const start = heap.allocate(size);
  try {
    operands.forEach(({ values }, i) => heap.doubles.set(values, start + stacks[i].offset));
    link(new WebAssembly.Module(encodeProgram({ steps }, false)), heap, [start])();
    const first = start + stacks[given.length].offset;
    const shape = shapes[given.length];
    return { values: heap.doubles.slice(first, first + sizeOf(shape)), shape };
  } finally {
    heap.release(start);
  }
}
