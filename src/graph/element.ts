/** One element of a graph's result, with none of the elementwise work that only the others need. */
import { build, constantNode, filled, mapNode, reshapeNode } from './build.js';
import { sourcesOfElements, valuesOf } from './evaluate.js';
import type { Node } from './node.js';

/** A scalar. `at` is its position, row by row. */
export function elementOf(root: Node, at: number): Node {
  const known = new Map<string, Node>();
  function define(node: Node, position: number): Node {
    if (node.isConstant) return filled(valuesOf(node)[position], []);
    if (node.kind === 'map') return mapNode(node.op, ...node.args.map((arg) => element(arg, position)));
    if (node.kind === 'reshape') return element(node.args[0], position);
    if (node.kind === 'view' || (node.kind === 'gather' && node.args[1].isConstant))
      return element(node.args[0], sourcesOfElements(node)[position]);
    const flat = reshapeNode(node, [node.size]);
    return reshapeNode(build({ kind: 'gather', axis: 0 }, [flat, constantNode([position])], [1]), []);
  }
  function element(node: Node, position: number): Node {
    const key = `${node.id} ${position}`;
    const found = known.get(key) ?? define(node, position);
    known.set(key, found);
    return found;
  }
  return element(root, at);
}
