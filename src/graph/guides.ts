/**
 * A value may take its derivatives from another form of itself, its guide: guide + barrier(value − guide). Once no more
 * derivatives will be taken, that is just the value, and the guide need not be worked out.
 */
import { build } from './build.js';
import { variableAncestry, type Node } from './node.js';

const argumentsOf = (node: Node | undefined, op: string): readonly Node[] =>
  node?.kind === 'map' && node.op === op ? node.args : [];

function guidedValue(node: Node): Node | undefined {
  const [guide, gap] = argumentsOf(node, 'add');
  const [value, subtracted] = argumentsOf(argumentsOf(gap, 'barrier')[0], 'sub');
  return subtracted === guide ? value : undefined;
}

export function withoutGuides(outputs: readonly Node[]): Node[] {
  const replaced = new Map<Node, Node>();
  const current = (node: Node): Node => replaced.get(node) ?? node;
  for (const node of variableAncestry(outputs)) {
    const value = guidedValue(node);
    if (value) replaced.set(node, current(value));
    else if (node.args.some((arg) => replaced.has(arg)))
      replaced.set(node, build(node, node.args.map(current), node.shape));
  }
  return outputs.map(current);
}
