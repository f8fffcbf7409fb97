/**
 * Moves gathers and broadcasts in front of the elementwise functions that they follow. With exp(θ) gathered by group,
 * all of a group's observations share one value. With θ gathered first, each has its own.
 */
import { build, constantNode, mapNode, reshapeNode } from '../graph/build.js';
import { sourcesOfElements } from '../graph/evaluate.js';
import { variableAncestry, type Node } from '../graph/node.js';
import { dependenceOn } from './affine.js';

/** Each gather copies the functions behind it, so in a long graph only so many are. */
const MOST_COPIES = 1000;

const isWindow = (node: Node): boolean =>
  node.kind === 'view' || (node.kind === 'gather' && node.args[1].isConstant);

export function withEarlyGathers(outputs: readonly Node[], theta: Node): Node[] {
  const { varying, affine } = dependenceOn(theta, outputs);
  const isCurved = (node: Node): boolean => varying.has(node) && !affine.has(node);
  const rewritten = new Map<Node, Node>();
  const current = (node: Node): Node => rewritten.get(node) ?? node;
  let copies = 0;

  /** Reads any node's elements at these flat positions. */
  function readerAt(positions: Int32Array): (node: Node) => Node {
    const table = constantNode(positions);
    const known = new Map<Node, Node>();
    const anew = (node: Node): Node => {
      const isOpen = isCurved(node) && copies++ < MOST_COPIES;
      if (isOpen && node.kind === 'map') return mapNode(node.op, ...node.args.map(read));
      if (isOpen && node.kind === 'reshape') return read(node.args[0]);
      if (!isOpen || !isWindow(node))
        return build(
          { kind: 'gather', axis: 0 },
          [reshapeNode(current(node), [node.size]), table],
          table.shape,
        );
      const sources = sourcesOfElements(node);
      return readerAt(positions.map((position) => sources[position]))(node.args[0]);
    };
    const read = (node: Node): Node => known.get(node) ?? (known.set(node, anew(node)).get(node) as Node);
    return read;
  }

  for (const node of variableAncestry(outputs)) {
    const sources = isCurved(node) && isWindow(node) ? sourcesOfElements(node) : undefined;
    if (sources?.toSorted().some((source, i, all) => source === all[i + 1]))
      rewritten.set(node, reshapeNode(readerAt(sources)(node.args[0]), node.shape));
    else if (node.args.some((arg) => rewritten.has(arg)))
      rewritten.set(node, build(node, node.args.map(current), node.shape));
  }
  return outputs.map(current);
}
