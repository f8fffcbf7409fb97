/** A log likelihood that was added up by hand, taken apart into its terms again. */
import type { Tensor } from '@tensorflow/tfjs';
import { variableAncestry, withoutReshapes, type Node } from '../graph/node.js';
import { Traced } from '../trace/traced.js';
import { runsUsed } from './sparsity.js';

/**
 * Vectors whose elements sum to the node's. A sum is opened only while some element reads more than one run of so many
 * values of θ, and one that cannot be opened stays as it is.
 */
export function addendsOf(given: Node, theta: Node, length: number): Tensor[] {
  const node = withoutReshapes(given);
  const whole = (of: Node): Tensor => new Traced(of).flatten();
  if (runsUsed(node, theta, length)) return [whole(node)];
  const opened = (of: Node): Tensor[] => addendsOf(of, theta, length);
  const isFactor = (of: Node): boolean => of.size === 1 && !variableAncestry([of]).includes(theta);
  const [a, b] = node.args;
  if (node.kind === 'scatter' || (node.kind === 'reduce' && node.op === 'add')) return opened(a);
  if (node.kind === 'matrix' && node.name === 'MatMul' && node.size === 1) return [whole(a).mul(whole(b))];
  const op = node.kind === 'map' ? node.op : undefined;
  if (op === 'add') return [...opened(a), ...opened(b)];
  if (op === 'sub') return [...opened(a), ...opened(b).map((x) => x.neg())];
  if (op === 'neg') return opened(a).map((x) => x.neg());
  if (op === 'mul' && isFactor(a)) return opened(b).map((x) => x.mul(whole(a)));
  if (op === 'mul' && isFactor(b)) return opened(a).map((x) => x.mul(whole(b)));
  if (op === 'div' && isFactor(b)) return opened(a).map((x) => x.div(whole(b)));
  return [whole(node)];
}
