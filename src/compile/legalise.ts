/** Rewrites a graph into what the backends can run. */
import { constantNode, reshapeNode } from '../graph/build.js';
import { valuesOf } from '../graph/evaluate.js';
import { around, createNode, variableAncestry, type Node } from '../graph/node.js';
import { stridedForm } from './indexing.js';

/** A stored copy of a node. */
export const copyOf = (node: Node): Node => createNode({ kind: 'map', op: 'barrier' }, [node], node.shape);

const asOperand = (node: Node): Node => (stridedForm(node) ? node : copyOf(node));

const segmentTables = new WeakMap<Node, Map<number, Node[]>>();

/** For each position, the entries that name it: the `starts` and `members` of a segment sum. */
function segmentsOf(positions: Node, length: number): Node[] {
  const byLength = segmentTables.get(positions) ?? new Map<number, Node[]>();
  segmentTables.set(positions, byLength);
  let tables = byLength.get(length);
  if (!tables) {
    const segments = Array.from({ length }, (): number[] => []);
    valuesOf(positions).forEach((position, entry) => segments[position].push(entry));
    let end = 0;
    const starts = [0, ...segments.map((members) => (end += members.length))];
    tables = [starts, segments.flat()].map((values) => constantNode(values, [1, 1, values.length]));
    byLength.set(length, tables);
  }
  return tables;
}

/** Scatters become segment sums, and the operands of matrix ops become strided arrays. */
export function legalise(outputs: readonly Node[]): Node[] {
  const rewritten = new Map<Node, Node>();
  const current = (node: Node): Node => rewritten.get(node) ?? node;
  for (const node of variableAncestry(outputs)) {
    const args = node.args.map(current).map((arg) => (node.kind === 'matrix' ? asOperand(arg) : arg));
    if (node.kind === 'scatter') {
      const rows = asOperand(reshapeNode(args[0], around(args[0].shape, node.axis)));
      const operands = [rows, ...segmentsOf(args[1], node.shape[node.axis])];
      rewritten.set(
        node,
        createNode({ kind: 'matrix', name: 'SegmentSum', attributes: {} }, operands, node.shape),
      );
    } else if (args.some((arg, i) => arg !== node.args[i])) {
      rewritten.set(node, createNode(node, args, node.shape));
    }
  }
  return outputs.map(current);
}
