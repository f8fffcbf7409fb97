/** A plain interpreter in double precision, for whatever depends on data alone. */
import { SCALAR_OPS } from '../../kernels/scalar/ops.js';
import {
  ancestry,
  around,
  createNode,
  NEW_AXIS,
  stridesOf,
  Table,
  variableAncestry,
  type Node,
} from './node.js';

type Operator = (a: number, b: number, c: number) => number;

/** What the primitives do to single elements. The sparsity analysis has an arithmetic of its own. */
export interface Arithmetic {
  readonly zero: number;
  operator(op: keyof typeof SCALAR_OPS): Operator;
  solution(node: Node & { kind: 'solution' }, args: readonly Float64Array[]): Float64Array;
}

const REALS: Arithmetic = {
  zero: 0,
  operator: (op) => SCALAR_OPS[op],
  solution: (node, args) => solverOf(node)(args),
};

const solvers = new WeakMap<Node, (args: readonly Float64Array[]) => Float64Array>();

/** A solution as a function of its arguments' values. Its loop is built once. */
function solverOf(node: Node & { kind: 'solution' }): (args: readonly Float64Array[]) => Float64Array {
  let solver = solvers.get(node);
  if (!solver) {
    const given = node.args.map((arg) =>
      arg.isConstant ? arg : createNode({ kind: 'input' }, [], arg.shape),
    );
    const isInput = (_: unknown, i: number): boolean => !given[i].isConstant;
    const run = interpreterOf(node.solver.expand(given, [node], 64), given.filter(isInput));
    solvers.set(node, (solver = (args) => run(args.filter(isInput))[0]));
  }
  return solver;
}

/** `count` elements of a view, from position `first` on. */
function viewed(
  node: Node & { kind: 'view' },
  source: Float64Array,
  first: number,
  count: number,
): Float64Array {
  const { shape } = node;
  const sourceStrides = stridesOf(node.args[0].shape);
  const strides = node.axes.map((axis) => (axis === NEW_AXIS ? 0 : sourceStrides[axis]));
  const width = shape[shape.length - 1];
  const stride = strides[shape.length - 1];
  const result = new Float64Array(count);
  for (let done = 0; done < count;) {
    const end = Math.min(count, done + width - ((first + done) % width));
    let from = 0;
    for (let axis = shape.length - 1, rest = first + done; axis >= 0; axis--) {
      from += (rest % shape[axis]) * strides[axis];
      rest = Math.floor(rest / shape[axis]);
    }
    for (; done < end; from += stride) result[done++] = source[from];
  }
  return result;
}

function mapped(operator: Operator, [x, y = x, z = x]: readonly Float64Array[]): Float64Array {
  const result = new Float64Array(x.length);
  // Distances are n² of these three, and a call to an unknown function costs several times the arithmetic.
  if (operator === SCALAR_OPS.add) for (let i = 0; i < result.length; i++) result[i] = x[i] + y[i];
  else if (operator === SCALAR_OPS.sub) for (let i = 0; i < result.length; i++) result[i] = x[i] - y[i];
  else if (operator === SCALAR_OPS.mul) for (let i = 0; i < result.length; i++) result[i] = x[i] * y[i];
  else for (let i = 0; i < result.length; i++) result[i] = operator(x[i], y[i], z[i]);
  return result;
}

function moved(
  node: Node & { kind: 'gather' | 'scatter' },
  [x, listing]: readonly Float64Array[],
  arithmetic: Arithmetic,
): Float64Array {
  const result = new Float64Array(node.size).fill(arithmetic.zero);
  const add = arithmetic.operator('add');
  const positions = node.args[1].isConstant ? valuesOf(node.args[1]) : listing;
  const gathers = node.kind === 'gather';
  const [outer, length, inner] = around((gathers ? node.args[0] : node).shape, node.axis);
  for (let o = 0, listed = 0; o < outer; o++) {
    for (const position of positions) {
      for (let i = 0, full = (o * length + position) * inner; i < inner; i++, full++, listed++) {
        if (gathers) result[listed] = x[full];
        else result[full] = add(result[full], x[listed], 0);
      }
    }
  }
  return result;
}

function reduced(node: Node & { kind: 'reduce' }, x: Float64Array, arithmetic: Arithmetic): Float64Array {
  const result = new Float64Array(node.size);
  const combine = arithmetic.operator(node.op);
  const [outer, length, inner] = around(node.args[0].shape, node.axis);
  for (let o = 0, from = 0; o < outer; o++) {
    for (let r = 0; r < length; r++) {
      for (let i = o * inner; i < (o + 1) * inner; i++, from++) {
        result[i] = r === 0 ? x[from] : combine(result[i], x[from], 0);
      }
    }
  }
  return result;
}

function multiplied(node: Node, x: Float64Array, y: Float64Array, arithmetic: Arithmetic): Float64Array {
  const result = new Float64Array(node.size).fill(arithmetic.zero);
  const add = arithmetic.operator('add');
  const multiply = arithmetic.operator('mul');
  const [, rows, depth] = node.args[0].shape;
  const columns = node.shape[2];
  for (let row = 0; row < node.size / columns; row++) {
    for (let l = 0; l < depth; l++) {
      const factor = x[row * depth + l];
      const from = (Math.floor(row / rows) * depth + l) * columns;
      for (let j = 0, to = row * columns; j < columns; j++, to++) {
        result[to] = add(result[to], multiply(factor, y[from + j], 0), 0);
      }
    }
  }
  return result;
}

