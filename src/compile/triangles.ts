/** Loops over a square matrix that need visit only its lower triangle. */
import type { Address } from '../../kernels/memory.js';
import { copy } from '../../kernels/matrix/routines.js';
import { stackAt } from '../../kernels/matrix/stack.js';
import type { Loop, Step } from '../../kernels/program.js';
import { withoutReshapes, type Node } from '../graph/node.js';
import { isZeroAbove } from '../graph/triangle.js';
import type { Group } from './fuse.js';
import { sourcesOf } from './indexing.js';
import { isSymmetric, SMALLEST_TRIANGLE } from './symmetry.js';

/** The nodes of which more than the lower triangle may be read. A Cholesky factorisation reads no more. */
export function readWhole(groups: readonly Group[], outputs: readonly Node[]): Set<Node> {
  const reads = groups.flatMap(({ members }) =>
    members.flatMap((node) => {
      const isFactor = node.kind === 'matrix' && node.name === 'Cholesky' && node.shape[0] === 1;
      return isFactor && withoutReshapes(node.args[0]).kind === 'map' ? [] : node.args;
    }),
  );
  return new Set([...reads, ...outputs].flatMap(sourcesOf));
}

/**
 * The group as a loop over one triangle, and the steps that then fill the other. That takes sums whose other terms
 * are zero, and results that are zero there, symmetric, or never read there. `loopWith` cuts the loop into rows.
 */
export function overTriangle(
  { size, members, stored }: Group,
  whole: ReadonlySet<Node>,
  addressOf: (node: Node) => Address,
  loopWith: (rowLength: number) => Loop,
): Step[] | undefined {
  const n = Math.sqrt(size);
  if (!Number.isInteger(n) || n < SMALLEST_TRIANGLE) return undefined;
  const fills: Step[] = [];
  for (const node of members) {
    if (node.kind === 'reduce') {
      if (node.op !== 'add' || !isZeroAbove(node.args[0])) return undefined;
    } else if (stored.has(node) && whole.has(node)) {
      // A proof takes long, and other shapes have a square's size only by chance.
      const isSquare = node.shape.every((extent) => [1, n, size].includes(extent));
      const mode = isZeroAbove(node) ? 'lower' : isSquare && isSymmetric(node, n) ? 'mirror' : undefined;
      if (!mode) return undefined;
      const matrix = stackAt(addressOf(node), [1, n, n]);
      fills.push(copy(matrix, matrix, mode));
    }
  }
  const loop = loopWith(n);
  const [rows, columns] = [...loop.free, ...loop.reduced];
  return rows === n && columns === n && loop.contiguousAxis === 1
    ? [{ ...loop, isLower: true }, ...fills]
    : undefined;
}
