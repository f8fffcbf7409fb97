/** Rewrites a graph into what the backends can run. */
import { build, constantNode, mapNode, reshapeNode, viewNode } from '../graph/build.js';
import { valuesOf } from '../graph/evaluate.js';
import { around, createNode, NEW_AXIS, variableAncestry, type Node } from '../graph/node.js';
import { largest } from '../support/statistics.js';
import { stridedForm } from './indexing.js';
import { PIECE } from './long-sums.js';

/** A stored copy of a node. */
export const copyOf = (node: Node): Node => createNode({ kind: 'map', op: 'barrier' }, [node], node.shape);

const asOperand = (node: Node): Node => (stridedForm(node) ? node : copyOf(node));

/** For each position, the entries that name it, as the `starts` and `members` of a segment sum. */
function tablesOf(segments: readonly (readonly number[])[]) {
  let end = 0;
  const starts = [0, ...segments.map((members) => (end += members.length))];
  const tables = [starts, segments.flat()].map((values) => constantNode(values, [1, 1, values.length]));
  return { tables, rows: segments.length, longest: largest(segments.map(({ length }) => length)) };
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
    const segments = Array.from({ length }, (): number[] => []);
    valuesOf(positions).forEach((position, entry) => segments[position].push(entry));
    const pieces: number[][] = [];
    const cut = (members: number[]): number[] =>
      Array.from(
        { length: Math.ceil(members.length / PIECE) },
        (_, i) => pieces.push(members.slice(i * PIECE, (i + 1) * PIECE)) - 1,
      );
    const isLong = segments.some((members) => members.length > longestSum);
    known.set(key, (sums = (isLong ? [pieces, segments.map(cut)] : [segments]).map(tablesOf)));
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

/** Scatters become segment sums, and the operands of matrix ops become strided arrays. */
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
      const operands = node.kind === 'matrix' ? args.map(asOperand) : args;
      if (operands.some((arg, i) => arg !== node.args[i]))
        rewritten.set(node, createNode(node, operands, node.shape));
    }
  }
  return outputs.map(current);
}
