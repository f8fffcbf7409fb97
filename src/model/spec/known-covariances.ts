/** Covariances that are symmetric and positive semi-definite by construction, and so need no test for it. */
import { valuesOf } from '../../graph/evaluate.js';
import { underlying, uniformValue, type Node } from '../../graph/node.js';

/** Each is valid provided that the nodes listed for it are. */
const vouched = new WeakMap<Node, readonly Node[]>();

export function vouchFor(covariance: Node, provided: readonly Node[] = []): void {
  vouched.set(covariance, provided);
}

/** A matrix filled with one number that cannot be negative. */
function isNonnegativeLevel(node: Node): boolean {
  const source = underlying(node);
  if (source.size !== 1) return false;
  if (source.kind !== 'map') return (uniformValue(source) ?? -1) >= 0;
  return (
    source.op === 'exp' || source.op === 'abs' || (source.op === 'mul' && source.args[0] === source.args[1])
  );
}

function isNonnegativeDiagonal(node: Node): boolean {
  const n = node.shape[node.shape.length - 1];
  return (
    node.isConstant && valuesOf(node).every((x, at) => (at % n === Math.floor(at / n) % n ? x >= 0 : x === 0))
  );
}

/** Sums and entrywise products of such matrices are such matrices too. */
export function isKnownToBeValid(covariance: Node): boolean {
  const partsOf = (node: Node): readonly Node[] | undefined =>
    vouched.get(node) ??
    (node.kind === 'map' && (node.op === 'add' || node.op === 'mul') && !node.isConstant
      ? node.args
      : undefined);
  const needed = new Set([covariance]);
  for (const node of needed) for (const part of partsOf(node) ?? []) needed.add(part);
  return [...needed].every(
    (node) => partsOf(node) ?? (isNonnegativeLevel(node) || isNonnegativeDiagonal(node)),
  );
}
