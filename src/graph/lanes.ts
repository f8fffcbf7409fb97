/** Rewrites a graph to handle many values of some inputs at once, along a new first axis. */
import { build, reshapeNode, viewNode } from './build.js';
import { NEW_AXIS, variableAncestry, type Node } from './node.js';

const permuted = (x: Node, axes: number[]): Node =>
  viewNode(
    x,
    axes,
    axes.map((axis) => x.shape[axis]),
  );

const repeated = (x: Node, lanes: number): Node =>
  viewNode(x, [NEW_AXIS, ...x.shape.keys()], [lanes, ...x.shape]);

const product = (a: Node, b: Node): Node =>
  build({ kind: 'matrix', name: 'MatMul', attributes: {} }, [a, b], [a.shape[0], a.shape[1], b.shape[2]]);

/** Where one factor has no lanes, the other's become extra rows of one large product. */
function productOverLanes(a: Node, b: Node): Node {
  if (a.shape.length === 3) {
    return permuted(productOverLanes(permuted(b, [0, 1, 3, 2]), permuted(a, [0, 2, 1])), [0, 1, 3, 2]);
  }
  const [lanes, count, rows, depth] = a.shape;
  if (b.shape.length === 3) {
    const tall = product(reshapeNode(permuted(a, [1, 0, 2, 3]), [count, lanes * rows, depth]), b);
    return permuted(reshapeNode(tall, [count, lanes, rows, b.shape[2]]), [1, 0, 2, 3]);
  }
  const merged = (x: Node): Node => reshapeNode(x, [lanes * count, ...x.shape.slice(2)]);
  return reshapeNode(product(merged(a), merged(b)), [lanes, count, rows, b.shape[3]]);
}

/** `replacements` maps inputs to nodes with the lane axis in front. Every result has that axis. */
export function overLanes(
  outputs: readonly Node[],
  replacements: ReadonlyMap<Node, Node>,
  lanes: number,
): Node[] {
  const widened = new Map(replacements);
  const wide = (node: Node): Node => widened.get(node) ?? repeated(node, lanes);
  const widen = (node: Node): Node => {
    const shape = [lanes, ...node.shape];
    const [x, y] = node.args;
    switch (node.kind) {
      case 'view':
        return viewNode(
          wide(x),
          [0, ...node.axes.map((axis) => (axis === NEW_AXIS ? axis : axis + 1))],
          shape,
        );
      case 'gather':
      case 'scatter':
        return build({ kind: node.kind, axis: node.axis + 1 }, [wide(x), y], shape);
      case 'reduce':
        return build({ kind: 'reduce', op: node.op, axis: node.axis + 1 }, [wide(x)], shape);
      case 'matrix':
        if (node.name !== 'MatMul') throw new Error(`${node.name} cannot run over lanes.`);
        return productOverLanes(widened.get(x) ?? x, widened.get(y) ?? y);
      case 'iterate':
        throw new Error('An iteration cannot run over lanes.');
      case 'map':
      case 'reshape':
      case 'solution':
        return build(node, node.args.map(wide), shape);
      case 'input':
      case 'constant':
        return wide(node);
    }
  };
  for (const node of variableAncestry(outputs)) {
    if (node.args.some((arg) => widened.has(arg))) widened.set(node, widen(node));
  }
  return outputs.map(wide);
}

/** The same graph with some nodes replaced, as for one lane by itself. */
export function substitute(outputs: readonly Node[], replacements: ReadonlyMap<Node, Node>): Node[] {
  const replaced = new Map(replacements);
  const current = (node: Node): Node => replaced.get(node) ?? node;
  for (const node of variableAncestry(outputs)) {
    if (!replaced.has(node) && node.args.some((arg) => replaced.has(arg)))
      replaced.set(node, build(node, node.args.map(current), node.shape));
  }
  return outputs.map(current);
}
