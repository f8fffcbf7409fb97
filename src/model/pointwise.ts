/**
 * A prediction must not depend on the other points asked for, as it does if a function centres or scales its data.
 * Such a function gives a point another value once more points are appended, and that is what is tested here.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { sameShape } from '../graph/node.js';
import type { Dataset, Entry } from './data.js';

/** The entries that both have, one after the other. Settings, and entries of another form, are the first's. */
function appended(first: Dataset, second: Dataset): Dataset {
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

/** Whether every finite one of `some` is among `all`, but for rounding. Their order may be any. */
function areAmong(some: Float64Array, all: Float64Array): boolean {
  const [wanted, found] = [some, all].map((values) => values.filter(Number.isFinite).sort());
  const tolerance = 1e-9 * Math.max(Math.abs(wanted[0]), Math.abs(wanted[wanted.length - 1]));
  let next = 0;
  return wanted.every((value) => {
    while (found[next] < value - tolerance) next++;
    return found[next] <= value + tolerance;
  });
}

/** `valuesFor` gives a function's constant result for a data set. Must be called within a trace. */
export function checkPointwise(
  name: string,
  at: Dataset,
  data: Dataset,
  valuesFor: (points: Dataset) => Tensor,
): void {
  const own = new Map(
    [...at].map(([key, entry]) => [key, entry.shape.length > 0 ? (data.get(key) ?? entry) : entry]),
  );
  const isStable = (first: Dataset, second: Dataset): boolean => {
    const [alone, together] = [first, appended(first, second)].map((points) => valuesFor(points).dataSync());
    return areAmong(Float64Array.from(alone), Float64Array.from(together));
  };
  try {
    if (isStable(at, own) && isStable(own, at)) return;
  } catch {
    // A function that takes only one size of data cannot be tested in this way.
    return;
  }
  throw new RangeError(
    `${name} gives a point in \`at\` a value that depends on the other points, as it does if it centres or scales by ` +
      'd.x.mean() or the like. Work that number out from the training data, and put it in `data` as a scalar, which ' +
      'predictions keep.',
  );
}
