/**
 * A prediction must not depend on the other points asked for, as it does if a function centres or scales its data.
 * Such a function gives a point another value once more points are appended, and that is what is tested here.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { sameShape } from '../../../kernels/memory.js';
import { valuesOf } from '../../graph/evaluate.js';
import { nodeOf } from '../../trace/traced.js';
import type { Dataset, Entry } from '../spec/data.js';

/** The entries that both have, one after the other. Settings, and entries of another form, are the first's. */
export function appended(first: Dataset, second: Dataset): Dataset {
  const join = (a: Entry, b?: Entry): Entry => {
    if (
      !b ||
      a.shape.length === 0 ||
      !sameShape(a.shape.with(0, 0), b.shape.length > 0 ? b.shape.with(0, 0) : [])
    )
      return a;
    const values = new Float64Array(a.values.length + b.values.length);
    values.set(a.values);
    values.set(b.values, a.values.length);
    return { dtype: a.dtype, values, shape: a.shape.with(0, a.shape[0] + b.shape[0]) };
  };
  return new Map([...first].map(([name, entry]) => [name, join(entry, second.get(name))]));
}

const isNear = (a: number, b: number, tolerance: number): boolean =>
  Object.is(a, b) || Math.abs(a - b) <= tolerance;

const toleranceFor = (values: Float64Array): number =>
  1e-9 * values.reduce((most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most), 0);

function startsWith(all: Float64Array, some: Float64Array): boolean {
  const tolerance = toleranceFor(some);
  return some.every((value, i) => isNear(value, all[i], tolerance));
}

function includes(all: Float64Array, some: Float64Array): boolean {
  const [wanted, found] = [some, all].map((values) => values.filter(Number.isFinite).sort());
  const tolerance = toleranceFor(some);
  let next = 0;
  return wanted.every((value) => {
    while (found[next] < value - tolerance) next++;
    return isNear(value, found[next], tolerance);
  });
}

/** `resultsFor` gives a function's constant results for a data set. Must be called within a trace. */
export function checkPointwise(
  name: string,
  at: Dataset,
  data: Dataset,
  resultsFor: (points: Dataset) => Tensor[],
): void {
  const own = new Map(
    [...at].map(([key, entry]) => [key, entry.shape.length > 0 ? (data.get(key) ?? entry) : entry]),
  );
  const valuesFor = (points: Dataset): Float64Array[] => resultsFor(points).map((x) => valuesOf(nodeOf(x)));
  let results: Float64Array[][];
  try {
    results = [own, at, appended(own, own), appended(own, at), appended(at, own)].map(valuesFor);
  } catch {
    // A function that takes only one size of data cannot be tested in this way.
    return;
  }
  const [old, fresh, doubled, oldFirst, freshFirst] = results;
  const isStable = old.every((_, i) => {
    // Totals by area or the like are meant to gather several rows, and do not grow in number with them.
    if (old[i].length > 1 && doubled[i].length === old[i].length) return true;
    // Results that are not ordered point by point show it when the data are doubled, which changes no centre.
    const keeps = startsWith(doubled[i], old[i]) ? startsWith : includes;
    return keeps(oldFirst[i], old[i]) && keeps(freshFirst[i], fresh[i]);
  });
  if (isStable) return;
  throw new RangeError(
    `${name} gives a point in \`at\` a value that depends on the other points, as it does if it centres or scales by ` +
      'd.x.mean() or the like. Work that number out from the training data, and put it in `data` as a scalar, which ' +
      'predictions keep.',
  );
}
