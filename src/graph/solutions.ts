/** Once no more derivatives will be taken, the solutions that share a solver and its arguments become one loop. */
import { build } from './build.js';
import { variableAncestry, type Node } from './node.js';

type Solution = Node & { kind: 'solution' };

const isSolution = (node: Node): node is Solution => node.kind === 'solution';

const isSameSolve = (a: Solution, b: Solution): boolean =>
  a.solver === b.solver && a.args.every((arg, i) => arg === b.args[i]);

export function withSolversExpanded(outputs: readonly Node[], precision: 32 | 64): readonly Node[] {
  const nodes = variableAncestry(outputs);
  const solutions = nodes.filter(isSolution);
  if (solutions.length === 0) return outputs;
  const replaced = new Map<Node, Node>();
  const current = (node: Node): Node => replaced.get(node) ?? node;
  for (const node of nodes) {
    if (replaced.has(node)) continue;
    if (isSolution(node)) {
      const wanted = solutions.filter((each) => isSameSolve(each, node));
      const results = node.solver.expand(node.args.map(current), wanted, precision);
      wanted.forEach((each, i) => replaced.set(each, results[i]));
    } else if (node.args.some((arg) => replaced.has(arg))) {
      replaced.set(node, build(node, node.args.map(current), node.shape));
    }
  }
  return outputs.map(current);
}
