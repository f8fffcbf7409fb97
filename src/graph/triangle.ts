/** Square matrices that are known to be zero above the diagonal, as those made from a triangular mask are. */
import { uniformValue, withoutReshapes, type Node } from './node.js';

const known = new WeakMap<Node, boolean>();

/** Notes that the n² elements of a constant, row by row, are such a matrix. */
export const markZeroAbove = (mask: Node): unknown => known.set(mask, true);

/** Cotangents are linear, so their mask is never far back. This bounds the search in a graph that has none. */
const DEEPEST = 200;

/** Zero times anything counts as zero here, as it does when a graph is simplified. */
export function isZeroAbove(read: Node, depth = 0): boolean {
  const node = withoutReshapes(read);
  if (uniformValue(node) === 0) return true;
  if (known.has(node) || node.kind !== 'map' || depth === DEEPEST) return known.get(node) ?? false;
  const { op, args } = node;
  const holds = (arg: Node): boolean => isZeroAbove(arg, depth + 1);
  let result = false;
  if (op === 'mul' || op === 'scale') result = args.some(holds);
  else if (op === 'add' || op === 'sub' || op === 'neg') result = args.every(holds);
  else if (op === 'div') result = holds(args[0]);
  else if (op === 'select') result = args.slice(1).every(holds);
  known.set(node, result);
  return result;
}
