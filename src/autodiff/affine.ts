/** Where a graph is affine in θ, with slopes that depend on the data alone, and the sparse matrices of those slopes. */
import { range } from '../../kernels/sparse/indices.js';
import {
  checkCount,
  diagonal,
  FEWER_READS,
  identity,
  productOf,
  stackedNumbers,
  transposeOf,
  withoutZeros,
  type Sparse,
} from '../../kernels/sparse/matrix.js';
import { sourcesOfElements, valuesOf } from '../graph/evaluate.js';
import { around, Table, variableAncestry, type Node } from '../graph/node.js';
import { SCALAR_TRAITS } from '../graph/scalar-traits.js';

export interface Dependence {
  /** The nodes that depend on θ, arguments first; and those of them that are affine in it. */
  readonly varying: ReadonlySet<Node>;
  readonly affine: ReadonlySet<Node>;
}

function isLinearMap({ op, args: [x, y] }: Node & { kind: 'map' }): boolean {
  switch (SCALAR_TRAITS[op].form) {
    case 'sum':
      return true;
    case 'product':
      return x.isConstant || y.isConstant;
    case 'quotient':
      return y.isConstant;
    case 'choice':
      return x.isConstant;
    case 'flat':
    case 'zeroAtZero':
    case 'curved':
      return false;
  }
}

/** Whether a node is linear in its arguments that are not data. */
function isLinear(node: Node): boolean {
  const [x, y] = node.args;
  switch (node.kind) {
    case 'map':
      return isLinearMap(node);
    case 'reduce':
      return node.op === 'add';
    case 'matrix':
      return node.name === 'MatMul' && (x.isConstant || y.isConstant);
    case 'gather':
    case 'scatter':
      return y.isConstant;
    case 'iterate':
    case 'solution':
      return false;
    case 'reshape':
    case 'view':
    case 'input':
    case 'constant':
      return true;
  }
}

export function dependenceOn(theta: Node, outputs: readonly Node[]): Dependence {
  const varying = new Set([theta]);
  const affine = new Set([theta]);
  for (const node of variableAncestry(outputs)) {
    const moving = node.args.filter((arg) => varying.has(arg));
    if (moving.length > 0) varying.add(node);
    if (moving.length > 0 && isLinear(node) && moving.every((arg) => affine.has(arg))) affine.add(node);
  }
  return { varying, affine };
}

/**
 * The affine nodes at which the rest of the graph starts. Each is moved back past elementwise steps that bring in no
 * other latent values, so that a predictor that is used as f, −f and f + 1 is still one.
 */
export function lastAffineNodes({ varying, affine }: Dependence, outputs: readonly Node[]): Node[] {
  const origins = new Table<Node, Node>();
  for (const node of affine) {
    const own = new Set(node.args.flatMap((arg) => origins.get(arg) ?? []));
    origins.set(
      node,
      (node.kind === 'map' || node.kind === 'reshape') && own.size === 1 ? [...own][0] : node,
    );
  }
  const read = [...varying].flatMap((node) => (affine.has(node) ? [] : node.args)).concat(outputs);
  return [...new Set(read.flatMap((node) => origins.get(node) ?? []))];
}

const ones = (count: number): Float64Array => new Float64Array(count).fill(1);

function elementwiseSlopes({ op, args, size }: Node & { kind: 'map' }, arg: number): Float64Array {
  if (op === 'mul' || op === 'scale') return valuesOf(args[1 - arg]);
  if (op === 'div') return valuesOf(args[1]).map((x) => 1 / x);
  if (op === 'select') return valuesOf(args[0]).map((x) => Number((x !== 0) === (arg === 1)));
  return ones(size).fill(op === 'neg' || (op === 'sub' && arg === 1) ? -1 : 1);
}

