/** A process in each group. A point then has its group's number as one more axis, the last, which is −1 for a new group. */
import type { Tensor } from '@tensorflow/tfjs';
import { pointsIn, type Points } from '../../laplace/vecchia/points.js';
import { vouchFor } from '../../model/spec/known-covariances.js';
import { largest, smallest } from '../../support/statistics.js';
import { map, select, slice } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import type { Process } from './process-values.js';

export function withGroups({ count, axes, values }: Points, groups: Int32Array): Points {
  const joined = new Float64Array(count * (axes + 1));
  for (let row = 0; row < count; row++) {
    joined.set(values.subarray(row * axes, (row + 1) * axes), row * (axes + 1));
    joined[row * (axes + 1) + axes] = groups[row];
  }
  return pointsIn(joined, axes + 1);
}

export function largestGroupOf({ count, axes, values }: Points): number {
  const sizes = new Int32Array(count);
  for (let at = axes - 1; at < values.length; at += axes) sizes[values[at]]++;
  return largest(sizes);
}

/** One process over all the groups' `rows`, in which points of different groups are independent. */
export function withinGroups(process: Process, rows: Points): Process {
  const { axes } = process.rows;
  const inputsOf = (points: Tensor): Tensor => slice(points, 1, 0, axes);
  const groupsOf = (points: Tensor): Tensor => slice(points, 1, axes, 1);
  return {
    ...process,
    rows,
    between(a, b, h) {
      const K = process.between(inputsOf(a), inputsOf(b), h);
      const within = select(map('equal', groupsOf(a), groupsOf(b).transpose()), K, 0);
      vouchFor(nodeOf(within), [nodeOf(K)]);
      return within;
    },
  };
}

/** In the search for neighbours, groups lie this many times the inputs' range apart. */
const APART = 1000;

/** The `units` of each input and then of the groups, by which a point's nearest neighbours are those of its own group. */
export function unitsWithGroups({ axes, values }: Points, units?: readonly number[]): number[] {
  const own = units ?? Array<number>(axes).fill(1);
  const ranges = own.map((unit, axis) => {
    const column = values.filter((_, at) => at % axes === axis);
    return (largest(column) - smallest(column)) / unit;
  });
  return [...own, 1 / (APART * largest(ranges))];
}
