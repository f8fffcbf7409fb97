/**
 * Large constants that a few operations make from small ones, such as distances and identity matrices. A loop can
 * compute those as it goes, which takes no memory and is faster than reading them.
 */
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import { ancestry, type Node } from '../graph/node.js';

const CHEAP: ReadonlySet<ScalarOp> = new Set([
  'add',
  'sub',
  'mul',
  'neg',
  'abs',
  'sqrt',
  'min',
  'max',
  'less',
  'lessEqual',
  'equal',
  'select',
]);

/** A smaller constant stays in cache. */
const SMALLEST = 2 ** 16;
/** How many times smaller the arrays that are read must be. */
const LEAST_SAVING = 64;
/** An n × n matrix may take an operation for every so many rows, which is little beside a factorisation. */
const ROWS_PER_OPERATION = 32;

/** The nodes to compute in place of reading `constant`. There are none if it is better stored. */
export function inlinedFormOf(constant: Node): Node[] {
  if (!constant.isConstant || constant.kind !== 'map' || constant.size < SMALLEST) return [];
  const isLarge = ({ size }: Node): boolean => size * LEAST_SAVING > constant.size;
  const nodes = ancestry([constant], isLarge).filter(isLarge);
  const operations = nodes.filter(({ kind }) => kind !== 'view' && kind !== 'reshape');
  const isCheap =
    operations.length * ROWS_PER_OPERATION <= Math.sqrt(constant.size) &&
    operations.every((node) => node.kind === 'map' && CHEAP.has(node.op));
  return isCheap ? nodes : [];
}