/** Row (s, i, j) of a product of stacks reads entries (s, i, l) of the first and (s, l, j) of the second. */
function productSlopes({ args, shape: [, rows, columns], size }: Node, arg: number): Sparse {
  const depth = args[0].shape[2];
  checkCount(size * depth, 'A product of data with latent values', FEWER_READS);
  const data = valuesOf(args[1 - arg]);
  const results = new Int32Array(size * depth);
  const read = new Int32Array(size * depth);
  const values = new Float64Array(size * depth);
  for (let result = 0, term = 0; result < size; result++) {
    const inFirst = Math.floor(result / columns) * depth;
    const inSecond = Math.floor(result / (rows * columns)) * depth * columns + (result % columns);
    for (let l = 0; l < depth; l++, term++) {
      const first = inFirst + l;
      const second = inSecond + l * columns;
      results[term] = result;
      read[term] = arg === 0 ? first : second;
      values[term] = data[arg === 0 ? second : first];
    }
  }
  return { height: size, width: args[arg].size, rows: results, columns: read, values };
}

/** Of a sum along an axis, whose entries go to the places that are `listed`, among so many. */
function sumSlopes(node: Node & { axis: number }, listed: Float64Array, extent: number): Sparse {
  const [x] = node.args;
  const [, length, inner] = around(x.shape, node.axis);
  const target = (e: number): number =>
    (Math.floor(e / (length * inner)) * extent + listed[Math.floor(e / inner) % length]) * inner +
    (e % inner);
  return transposeOf({
    ...identity(x.size),
    width: node.size,
    columns: range(x.size).map(target),
  });
}

/** The Jacobian of a linear node in one of its arguments. */
function slopesOf(node: Node, arg: number): Sparse {
  switch (node.kind) {
    case 'map':
      return diagonal(node.size, elementwiseSlopes(node, arg));
    case 'matrix':
      return productSlopes(node, arg);
    case 'reduce':
      return sumSlopes(node, new Float64Array(node.args[0].shape[node.axis]), 1);
    case 'scatter':
      return sumSlopes(node, valuesOf(node.args[1]), node.shape[node.axis]);
    case 'reshape':
    case 'view':
    case 'gather':
      return { ...identity(node.size), width: node.args[0].size, columns: sourcesOfElements(node) };
    case 'iterate':
    case 'solution':
    case 'input':
    case 'constant':
      throw new Error(`A node of kind ${node.kind} is not linear in any argument.`);
  }
}

/** A longer list of addends is summed, as one that is added to itself again and again would double each time. */
const MOST_ADDENDS = 32;

/** Σ slopesᵢ × innerᵢ */
const sumOfProducts = (slopes: readonly Sparse[], inner: readonly Sparse[]): Sparse =>
  productOf(stackedNumbers(slopes, 'across'), stackedNumbers(inner, 'down'));

const sumOf = (addends: readonly Sparse[]): Sparse =>
  addends.length === 1
    ? addends[0]
    : sumOfProducts(
        addends.map(({ height }) => identity(height)),
        addends,
      );

/** The Jacobian in θ of these affine nodes' elements, one node after another. Its entries go row by row. */
export function jacobianOf(nodes: readonly Node[], theta: Node): Sparse {
  // Each is a list of addends, so that a predictor's terms are gone through once, and not at every + sign.
  const jacobians = new Table([[theta, [identity(theta.size)]]]);
  for (const node of variableAncestry(nodes)) {
    const moving = [...node.args.keys()].filter((arg) => jacobians.has(node.args[arg]));
    if (moving.length === 0) continue;
    const inner = moving.map((arg) => jacobians.at(node.args[arg]));
    const addends = inner.flat();
    const isSum = node.kind === 'map' && node.op === 'add' && addends.length <= MOST_ADDENDS;
    const own = (): Sparse[] => moving.map((arg) => withoutZeros(slopesOf(node, arg)));
    jacobians.set(
      node,
      isSum || node.kind === 'reshape' ? addends : [sumOfProducts(own(), inner.map(sumOf))],
    );
  }
  return stackedNumbers(
    nodes.map((node) => sumOf(jacobians.at(node))),
    'down',
  );
}
