/** An order for points, and each one's nearest earlier points. */
import FlatQueue from 'flatqueue';
import type { Runs } from '../../../kernels/sparse/indices.js';
import { SpatialIndex } from './nearest.js';
import { pointsIn, squaredDistance, type Points } from './points.js';

function centralIn(points: Points, index: SpatialIndex): number {
  const { count, axes, values } = points;
  const means = new Float64Array(axes);
  values.forEach((value, at) => (means[at % axes] += value / count));
  return index.nearest(pointsIn(means, axes), 0, 1)[0];
}

/**
 * From the middle, each next point is the farthest from all before it (Guinness 2018). It can change that distance only for
 * points within its own, and the balls shrink as they multiply.
 */
export function maximinOrder(points: Points): Int32Array {
  const { count } = points;
  const index = new SpatialIndex(points);
  const first = centralIn(points, index);
  const squares = new Float64Array(count).map((_, i) => squaredDistance(points, first, points, i));
  const farthest = new FlatQueue<number>();
  squares.forEach((square, i) => i !== first && farthest.push(i, -square));
  const order = new Int32Array(count).fill(first, 0, 1);
  for (let placed = 1; placed < count;) {
    const queuedAt = -(farthest.peekValue() as number);
    const next = farthest.pop() as number;
    if (squares[next] < queuedAt) {
      farthest.push(next, -squares[next]);
      continue;
    }
    order[placed++] = next;
    index.visitNear(points, next, Math.sqrt(queuedAt), (j) => {
      squares[j] = Math.min(squares[j], squaredDistance(points, next, points, j));
    });
  }
  return order;
}

/** For each point from `first` on, a run of its nearest earlier points, and then itself. */
export function conditioningSets(points: Points, neighbours: number, first = 0): Runs {
  const starts = new Int32Array(points.count - first + 1);
  for (let i = first; i < points.count; i++)
    starts[i - first + 1] = starts[i - first] + Math.min(i, neighbours) + 1;
  const members = new Int32Array(starts[starts.length - 1]);
  for (let begin = first; begin < points.count;) {
    // At least half of an index's points are earlier than any that searches it.
    const end = Math.min(points.count, 2 * begin + 1);
    const index = new SpatialIndex(points, end);
    for (const i of index.inOrderOfPlace()) {
      if (i < begin) continue;
      members.set(index.nearest(points, i, neighbours, i), starts[i - first]);
      members[starts[i - first + 1] - 1] = i;
    }
    begin = end;
  }
  return { starts, members };
}
