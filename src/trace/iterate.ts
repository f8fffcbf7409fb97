/** A loop in the graph, whose length depends on the numbers. It has no gradient, and loops cannot be nested. */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../graph/build.js';
import { substitute } from '../graph/lanes.js';
import { underlying, variableAncestry, type Node } from '../graph/node.js';
import { broadcast, emit, reshape } from './primitives.js';
import { nodeOf, Traced } from './traced.js';

type Named<Name extends string> = Readonly<Record<Name, Tensor>>;

/** What the step reads that varies, but not with its state. */
function steadyIn(roots: readonly Node[], state: readonly Node[]): Node[] {
  const moving = new Set(state);
  for (const node of variableAncestry(roots)) if (node.args.some((arg) => moving.has(arg))) moving.add(node);
  const read = [...roots, ...[...moving].flatMap(({ args }) => args)];
  return [...new Set(read.filter((node) => !moving.has(node) && !node.isConstant).map(underlying))];
}

/** The state after `step` has been taken once, and then again until it `isDone`. The step may read any other tensor. */
export function iterate<Name extends string>(
  first: Named<Name>,
  step: (state: Named<Name>) => { next: Named<Name>; isDone: Tensor },
): Named<Name> {
  const names = Object.keys(first) as Name[];
  const byName = (tensors: readonly Tensor[]) =>
    Object.fromEntries(names.map((name, i) => [name, tensors[i]])) as Named<Name>;
  const state = names.map((name) => inputNode(first[name].shape));
  const result = step(byName(state.map((node) => new Traced(node))));
  const shaped = names.map((name) => broadcast(result.next[name], first[name].shape));
  const roots = [reshape(result.isDone, []), ...shaped].map(nodeOf);
  const read = steadyIn(roots, state);
  const steady = read.map(({ shape }) => inputNode(shape));
  const [isDone, ...next] = substitute(roots, new Map(read.map((node, i) => [node, steady[i]])));
  const iteration = { state, steady, next, isDone };
  const args = [...names.map((name) => first[name]), ...read.map((node) => new Traced(node))];
  return byName(state.map(({ shape }, place) => emit({ kind: 'iterate', iteration, place }, args, shape)));
}
