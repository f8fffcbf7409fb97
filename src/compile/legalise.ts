/** Rewrites a graph into what the backends can run. */
import { MATRIX_OPS } from '../../kernels/matrix/ops.js';
import { groupedBy, ownersIn, range, type Runs } from '../../kernels/sparse/indices.js';
import { build, constantNode, mapNode, reshapeNode, viewNode } from '../graph/build.js';
import { valuesOf } from '../graph/evaluate.js';
import { around, createNode, NEW_AXIS, stridesOf, variableAncestry, type Node } from '../graph/node.js';
import { stridedForm } from './indexing.js';
import { PIECE } from './long-sums.js';

/** A stored copy of a node. */
export const copyOf = (node: Node): Node => createNode({ kind: 'map', op: 'barrier' }, [node], node.shape);

const asOperand = (node: Node): Node => (stridedForm(node) ? node : copyOf(node));

function inRowOrder(node: Node): Node {
  const strides = stridedForm(node)?.strides;
  const wanted = stridesOf(node.shape);
  return strides?.every((stride, axis) => stride === wanted[axis] || node.shape[axis] === 1)
    ? node
    : copyOf(node);
}

/** For each position, the entries that name it, as the `starts` and `members` of a segment sum. */
function tablesOf({ starts, members }: Runs) {
  const tables = [starts, members].map((values) => constantNode(values, [1, 1, values.length]));
  const longest = starts.reduce((most, start, i) => Math.max(most, start - (starts[i - 1] ?? 0)), 0);
  return { tables, rows: starts.length - 1, longest };
}

/** The segments cut into pieces, and the pieces of each segment. */
function inPieces(segments: Runs): Runs[] {
  const { starts, members } = segments;
  const owners = ownersIn(segments);
  const firsts = range(members.length).filter((e) => (e - starts[owners[e]]) % PIECE === 0);
  return [
    { starts: Int32Array.from([...firsts, members.length]), members },
    groupedBy(
      firsts.map((e) => owners[e]),
      starts.length - 1,
    ),
  ];
}

type Segments = ReturnType<typeof tablesOf>;

const knownSegments = new WeakMap<Node, Map<string, Segments[]>>();

/** The sums that make a scatter: one, or where some segment is longer than `longestSum`, that of pieces and then theirs. */
function segmentsOf(positions: Node, length: number, longestSum: number): Segments[] {
  const known = knownSegments.get(positions) ?? new Map<string, Segments[]>();
  const key = `${length} ${longestSum}`;
  knownSegments.set(positions, known);
  let sums = known.get(key);
  if (!sums) {
    const segments = groupedBy(new Int32Array(valuesOf(positions)), length);
    const whole = tablesOf(segments);
    known.set(key, (sums = whole.longest > longestSum ? inPieces(segments).map(tablesOf) : [whole]));
  }
  return sums;
}

function segmentSum(x: Node, { tables, rows, longest }: Segments): Node {
  const operation = { kind: 'matrix', name: 'SegmentSum', attributes: { longest } } as const;
  return createNode(operation, [asOperand(x), ...tables], x.shape.with(1, rows));
}

/** A product with a few long sums is a loop, which can be cut into pieces. */
function productAsLoop(a: Node, b: Node): Node {
  const shape = [a.shape[0], a.shape[1], b.shape[2], a.shape[2]];
  const terms = mapNode(
    'mul',
    viewNode(a, [0, 1, NEW_AXIS, 2], shape),
    viewNode(b, [0, NEW_AXIS, 2, 1], shape),
  );
  return build({ kind: 'reduce', op: 'add', axis: 3 }, [terms], shape.slice(0, 3));
}

/** With more results than this, a product keeps a device busy however long its sums are. */
const FEW_RESULTS = 1024;

/** Scatters become segment sums, and the operands of matrix ops become strided arrays, or for a sparse op plain ones. */
export function legalise(outputs: readonly Node[], longestSum: number): Node[] {
  const rewritten = new Map<Node, Node>();
  const current = (node: Node): Node => rewritten.get(node) ?? node;
  for (const node of variableAncestry(outputs)) {
    const args = node.args.map(current);
    if (node.kind === 'scatter') {
      const rows = reshapeNode(args[0], around(args[0].shape, node.axis));
      const sums = segmentsOf(args[1], node.shape[node.axis], longestSum).reduce(segmentSum, rows);
      rewritten.set(node, reshapeNode(sums, node.shape));
    } else if (
      node.kind === 'matrix' &&
      node.name === 'MatMul' &&
      args[0].shape[2] > longestSum &&
      node.size <= FEW_RESULTS
    ) {
      rewritten.set(node, productAsLoop(args[0], args[1]));
    } else {
      const operands =
        node.kind === 'matrix' ? args.map(node.name in MATRIX_OPS ? asOperand : inRowOrder) : args;
      if (operands.some((arg, i) => arg !== node.args[i]))
        rewritten.set(node, createNode(node, operands, node.shape));
    }
  }
  return outputs.map(current);
}
