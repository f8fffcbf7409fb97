/** Makes nodes, sharing equal ones and applying identities that hold exactly. */
import { sameShape, sizeOf, type Shape } from '../../kernels/memory.js';
import { SCALAR_OPS, type ScalarOp } from '../../kernels/scalar/ops.js';
import { valuesOf } from './evaluate.js';
import { createNode, NEW_AXIS, showShape, uniformValue, type Node, type Operation } from './node.js';

let shared: Map<string, Node> | undefined;

/** Within `work`, building the same node twice gives one node. */
export function sharingNodes<T>(work: () => T): T {
  const outer = shared;
  shared ??= new Map();
  try {
    return work();
  } finally {
    shared = outer;
  }
}

function share(key: string, create: () => Node): Node {
  const node = shared?.get(key) ?? create();
  shared?.set(key, node);
  return node;
}

export const inputNode = (shape: Shape): Node => createNode({ kind: 'input' }, [], shape);

export const varyingNodes = (shapes: readonly Shape[]): Node[] =>
  shapes.map((shape, place) => createNode({ kind: 'input', varying: { shapes, place } }, [], shape));

export function filled(value: number, shape: Shape): Node {
  const scalar = share(`=${value}`, () =>
    createNode({ kind: 'constant', values: Float64Array.of(value) }, [], []),
  );
  return shape.length === 0
    ? scalar
    : intern({ kind: 'view', axes: shape.map(() => NEW_AXIS) }, [scalar], shape);
}

/** Short constants, which are mostly positions, are shared by content. */
const SHORT = 32;

export const constantNode = (values: ArrayLike<number>, shape: Shape = [values.length]): Node =>
  constantHolding(new Float64Array(values), shape);

/** With no copy, so the array must never change. */
export function constantHolding(doubles: Float64Array, shape: Shape = [doubles.length]): Node {
  assertNotEmpty(shape);
  if (doubles.every((value) => value === doubles[0])) return filled(doubles[0], shape);
  const create = (): Node => createNode({ kind: 'constant', values: doubles }, [], shape);
  return doubles.length > SHORT ? create() : share(`=${doubles.join()}:${shape.join()}`, create);
}

function assertNotEmpty(shape: Shape): void {
  if (sizeOf(shape) === 0)
    throw new Error(`a tensor of shape ${showShape(shape)} is empty, which a model cannot use.`);
}

function parametersOf(operation: Operation): string {
  switch (operation.kind) {
    case 'map':
      return operation.op;
    case 'view':
      return operation.axes.join();
    case 'gather':
    case 'scatter':
      return String(operation.axis);
    case 'reduce':
      return `${operation.op}${operation.axis}`;
    case 'matrix':
      return operation.name + JSON.stringify(operation.attributes);
    case 'iterate':
      return `${operation.iteration.state[0].id} ${operation.place}`;
    case 'solution':
      return `${operation.solver.id} ${operation.place} ${operation.by.join()}`;
    case 'input':
    case 'constant':
    case 'reshape':
      return '';
  }
}

function intern(operation: Operation, args: readonly Node[], shape: Shape): Node {
  const ids = args.map(({ id }) => id);
  if (operation.kind === 'map' && (operation.op === 'add' || operation.op === 'mul'))
    ids.sort((a, b) => a - b);
  const key = `${operation.kind} ${parametersOf(operation)} ${ids.join()} ${shape.join()}`;
  return share(key, () => createNode(operation, args, shape));
}

export const mapNode = (op: ScalarOp, ...args: Node[]): Node =>
  build({ kind: 'map', op }, args, args[0].shape);

export const reshapeNode = (x: Node, shape: Shape): Node => build({ kind: 'reshape' }, [x], shape);

export const viewNode = (x: Node, axes: readonly number[], shape: Shape): Node =>
  build({ kind: 'view', axes }, [x], shape);

const isMap = (node: Node, op: ScalarOp): boolean => node.kind === 'map' && node.op === op;

function identityFor(op: ScalarOp, args: readonly Node[]): Node | undefined {
  const [a, b, c] = args;
  const [x, y] = args.map(uniformValue);
  if (op === 'add') return x === 0 ? b : y === 0 ? a : undefined;
  if (op === 'sub') return y === 0 ? a : x === 0 ? mapNode('neg', b) : undefined;
  if (op === 'div') return x === 0 || y === 1 ? a : undefined;
  if (op === 'select') return x !== undefined ? (x !== 0 ? b : c) : b === c ? b : undefined;
  if (op === 'neg') return isMap(a, 'neg') ? a.args[0] : undefined;
  if (op === 'log') return isMap(a, 'exp') ? a.args[0] : undefined;
  if (op === 'max' || op === 'min') return a === b ? a : undefined;
  if (op === 'scale' && (x !== undefined || y !== undefined)) return mapNode('mul', a, b);
  if (op !== 'mul') return undefined;
  if (x === 0 || y === 1) return a;
  if (y === 0 || x === 1) return b;
  return x === -1 ? mapNode('neg', b) : y === -1 ? mapNode('neg', a) : undefined;
}