/** One node's elements from its arguments'. */
export function interpret(node: Node, args: readonly Float64Array[], arithmetic: Arithmetic): Float64Array {
  const [x, y] = args;
  switch (node.kind) {
    case 'constant':
      return node.values;
    case 'reshape':
      return x;
    case 'map':
      return mapped(arithmetic.operator(node.op), args);
    case 'view':
      return viewed(node, x, 0, node.size);
    case 'gather':
    case 'scatter':
      return moved(node, args, arithmetic);
    case 'reduce':
      return reduced(node, x, arithmetic);
    case 'matrix':
      if (node.name !== 'MatMul') throw new Error(`${node.name} cannot be evaluated on the host.`);
      return multiplied(node, x, y, arithmetic);
    case 'solution':
      return arithmetic.solution(node, args);
    case 'iterate':
    case 'input':
      throw new Error(`A node of kind ${node.kind} cannot be evaluated on the host.`);
  }
}

/** The last state of a loop. */
function iterated({ iteration }: Node & { kind: 'iterate' }, args: readonly Float64Array[]): Float64Array[] {
  const { state, steady, next, isDone } = iteration;
  const step = interpreterOf([isDone, ...next], [...state, ...steady]);
  const read = args.slice(state.length);
  let [done, ...now] = step(args);
  while (!done[0]) [done, ...now] = step([...now, ...read]);
  return now;
}

/** The roots as a function of some inputs. They may depend on one loop. */
export function interpreterOf(roots: readonly Node[], inputs: readonly Node[]) {
  const nodes = variableAncestry(roots).filter(({ kind }) => kind !== 'input');
  return (given: readonly Float64Array[]): Float64Array[] => {
    const results = new Map(inputs.map((input, i) => [input, given[i]]));
    const resultOf = (node: Node): Float64Array => results.get(node) ?? valuesOf(node);
    let last: Float64Array[] | undefined;
    for (const node of nodes) {
      const args = node.args.map(resultOf);
      if (node.kind !== 'iterate') results.set(node, interpret(node, args, REALS));
      else results.set(node, (last ??= iterated(node, args))[node.place]);
    }
    return roots.map(resultOf);
  };
}

/** For a view or a gather, the position in its argument of each of its elements. */
export function sourcesOfElements(node: Node): Int32Array {
  const positions = new Float64Array(node.args[0].size).map((_, i) => i);
  return new Int32Array(interpret(node, [positions], REALS));
}

/** Visits nodes, arguments first, and keeps each result only until its last use. Returns the last one's. */
export function sweep(
  nodes: readonly Node[],
  visit: (node: Node, resultOf: (arg: Node) => Float64Array) => Float64Array,
): Float64Array {
  const lastUser = new Map(nodes.flatMap((node) => node.args.map((arg) => [arg, node] as const)));
  const results = new Table<Node, Float64Array>();
  for (const node of nodes) {
    results.set(
      node,
      visit(node, (arg) => results.at(arg)),
    );
    for (const arg of node.args) if (lastUser.get(arg) === node) results.delete(arg);
  }
  return results.at(nodes[nodes.length - 1]);
}

const known = new WeakMap<Node, Float64Array>();

const unknownAncestry = (root: Node): Node[] => ancestry([root], (node) => !known.has(node));

const whole = (root: Node): Float64Array =>
  sweep(
    unknownAncestry(root),
    (node, resultOf) => known.get(node) ?? interpret(node, node.args.map(resultOf), REALS),
  );

const STRETCH = 2 ** 14;
/** Stretches work out each source apart, which in a long graph would repeat too much. */
const LONGEST_IN_STRETCHES = 256;

const suitsStretches = (root: Node): boolean =>
  root.kind === 'map' && root.size > STRETCH && unknownAncestry(root).length <= LONGEST_IN_STRETCHES;

/** A large elementwise expression, a stretch at a time, so that its parts never exist whole. */
function inStretches(root: Node): Float64Array {
  const isInner = (node: Node): boolean =>
    (node.kind === 'map' || node.kind === 'reshape') && !known.has(node);
  const nodes = ancestry([root], isInner);
  const sources = new Table(
    nodes.flatMap((node) =>
      isInner(node) ? [] : [[node, whole(node.kind === 'view' ? node.args[0] : node)] as const],
    ),
  );
  const result = new Float64Array(root.size);
  for (let first = 0; first < root.size; first += STRETCH) {
    const count = Math.min(STRETCH, root.size - first);
    const stretch = sweep(nodes, (node, resultOf) => {
      if (!sources.has(node)) return interpret(node, node.args.map(resultOf), REALS);
      return node.kind === 'view'
        ? viewed(node, sources.at(node), first, count)
        : sources.at(node).subarray(first, first + count);
    });
    result.set(stretch, first);
  }
  return result;
}

/** The elements of a constant node. The array is shared: do not change it. */
export function valuesOf(root: Node): Float64Array {
  if (root.kind === 'constant') return root.values;
  const values = known.get(root) ?? (suitsStretches(root) ? inStretches(root) : whole(root));
  known.set(root, values);
  return values;
}
