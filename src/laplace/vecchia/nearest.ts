/** Exact searches among points. An R-tree on their two widest axes finds candidates, and all the axes then decide. */
import Flatbush from 'flatbush';
import { range } from '../../../kernels/sparse/indices.js';
import { squaredDistance, type Points } from './points.js';

/** A search that has found too few points widens by this factor. */
const WIDENING = 1.5;

/** A box is a little wider than its ball, so that rounding loses no point on the edge. */
const MARGIN = 1 + 1e-9;

function widestAxes({ axes, values }: Points, count: number): number[] {
  const widths = Array.from({ length: axes }, (_, axis) => {
    let low = Infinity;
    let high = -Infinity;
    for (let at = axis; at < count * axes; at += axes) {
      low = Math.min(low, values[at]);
      high = Math.max(high, values[at]);
    }
    return high - low;
  });
  return [...widths.keys()].sort((a, b) => widths[b] - widths[a]).slice(0, 2);
}

export class SpatialIndex {
  private readonly tree: Flatbush;
  private readonly widest: number[];
  /** From the last search's point. */
  private readonly squares: Float64Array;

  /** Of the first `count` points. */
  constructor(
    private readonly points: Points,
    readonly count = points.count,
  ) {
    this.widest = widestAxes(points, count);
    this.squares = new Float64Array(count);
    this.tree = new Flatbush(count);
    for (let i = 0; i < count; i++) this.tree.add(this.along(0, points, i), this.along(1, points, i));
    this.tree.finish();
  }

  /** All its points, with those that are near each other together. Searches in that order stay in cache. */
  inOrderOfPlace(): number[] {
    return this.tree.search(-Infinity, -Infinity, Infinity, Infinity);
  }

  /** Visits at least the points within a distance of point i of `from`. */
  visitNear(from: Points, i: number, distance: number, visit: (j: number) => void): void {
    const x = this.along(0, from, i);
    const y = this.along(1, from, i);
    const reach = distance * MARGIN + Number.EPSILON * (Math.abs(x) + Math.abs(y));
    this.tree.search(x - reach, y - reach, x + reach, y + reach, visit);
  }

  /** The nearest points to point i of `from`, among those that come `before` some number. Of two as near, the earlier is first. */
  nearest(from: Points, i: number, count: number, before = this.count): number[] {
    const { points, squares } = this;
    const isAllowed = (j: number): boolean => j < before;
    const candidates =
      before <= count
        ? Array.from(range(before))
        : this.tree.neighbors(this.along(0, from, i), this.along(1, from, i), count, Infinity, isAllowed);
    let enough = 0;
    for (const j of candidates) {
      squares[j] = squaredDistance(from, i, points, j);
      enough = Math.max(enough, squares[j]);
    }
    const found = before <= count ? candidates : this.within(from, i, count, before, candidates, enough);
    return found.sort((a, b) => squares[a] - squares[b] || a - b).slice(0, count);
  }

  /** The points in a ball that holds at least `count`. The candidates show that a squared radius of `enough` does. */
  private within(
    from: Points,
    i: number,
    count: number,
    before: number,
    candidates: readonly number[],
    enough: number,
  ): number[] {
    const { points, squares } = this;
    const last = candidates[count - 1];
    const onPlane =
      (this.along(0, from, i) - this.along(0, points, last)) ** 2 +
      (this.along(1, from, i) - this.along(1, points, last)) ** 2;
    for (
      let square = points.axes > 2 && onPlane > 0 ? onPlane * WIDENING : enough;
      ;
      square *= WIDENING ** 2
    ) {
      const limit = Math.min(square, enough);
      const found: number[] = [];
      this.visitNear(from, i, Math.sqrt(limit), (j) => {
        if (j >= before) return;
        squares[j] = squaredDistance(from, i, points, j);
        if (squares[j] <= limit) found.push(j);
      });
      if (found.length >= count) return found;
    }
  }

  private along(side: 0 | 1, { axes, values }: Points, i: number): number {
    return side < this.widest.length ? values[i * axes + this.widest[side]] : 0;
  }
}
