/** Turns a graph into steps, and gives each stored value a place. */
import type { FusingDevice } from '../../kernels/device.js';
import { stackAt, type Stack } from '../../kernels/matrix/stack.js';
import { sizeOf, type Address, type Shape } from '../../kernels/memory.js';
import type { Loop, Step } from '../../kernels/program.js';
import { OPS } from '../../kernels/sparse/ops.js';
import { ancestry, Table, withoutReshapes, type Node } from '../graph/node.js';
import type { Assignment } from './executor.js';
import { fuse, type Group } from './fuse.js';
import { isWindow, sourcesOf, stridedForm } from './indexing.js';
import { copyOf, legalise } from './legalise.js';
import { inPieces } from './long-sums.js';
import { loopOf } from './loop.js';
import { Scratch } from './scratch.js';
import { overTriangle, readWhole } from './triangles.js';

export interface Memory {
  /** Where scratch space starts. */
  readonly scratch: Address;
  /** The place of a register or a constant. */
  addressOf(node: Node): Address;
}

/** The last loops, which copy values into registers. The one for scalars ends the program, as it may set the guard. */
function commitGroups(copies: readonly Node[]): Group[] {
  return [...new Set(copies.map(({ size }) => size))]
    .sort((a, b) => b - a)
    .map((size) => {
      const members = copies.filter((copy) => copy.size === size);
      return { depth: -1, size, members, stored: new Set(members), reductions: 0 };
    });
}

/**
 * All values are computed from the registers as they were. `guard` is the register that the program is guarded by. The
 * old contents of the `dead` registers may be lost once they have been read.
 */
export function plan(
  assignments: readonly Assignment[],
  { guard, dead, groups: independent }: { guard: Node; dead: readonly Node[]; groups: number },
  memory: Memory,
  { tiling, precision, parallel, longestSum }: FusingDevice,
): { steps: Step[]; scratchSize: number } {
  const values = legalise(
    assignments.map(({ value }) => value),
    longestSum,
  );
  const read = new Set([guard, ...ancestry(values, (node) => !node.isConstant)]);
  const isAssigned = (node: Node): boolean => assignments.some(({ register }) => register === node);

  // A value goes straight into its register, unless the register's old contents are still needed.
  const addresses = new Table<Node, Address>();
  const writers = new Map<Node, Node>();
  const copies: Node[] = [];
  const outputs = assignments.map(({ register }, i) => {
    const value = withoutReshapes(values[i]);
    const isComputed = !value.isConstant && value.kind !== 'input' && !isWindow(value);
    if (isComputed && !read.has(register) && !addresses.has(value)) {
      addresses.set(value, memory.addressOf(register));
      writers.set(register, value);
      return value;
    }
    const source = sourcesOf(value).some(isAssigned) ? copyOf(value) : value;
    const copy = copyOf(source);
    copies.push(copy);
    writers.set(register, copy);
    addresses.set(copy, memory.addressOf(register));
    return source;
  });

  const groups = [...fuse(outputs), ...commitGroups(copies)];
  const readsOf = (group: Group): Set<Node> =>
    new Set(group.members.flatMap(({ args }) => args.flatMap(sourcesOf)));
  const lastRead = new Map(
    groups.flatMap((group, time) => [...readsOf(group)].map((node) => [node, time] as const)),
  );
  const vacancies = dead.map((register) => {
    const writer = writers.get(register);
    const before = writer ? groups.findIndex(({ members }) => members.includes(writer)) : Infinity;
    return {
      address: memory.addressOf(register),
      size: register.size,
      after: lastRead.get(register) ?? -1,
      before,
    };
  });
  // A workgroup can run ahead with its own groups only if no other's values will ever lie where theirs do.
  const scratch = new Scratch(memory.scratch, vacancies, parallel && independent > 1);
  const addressOf = (node: Node): Address => addresses.get(node) ?? memory.addressOf(node);

  const matrixSteps = (node: Node & { kind: 'matrix' }, time: number): Step[] => {
    const op = OPS[node.name];
    const shapes = node.args.map(({ shape }) => shape);
    let { offset: end } = addressOf(node);
    const results = op.results(shapes, node.attributes).map((shape: Shape) => {
      end += sizeOf(shape);
      return stackAt({ ...addressOf(node), offset: end - sizeOf(shape) }, shape);
    });
    const workspace = (op.workspace?.(shapes, node.attributes) ?? []).map((shape) =>
      stackAt(scratch.allocate(sizeOf(shape), time, time), shape),
    );
    const operands = node.args.map((arg) => operandStack(arg, addressOf));
    return op.plan(operands, [...results, ...workspace], node.attributes, tiling);
  };

  const whole = readWhole(groups, [...outputs, ...copies]);
  const loopSteps = (group: Group, time: number): Step[] => {
    // Constants are worked out in double precision, so only a device that has it may do that work itself.
    const loop = (rowLength?: number): Loop => loopOf(group, addressOf, precision === 64, rowLength);
    // Where the rows run side by side, a triangle takes as long as a square.
    const triangle = parallel ? undefined : overTriangle(group, whole, addressOf, loop);
    return triangle ?? inPieces(loop(), longestSum, (size) => scratch.allocate(size, time, time));
  };

  const steps = groups.flatMap((group, time) => {
    for (const node of group.stored) {
      if (!addresses.has(node))
        addresses.set(node, scratch.allocate(node.size, time, lastRead.get(node) ?? time));
    }
    const [first] = group.members;
    const groupSteps = first.kind === 'matrix' ? matrixSteps(first, time) : loopSteps(group, time);
    scratch.finish(time);
    return groupSteps;
  });
  return { steps, scratchSize: scratch.size };
}

function operandStack(node: Node, addressOf: (node: Node) => Address): Stack {
  const form = stridedForm(node);
  if (!form) throw new Error('tfjs-laplace: an operand is not strided. Please report this.');
  const { arena, offset } = addressOf(form.source);
  return stackAt({ arena, offset: offset + form.offset }, node.shape, form.strides);
}
