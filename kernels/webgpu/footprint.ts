/**
 * The memory that a kernel touches. Its tasks are cut into `items` equal runs, and item i stays within
 * [low, high] + i × stride. Kernels whose items keep to themselves can follow one another without a new dispatch.
 */
import type { Stack } from '../matrix/stack.js';
import type { Atom, Index } from '../program.js';

export interface Span {
  readonly low: number;
  readonly high: number;
  readonly stride: number;
}

export interface Access extends Span {
  readonly arena: number;
  readonly writes: boolean;
}

const upTo = (extent: number, stride = 0): Span => ({ low: 0, high: extent - 1, stride });

function combined(constant: number, terms: readonly (readonly [weight: number, span: Span])[]): Span {
  let low = constant;
  let high = constant;
  let stride = 0;
  for (const [weight, span] of terms) {
    low += Math.min(weight * span.low, weight * span.high);
    high += Math.max(weight * span.low, weight * span.high);
    stride += weight * span.stride;
  }
  return { low, high, stride };
}

/** The outermost axis of some work, which is the one that the items divide, if they do. */
const outerSpan = (extent: number, items: number): Span =>
  items > 1 && extent % items === 0 ? upTo(extent / items, extent / items) : upTo(extent);

/** For tasks whose outermost axis is the loop's axis `outer`, or −1 if the loop has no free axis. */
export function spanOfIndex({ constant, terms }: Index, outer: number, items: number): Span {
  function spanOf(atom: Atom): Span {
    if (atom.kind === 'axis' && atom.axis === outer) return outerSpan(atom.extent, items);
    if (atom.kind !== 'quotient') return upTo(atom.extent);
    const { low, high, stride } = spanOfIndex(atom.of, outer, items);
    if (stride % atom.by !== 0) return upTo(atom.extent);
    return { low: Math.floor(low / atom.by), high: Math.floor(high / atom.by), stride: stride / atom.by };
  }
  return combined(
    constant,
    terms.map(({ coefficient, atom }) => [coefficient, spanOf(atom)]),
  );
}

/** For tasks that take the matrices in order. */
export const spanOfStack = (stack: Stack, items: number): Span =>
  combined(stack.offset, [
    [stack.step, outerSpan(stack.count, items)],
    [stack.partStep, upTo(stack.parts)],
    [stack.rowStride, upTo(stack.rows)],
    [stack.columnStride, upTo(stack.columns)],
  ]);

export interface Footprint {
  readonly items: number;
  readonly accesses: readonly Access[];
}

const first = ({ low, stride }: Span, items: number): number => low + Math.min(0, (items - 1) * stride);
const last = ({ high, stride }: Span, items: number): number => high + Math.max(0, (items - 1) * stride);

/** What must come between two kernels: nothing, a barrier within each workgroup, or the end of a dispatch. */
export function separation(a: Footprint, b: Footprint): 'none' | 'barrier' | 'dispatch' {
  let needed: 'none' | 'barrier' = 'none';
  for (const x of a.accesses) {
    for (const y of b.accesses) {
      if (x.arena !== y.arena || !(x.writes || y.writes)) continue;
      if (last(x, a.items) < first(y, b.items) || last(y, b.items) < first(x, a.items)) continue;
      if (a.items !== b.items) return 'dispatch';
      if (a.items === 1) return 'barrier';
      const width = Math.max(x.high, y.high) - Math.min(x.low, y.low);
      if (x.stride !== y.stride || width >= Math.abs(x.stride)) return 'dispatch';
      needed = 'barrier';
    }
  }
  return needed;
}
