/** The prior whose covariance is K₁ ⊗ K₂: C = C₁ ⊗ C₂ and Q = Q₁ ⊗ Q₂, and v obeys the constraints along both axes. */
import type { Tensor } from '@tensorflow/tfjs';
import { joined, range } from '../../../kernels/sparse/indices.js';
import {
  Entries,
  identity,
  kroneckerOf,
  stackedNumbers,
  type Sparse,
} from '../../../kernels/sparse/matrix.js';
import { take } from '../../trace/sparse.js';
import { priorOf } from './compose.js';
import type { Constraints, SparsePrior } from './prior.js';
import { checkConstraints } from './system.js';

function selected<Values>(a: Sparse<unknown>, entries: Int32Array, values: Values): Sparse<Values> {
  return { ...a, rows: entries.map((e) => a.rows[e]), columns: entries.map((e) => a.columns[e]), values };
}

function product(
  a: Sparse<Tensor>,
  b: Sparse<Tensor>,
  keeps: (row: number, column: number) => boolean = () => true,
) {
  const all = kroneckerOf(a, b);
  const kept = range(all.rows.length).filter((e) => keeps(all.rows[e], all.columns[e]));
  const [left, right] = [all.values.left, all.values.right].map((sources) => kept.map((e) => sources[e]));
  return selected(all, kept, take(a.values, left).mul(take(b.values, right)));
}

function productOfNumbers(a: Sparse, b: Sparse): Sparse {
  const {
    values: { left, right },
    ...pattern
  } = kroneckerOf(a, b);
  return { ...pattern, values: Float64Array.from(left, (e, i) => a.values[e] * b.values[right[i]]) };
}

/** Both triangles, from the lower. */
function whole(a: Sparse<Tensor>): Sparse<Tensor> {
  const below = range(a.rows.length).filter((e) => a.rows[e] !== a.columns[e]);
  const mirrored = selected(a, below, undefined);
  const values = take(a.values, joined([range(a.rows.length), below]));
  return {
    ...a,
    rows: joined([a.rows, mirrored.columns]),
    columns: joined([a.columns, mirrored.rows]),
    values,
  };
}

/** Orthonormal rows that span all that the directions do not, by Gram-Schmidt on the axes that are not pinned. */
function complementOf({ directions, pins }: Constraints, free: Int32Array): Sparse {
  const n = directions.width;
  const basis = Array.from(pins, () => new Float64Array(n));
  directions.values.forEach((value, e) => (basis[directions.rows[e]][directions.columns[e]] = value));
  const entries = new Entries();
  free.forEach((axis, row) => {
    const x = new Float64Array(n).with(axis, 1);
    for (const other of [...basis, ...basis]) {
      const overlap = other.reduce((total, value, i) => total + value * x[i], 0);
      if (overlap !== 0) other.forEach((value, i) => (x[i] -= overlap * value));
    }
    const length = Math.sqrt(x.reduce((total, value) => total + value * value, 0));
    x.forEach((value, i) => value !== 0 && entries.add(row, i, (x[i] /= length)));
    basis.push(x);
  });
  return entries.matrix(free.length, n);
}

/** The rows of R₁ ⊗ I, and of (the rest of the first space) ⊗ R₂. */
function bothConstraints(first: Constraints, second: Constraints): Constraints {
  const [n1, n2] = [first, second].map(({ directions }) => directions.width);
  const free = second.pins.length > 0 ? range(n1).filter((i) => !first.pins.includes(i)) : range(0);
  checkConstraints(first.pins.length * n2 + free.length * second.pins.length, n1 * n2);
  const rest = first.pins.length === 0 && free.length > 0 ? identity(n1) : complementOf(first, free);
  const pinned = [
    ...[...first.pins].flatMap((i, k) => Array.from(range(n2), (j) => [i * n2 + j, first.weights[k]])),
    ...[...free].flatMap((i) => Array.from(second.pins, (j, k) => [i * n2 + j, second.weights[k]])),
  ];
  return {
    directions: stackedNumbers(
      [productOfNumbers(first.directions, identity(n2)), productOfNumbers(rest, second.directions)],
      'down',
    ),
    pins: Int32Array.from(pinned, ([pin]) => pin),
    weights: Float64Array.from(pinned, ([, weight]) => weight),
  };
}

/** Neither may have a flat part, or a dense one. */
export function kroneckerOfPriors(first: SparsePrior, second: SparsePrior): SparsePrior {
  const both = [first, second];
  const [n1, n2] = both.map(({ precision }) => precision.width);
  // Each eigenvalue of one appears once for each of the other's that is not 0.
  const powers = [n2 - second.constraints.pins.length, n1 - first.constraints.pins.length];
  return priorOf(product(first.loadings, second.loadings), {
    precision: product(first.precision, whole(second.precision), (row, column) => column <= row),
    constraints: bothConstraints(first.constraints, second.constraints),
    logDet: powers[0] * first.logDet + powers[1] * second.logDet,
    determinants: both.flatMap(({ determinants }, i) =>
      determinants.map((each) => ({ ...each, power: each.power * powers[i] })),
    ),
    unsteady: range(both.some(({ unsteady }) => unsteady.length > 0) ? n1 * n2 : 0),
    untested: both.flatMap(({ untested }) => untested),
    amplifications: both.flatMap(({ amplifications }, i) =>
      amplifications.map((each) => each.mul(powers[i])),
    ),
  });
}
