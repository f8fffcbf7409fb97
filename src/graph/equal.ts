/** Whether two graphs do the same operations on the same constants. */
import type { Node } from './node.js';

/** Inputs are matched by their places in the lists. */
export interface Graph {
  readonly inputs: readonly Node[];
  readonly outputs: readonly Node[];
}

const operationOf = (node: Node): string =>
  JSON.stringify({ ...node, id: undefined, args: node.args.length, values: undefined });

function haveSameValues(a: Node, b: Node): boolean {
  if (a.kind !== 'constant' || b.kind !== 'constant') return true;
  return a.values.every((value, i) => Object.is(value, b.values[i]));
}

/** Iterative, because ODE graphs are deep. */
export function isSameGraph(first: Graph, second: Graph): boolean {
  if (first.outputs.length !== second.outputs.length) return false;
  const pending = first.outputs.map((node, i) => [node, second.outputs[i]]);
  const seen = new Set<string>();
  for (const [a, b] of pending) {
    const pair = `${a.id} ${b.id}`;
    if (seen.has(pair)) continue;
    seen.add(pair);
    if (operationOf(a) !== operationOf(b) || !haveSameValues(a, b)) return false;
    if (first.inputs.indexOf(a) !== second.inputs.indexOf(b)) return false;
    a.args.forEach((arg, i) => pending.push([arg, b.args[i]]));
  }
  return true;
}
