/** Results that are no number where their method has failed, with the words for that. */
import type { Tensor } from '@tensorflow/tfjs';
import { valuesOf } from '../graph/evaluate.js';
import type { Node } from '../graph/node.js';
import { add, map, neg } from './primitives.js';
import { nodeOf } from './traced.js';

const failures = new WeakMap<Node, string>();

/** NaN wherever `hasFailed` is 1. If the data alone decide that, it is an error at once. `cause` is a clause. */
export function guarded(values: readonly Tensor[], hasFailed: Tensor, cause: string): Tensor[] {
  const flags = nodeOf(hasFailed);
  if (flags.isConstant) {
    if (valuesOf(flags).includes(1)) throw new RangeError(`There is no result, because ${cause}.`);
    return [...values];
  }
  // A root outside its domain is noticed even on a GPU that has no NaN.
  const poison = map('sqrt', neg(hasFailed));
  failures.set(poison.node, cause);
  return values.map((value) => add(value, poison));
}

/** The causes of the guards among some nodes. */
export const causesIn = (nodes: readonly Node[]): string[] => [
  ...new Set(nodes.flatMap((node) => failures.get(node) ?? [])),
];
