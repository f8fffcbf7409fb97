/** Divides points into compact cells of about equal counts. */
import { range } from '../../../kernels/sparse/indices.js';
import type { Points } from '../../laplace/vecchia/points.js';
import { largest, smallest } from '../../support/statistics.js';

/** The points of each cell. Each cut is across the longest side. There must be no more cells than points. */
export function cellsOf({ count, axes, values }: Points, cells: number): Int32Array[] {
  function lengthAlong(members: Int32Array, axis: number): number {
    const along = new Float64Array(members.length).map((_, i) => values[members[i] * axes + axis]);
    return largest(along) - smallest(along);
  }
  function divided(members: Int32Array, parts: number, sortedAlong?: number): Int32Array[] {
    if (parts === 1) return [members];
    const axis = axes > 1 && lengthAlong(members, 1) > lengthAlong(members, 0) ? 1 : 0;
    if (axis !== sortedAlong) members.sort((i, j) => values[i * axes + axis] - values[j * axes + axis]);
    const first = parts >> 1;
    const cut = Math.round((members.length * first) / parts);
    return [
      ...divided(members.subarray(0, cut), first, axis),
      ...divided(members.subarray(cut), parts - first, axis),
    ];
  }
  return divided(range(count), cells);
}
