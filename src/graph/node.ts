/** The computation graph: a few primitives on dense arrays of reals. Nodes never change. */
import type { MatrixAttributes } from '../../kernels/matrix/ops.js';
import { sizeOf, type Shape } from '../../kernels/memory.js';
import type { Reducer } from '../../kernels/program.js';
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import type { OpName } from '../../kernels/sparse/ops.js';

/** One of some entries of the data that each proposal brings for itself. Any graph may read them, unlike other inputs. */
export interface Varying {
  readonly shapes: readonly Shape[];
  readonly place: number;
}

/** A step that is taken once, and then again until it says that it is done. */
interface Iteration {
  /** Inputs for what changes from step to step, and for what is only read. */
  readonly state: readonly Node[];
  readonly steady: readonly Node[];
  readonly next: readonly Node[];
  readonly isDone: Node;
}

/** One result of a `Solver`, or one of its derivatives. */
interface Wanted {
  readonly place: number;
  /** The arguments that it is differentiated by, in rising order and with repeats. */
  readonly by: readonly number[];
}

/** A function of each element's own arguments, which only a loop can work out. */
export interface Solver {
  readonly id: number;
  /** Nodes for all that is wanted, which share one loop. */
  expand(args: readonly Node[], wanted: readonly Wanted[], precision: 32 | 64): Node[];
}

export type Operation =
  | { readonly kind: 'input'; readonly varying?: Varying }
  | { readonly kind: 'constant'; readonly values: Float64Array }
  /** Elementwise, on arguments that all have the result's shape. */
  | { readonly kind: 'map'; readonly op: ScalarOp }
  | { readonly kind: 'reshape' }
  /** Axis i of the result is axis `axes[i]` of the argument, or repeats it where that is NEW_AXIS. */
  | { readonly kind: 'view'; readonly axes: readonly number[] }
  /** The second argument lists positions along `axis`: to read from, or (constant) to add into. */
  | { readonly kind: 'gather' | 'scatter'; readonly axis: number }
  | { readonly kind: 'reduce'; readonly op: Reducer; readonly axis: number }
  /** Several results lie one after another in a vector. */
  | { readonly kind: 'matrix'; readonly name: OpName; readonly attributes: MatrixAttributes }
  /** One part of the last state. The arguments are the first state, and then the steady values. */
  | { readonly kind: 'iterate'; readonly iteration: Iteration; readonly place: number }
  /** The arguments have one shape. The result has a further axis, of the numbers that each element gives. */
  | ({ readonly kind: 'solution'; readonly solver: Solver } & Wanted);

export type Node = Operation & {
  /** Larger than the ids of its arguments. */
  readonly id: number;
  readonly shape: Shape;
  readonly size: number;
  readonly args: readonly Node[];
  /** It depends on data alone. */
  readonly isConstant: boolean;
};

export const NEW_AXIS = -1;

let nextId = 0;

/** Whether `interpret` can work it out from its arguments. */
function runsOnHost(operation: Operation): boolean {
  switch (operation.kind) {
    case 'input':
    case 'iterate':
      return false;
    case 'matrix':
      return operation.name === 'MatMul';
    case 'constant':
    case 'map':
    case 'reshape':
    case 'view':
    case 'gather':
    case 'scatter':
    case 'reduce':
    case 'solution':
      return true;
  }
}

/** Exactly the node asked for. `build` is the usual way, which shares and simplifies. */
export function createNode(operation: Operation, args: readonly Node[], shape: Shape): Node {
  const isConstant = runsOnHost(operation) && args.every((arg) => arg.isConstant);
  return { ...operation, id: nextId++, shape, size: sizeOf(shape), args, isConstant };
}

/** The roots and what they depend on, arguments first. Iterative, because ODE graphs are deep. */
export function ancestry(roots: readonly Node[], descend: (node: Node) => boolean = () => true): Node[] {
  const found = new Set(roots);
  for (const node of found) if (descend(node)) for (const arg of node.args) found.add(arg);
  return [...found].sort((a, b) => a.id - b.id);
}

/** The nodes that vary with the inputs, arguments first. */
export const variableAncestry = (roots: readonly Node[]): Node[] =>
  ancestry(roots, (node) => !node.isConstant).filter((node) => !node.isConstant);

export const varyingOf = (node: Node): Varying | undefined =>
  node.kind === 'input' ? node.varying : undefined;

/** The varying data that the roots depend on. */
export const varyingIn = (roots: readonly Node[]): Node[] => variableAncestry(roots).filter(varyingOf);

export const stridesOf = (shape: Shape): number[] => shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));

/** A shape as the sizes before, of and after one axis. */
export const around = (shape: Shape, axis: number): [number, number, number] => [
  sizeOf(shape.slice(0, axis)),
  shape[axis],
  sizeOf(shape.slice(axis + 1)),
];

export const showShape = (shape: Shape): string => `[${shape.join(', ')}]`;

export function withoutReshapes(node: Node): Node {
  while (node.kind === 'reshape') node = node.args[0];
  return node;
}

/** The array that a chain of reshapes and views shows. */
export function underlying(node: Node): Node {
  while (node.kind === 'reshape' || node.kind === 'view') node = node.args[0];
  return node;
}

/** The value of every element, if the node is one repeated constant. */
export function uniformValue(node: Node): number | undefined {
  const source = underlying(node);
  return source.kind === 'constant' && source.size === 1 ? source.values[0] : undefined;
}

/** A map whose keys are known to be present. */
export class Table<Key, Value> extends Map<Key, Value> {
  at(key: Key): Value {
    const value = this.get(key);
    if (value === undefined)
      throw new Error('tfjs-laplace: a compiler table lacks an entry. Please report this.');
    return value;
  }
}
