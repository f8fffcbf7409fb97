/** Long sums in two steps, so that many workgroups share the first, and the rounding grows as in a tree. */
import { sizeOf, type Address } from '../../kernels/memory.js';
import type { Element, Loop } from '../../kernels/program.js';
import { stridesOf } from '../graph/node.js';
import { axisIndex, combine } from './indexing.js';

/** The terms in each piece of a sum that is cut up. */
export const PIECE = 2048;

/** The loop, or two that do the same by way of the sums of pieces. */
export function inPieces(loop: Loop, longestSum: number, allocate: (size: number) => Address): Loop[] {
  const { free, reduced, reductions } = loop;
  if (sizeOf(reduced) <= longestSum) return [loop];
  const pieces = Math.ceil(sizeOf(reduced) / PIECE);
  const addresses = reductions.map(() => allocate(sizeOf(free) * pieces));
  const partial = (i: number, axis: number): Element => {
    const counters = [...free.map((extent, each) => axisIndex(each, extent)), axisIndex(axis, pieces)];
    return { address: addresses[i], index: combine(counters, stridesOf([...free, pieces])) };
  };
  const pieceAxis = free.length + reduced.length;
  return [
    {
      ...loop,
      pieces,
      reductions: reductions.map((each, i) => ({ ...each, element: partial(i, pieceAxis) })),
    },
    {
      kind: 'loop',
      free,
      reduced: [pieces],
      contiguousAxis: free.length,
      instructions: reductions.map((_, i) => ({ kind: 'load', element: partial(i, free.length) })),
      stores: [],
      reductions: reductions.map((each, value) => ({ ...each, value })),
    },
  ];
}
