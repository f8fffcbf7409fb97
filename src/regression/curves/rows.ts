/** The rows at which a curve is worked out: some points along it, and then those of the data that give its mean. */
import { cellsOf, columnsIn, type Cell } from '../../formula/columns.js';
import { Frame } from '../../formula/frame.js';
import { asFactor, dateOf, isFactor, type Value, type Vector } from '../../formula/values.js';
import { range } from '../../support/arrays.js';
import { lazily } from '../../support/lazy.js';
import { largest, smallest, sum } from '../../support/statistics.js';
import type { Curve } from './curve.js';

/** How the formulas read a column: as a quantity, if any did. */
export function readingOf(frame: Frame, name: string): { asLabels: boolean; value: Value } {
  const readings = frame.columnsRead().filter((column) => column.name === name);
  return readings.find(({ asLabels }) => !asLabels) ?? readings[0];
}

function cellAt(frame: Frame, name: string, row: number): Cell {
  const cells = cellsOf(frame.columns, name, readingOf(frame, name).asLabels);
  return cells[row % cells.length];
}

/** A row at which a column has its median, or its commonest label. */
function typicalRow(frame: Frame, name: string): number {
  const { value } = readingOf(frame, name);
  if ('values' in value && value.kind !== 'logical')
    return value.values.indexOf(value.values.toSorted()[value.values.length >> 1]);
  const { keys, codes } = isFactor(value)
    ? value
    : asFactor(value, { kind: 'name', name, source: name, start: 0, end: 0 });
  const counts = new Int32Array(keys.length);
  for (const code of codes) counts[code]++;
  return codes.indexOf(counts.indexOf(largest(counts)));
}

/** With more distinct inputs than this, the mean is taken over the cells of a grid of quantiles, each at its middle row. */
const MOST_PLACES = 2000;

/** For each of these rows, the share of them that come before the last with its value. */
function ranksOf({ values }: Vector, rows: readonly number[]): number[] {
  const sorted = Float64Array.from(rows, (row) => values[row]).sort();
  const ranks = new Map(Array.from(sorted, (value, i) => [value, i / rows.length]));
  return rows.map((row) => ranks.get(values[row]) as number);
}

/** Some fitted rows, and the share of the data that each stands for. */
function rowsOfMean(
  { source, isOwnRow }: Curve,
  axes: readonly Vector[],
): { rows: number[]; shares: number[] } {
  const own = range(source.frame.rows).filter((row) => isOwnRow?.(row) ?? true);
  const ranks = axes.map((axis) => ranksOf(axis, own));
  function gathered(placeOf: (rank: number) => number): number[][] {
    const places = new Map<string, number[]>();
    for (const i of own.keys()) {
      const key = ranks.map((each) => placeOf(each[i])).join();
      if (!places.has(key)) places.set(key, []);
      places.get(key)?.push(i);
    }
    return [...places.values()];
  }
  const side = Math.floor(MOST_PLACES ** (1 / axes.length));
  const distinct = gathered((rank) => rank);
  const places = distinct.length <= MOST_PLACES ? distinct : gathered((rank) => Math.floor(rank * side));
  function middleOf(members: readonly number[]): number {
    const centre = ranks.map((each) => sum(members.map((i) => each[i])) / members.length);
    const distances = members.map((i) => sum(ranks.map((each, axis) => (each[i] - centre[axis]) ** 2)));
    return own[members[distances.indexOf(smallest(distances))]];
  }
  const weights = places.map((members) => sum(members.map((i) => source.weights?.[own[i]] ?? 1)));
  const total = sum(weights);
  return { rows: places.map(middleOf), shares: weights.map((weight) => weight / total) };
}

export interface CurveRows {
  readonly frame: Frame;
  /** Of the points that were asked for, which come first. */
  readonly count: number;
  /** In the mean, of each of the other rows. There are none if the curve is not centred. */
  readonly shares: readonly number[];
}

/** `points` has a list for each axis, with dates as days. Other columns are held at their typical values. */
export function rowsAlong(curve: Curve, points: readonly (readonly number[])[]): CurveRows {
  const { frame: fitted } = curve.source;
  const axes = curve.axes.map((name) => readingOf(fitted, name).value as Vector);
  const { rows, shares } = curve.multiplier ? { rows: [], shares: [] } : rowsOfMean(curve, axes);
  function cellsIn(name: string): Cell | Cell[] {
    const axis = curve.axes.indexOf(name);
    if (axis < 0)
      return cellAt(fitted, name, curve.by?.columns.includes(name) ? curve.by.row : typicalRow(fitted, name));
    const { kind, values } = axes[axis];
    return [...points[axis], ...rows.map((row) => values[row])].map((x) =>
      kind === 'dates' ? dateOf(x) : x,
    );
  }
  const names = new Set(fitted.columnsRead().map(({ name }) => name));
  const columns = columnsIn(
    'the curve',
    lazily([...names].map((name) => [name, () => cellsIn(name)] as const)),
  );
  const count = points[0].length;
  return { frame: new Frame(columns, count + rows.length, fitted), count, shares };
}