/** Where every argument repeats along an axis, the work is done once and the result repeated. */
function mapBeforeRepeating(op: ScalarOp, args: readonly Node[], shape: Shape): Node | undefined {
  const views = args.filter((arg) => arg.kind === 'view');
  if (views.length < args.length) return undefined;
  const kept = [...shape.keys()].filter((i) => views.some(({ axes }) => axes[i] !== NEW_AXIS));
  if (kept.length === shape.length) return undefined;
  const pick = (values: readonly number[]): number[] => kept.map((i) => values[i]);
  const once = mapNode(op, ...views.map((view) => viewNode(view.args[0], pick(view.axes), pick(shape))));
  return viewNode(
    once,
    shape.map((_, i) => kept.indexOf(i)),
    shape,
  );
}

function simplifyMap(op: ScalarOp, args: readonly Node[], shape: Shape): Node | undefined {
  const values = args.map(uniformValue);
  if (!values.every((value) => value !== undefined))
    return identityFor(op, args) ?? mapBeforeRepeating(op, args, shape);
  const operator: (...operands: number[]) => number = SCALAR_OPS[op];
  return filled(operator(...values), shape);
}

function simplifyView(x: Node, requested: readonly number[], shape: Shape): Node {
  const axes = requested.map((axis, i) => (shape[i] === 1 ? NEW_AXIS : axis));
  if (x.kind === 'view')
    return viewNode(
      x.args[0],
      axes.map((axis) => x.axes[axis] ?? NEW_AXIS),
      shape,
    );
  const inOrder = axes
    .filter((axis) => axis !== NEW_AXIS)
    .every((axis, i, all) => i === 0 || all[i - 1] < axis);
  return inOrder && sizeOf(shape) === x.size
    ? reshapeNode(x, shape)
    : intern({ kind: 'view', axes }, [x], shape);
}

type Sources = { reached: Node; sources: Node } | undefined;

/** By positions and length, so that a scatter that is built many times has one pair of tables. */
const knownSources = new WeakMap<Node, Map<number, Sources>>();

/** Which entry, if any, names each position. Undefined if two name the same. */
function sourcesIn(positions: Node, length: number): Sources {
  const sources = new Float64Array(length).fill(-1);
  const listed = valuesOf(positions);
  for (let source = 0; source < listed.length; source++) {
    if (sources[listed[source]] >= 0) return undefined;
    sources[listed[source]] = source;
  }
  const reached = new Float64Array(length);
  for (let position = 0; position < length; position++) {
    if (sources[position] < 0) sources[position] = 0;
    else reached[position] = 1;
  }
  return { reached: constantHolding(reached), sources: constantHolding(sources) };
}

/** A scatter that adds nothing together is a masked gather, which fuses with its neighbours. */
function scatterAsGather(x: Node, positions: Node, axis: number, shape: Shape): Node | undefined {
  const known = knownSources.get(positions) ?? new Map<number, Sources>();
  knownSources.set(positions, known);
  if (!known.has(shape[axis])) known.set(shape[axis], sourcesIn(positions, shape[axis]));
  const { reached, sources } = known.get(shape[axis]) ?? {};
  if (!reached || !sources) return undefined;
  const gathered = build({ kind: 'gather', axis }, [x, sources], shape);
  const mask = viewNode(
    reached,
    shape.map((_, i) => (i === axis ? 0 : NEW_AXIS)),
    shape,
  );
  return mapNode('select', mask, gathered, filled(0, shape));
}

function simplify(operation: Operation, args: readonly Node[], shape: Shape): Node | undefined {
  if (operation.kind === 'map') return simplifyMap(operation.op, args, shape);
  const [x, y] = args;
  const value = uniformValue(x);
  switch (operation.kind) {
    case 'reshape':
      if (value !== undefined) return filled(value, shape);
      return sameShape(x.shape, shape) ? x : x.kind === 'reshape' ? reshapeNode(x.args[0], shape) : undefined;
    case 'view':
      return value !== undefined ? filled(value, shape) : simplifyView(x, operation.axes, shape);
    case 'gather':
      if (value !== undefined) return filled(value, shape);
      return y.isConstant && sameShape(x.shape, shape) && valuesOf(y).every((at, i) => at === i)
        ? x
        : undefined;
    case 'scatter':
      return value === 0 ? filled(0, shape) : scatterAsGather(x, y, operation.axis, shape);
    case 'reduce':
      return value === 0
        ? filled(0, shape)
        : x.shape[operation.axis] === 1
          ? reshapeNode(x, shape)
          : undefined;
    case 'matrix':
      return operation.name === 'MatMul' && (value === 0 || uniformValue(y) === 0)
        ? filled(0, shape)
        : undefined;
    case 'iterate':
    case 'solution':
    case 'input':
    case 'constant':
      return undefined;
  }
}

const LARGEST_INSPECTED = 2 ** 20;

export function build(operation: Operation, args: readonly Node[], shape: Shape): Node {
  assertNotEmpty(shape);
  const node = simplify(operation, args, shape) ?? intern(operation, args, shape);
  // A column of a direction is all zeros or all ones, which the identities above can use.
  if (node.kind !== 'gather' || !node.isConstant || node.size > LARGEST_INSPECTED) return node;
  const values = valuesOf(node);
  return values.every((value) => value === values[0]) ? filled(values[0], shape) : node;
}
