/**
 * This folder is Vecchia's approximation (1988): the points of a process are put in an order, and each is conditioned on a
 * few earlier ones near it, and not on all. This file has the points themselves.
 */
import { range } from '../../../kernels/sparse/indices.js';

export interface Points {
  readonly count: number;
  readonly axes: number;
  /** Point by point. */
  readonly values: Float64Array;
}

export const pointsIn = (values: Float64Array, axes: number): Points => ({
  count: values.length / axes,
  axes,
  values,
});

export function pointsAt({ axes, values }: Points, rows: Int32Array): Points {
  const picked = new Float64Array(rows.length * axes);
  for (let i = 0; i < rows.length; i++)
    for (let axis = 0; axis < axes; axis++) picked[i * axes + axis] = values[rows[i] * axes + axis];
  return pointsIn(picked, axes);
}

export function joinedPoints(first: Points, second: Points): Points {
  const values = new Float64Array(first.values.length + second.values.length);
  values.set(first.values);
  values.set(second.values, first.values.length);
  return pointsIn(values, first.axes);
}

export function squaredDistance(a: Points, i: number, b: Points, j: number): number {
  const { axes } = a;
  let total = 0;
  for (let axis = 0; axis < axes; axis++) {
    const gap = a.values[i * axes + axis] - b.values[j * axes + axis];
    total += gap * gap;
  }
  return total;
}

/** The first row of each distinct point, in order; and for each row, the number of its point among those. */
export function distinctIn({ count, axes, values }: Points): { firstRows: Int32Array; ofRow: Int32Array } {
  function compare(i: number, j: number): number {
    for (let axis = 0; axis < axes; axis++) {
      const gap = values[i * axes + axis] - values[j * axes + axis];
      if (gap !== 0) return gap;
    }
    return 0;
  }
  const sorted = range(count).sort((i, j) => compare(i, j) || i - j);
  const firstOfRow = new Int32Array(count);
  sorted.forEach((row, k) => {
    const isRepeat = k > 0 && compare(row, sorted[k - 1]) === 0;
    firstOfRow[row] = isRepeat ? firstOfRow[sorted[k - 1]] : row;
  });
  const firstRows = range(count).filter((row) => firstOfRow[row] === row);
  const numbers = new Int32Array(count);
  firstRows.forEach((row, number) => (numbers[row] = number));
  return { firstRows, ofRow: firstOfRow.map((row) => numbers[row]) };
}

/** The Earth's mean radius, in kilometres. */
const RADIUS = 6371.0088;

const RADIANS = Math.PI / 180;

/** From longitude and latitude in degrees to kilometres from the Earth's centre, so that distances are chords. */
export function onSphere({ count, values }: Points): Points {
  const placed = new Float64Array(3 * count);
  for (let i = 0; i < count; i++) {
    const longitude = values[2 * i];
    const latitude = values[2 * i + 1];
    if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 360))
      throw new RangeError(
        `(${longitude}, ${latitude}) is no place on the sphere. Give the longitude and then the latitude, in degrees.`,
      );
    // A pole, and each side of the date line, must come out as one point.
    const east = RADIANS * (longitude - 360 * Math.floor((longitude + 180) / 360));
    const fromAxis = Math.abs(latitude) === 90 ? 0 : RADIUS * Math.cos(RADIANS * latitude);
    placed[3 * i] = fromAxis * Math.cos(east);
    placed[3 * i + 1] = fromAxis * Math.sin(east);
    placed[3 * i + 2] = RADIUS * Math.sin(RADIANS * latitude);
  }
  return pointsIn(placed, 3);
}
