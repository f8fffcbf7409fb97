/**
 * Thin plate regression splines (Wood 2003). The full spline is Σ δⱼη(|x − xⱼ|) plus a line, where δ is orthogonal to all
 * lines, and its penalty is δᵀEδ with Eᵢⱼ = η(|xᵢ − xⱼ|). Here δ is kept to the span of E's k leading eigenvectors.
 */
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { innerProducts, weightedSums } from '../../../kernels/float64/at-once.js';
import { leadingEigenpairs } from './eigenvectors.js';
import { orthogonalised } from '../../algorithms/rows.js';
import { gramOf } from './symmetric.js';
import { dot, scaled } from '../../algorithms/vectors.js';
import { squaredDistance, type Points } from '../../laplace/vecchia/points.js';
import { range } from '../../support/arrays.js';
import type { Basis } from './basis.js';
import { splinesAt, type Spline } from './cubic.js';

/** η of the squared distance: r³/12 on a line, and r² log r in a plane, up to a constant. */
function radial(square: number, axes: number): number {
  if (axes === 1) return (square * Math.sqrt(square)) / 12;
  return square > 0 ? square * Math.log(square) : 0;
}

function radialsAt(points: Points, row: number, knots: Points): Float64Array {
  const values = new Float64Array(knots.count);
  for (let j = 0; j < knots.count; j++)
    values[j] = radial(squaredDistance(points, row, knots, j), knots.axes);
  return values;
}

const coordinateOf = ({ count, axes, values }: Points, axis: number): Float64Array =>
  new Float64Array(count).map((_, row) => values[row * axes + axis]);

/** The rows whose radial functions are held at once. */
const ROWS_AT_ONCE = 1024;

function sumsAt(points: Points, knots: Points, deltas: readonly Float64Array[]): Float64Array[] {
  const columns = deltas.map(() => new Float64Array(points.count));
  for (let first = 0; first < points.count; first += ROWS_AT_ONCE) {
    const rows = range(Math.min(ROWS_AT_ONCE, points.count - first));
    const sums = innerProducts(
      deltas,
      rows.map((row) => radialsAt(points, first + row, knots)),
    );
    columns.forEach((column, i) => column.set(sums[i], first));
  }
  return columns;
}

/** On a line the sum is a natural cubic spline, which is far quicker to evaluate. `values` are its own at the knots. */
function asSpline(knots: Float64Array, delta: Float64Array, values: Float64Array): Spline {
  const curvatures = new Float64Array(knots.length);
  let thirdDerivative = 0;
  for (let j = 1; j < knots.length - 1; j++) {
    thirdDerivative += delta[j - 1];
    curvatures[j] = curvatures[j - 1] + thirdDerivative * (knots[j] - knots[j - 1]);
  }
  return { values, curvatures };
}

/** An orthonormal basis of all that is orthogonal to the rows. It keeps near the last axes, whose eigenvalues are least. */
function complementOf(rows: readonly Float64Array[]): Float64Array[] {
  const size = rows[0].length;
  const axes = range(size).map((j) => new Float64Array(size).with(j, 1));
  const all = [...rows, ...axes.reverse()].map((image) => ({ image, source: new Float64Array(0) }));
  return orthogonalised(all)
    .slice(rows.length, size)
    .map(({ image }) => scaled(image, 1 / Math.sqrt(dot(image, image))));
}

/** An eigenvalue below this share of the first is mostly rounding. */
const LEAST_EIGENVALUE = 1e-15;

/**
 * Of k functions in all, whose lines are 0 at the centre. The knots are distinct, and on a line they are in order.
 * Undefined if rounding swamps the last functions.
 */
export function thinPlateBasis(knots: Points, k: number, centre: readonly number[]): Basis | undefined {
  const { count, axes } = knots;
  const linesAt = (points: Points): Float64Array[] => [
    new Float64Array(points.count).fill(1),
    ...centre.map((middle, axis) => coordinateOf(points, axis).map((x) => x - middle)),
  ];
  const E = range(count).map((row) => radialsAt(knots, row, knots));
  // The eigenvalues fall faster on a line.
  const pairs = leadingEigenpairs(E, k, axes === 1 ? 1.6 : 2.7);
  const vectors = pairs.map(({ vector }) => vector);
  const values = Float64Array.from(pairs, ({ value }) => value);
  if (!(Math.abs(values[k - 1]) > LEAST_EIGENVALUE * Math.abs(values[0]))) return undefined;
  const free = complementOf(linesAt(knots).map((line) => Float64Array.from(vectors, (u) => dot(u, line))));
  const deltas = weightedSums(free, vectors);

  const root = new CholeskyDecomposition(gramOf(free, values)).lowerTriangularMatrix.transpose();
  const splines =
    axes === 1
      ? weightedSums(deltas, E).map((sums, i) => asSpline(knots.values, deltas[i], sums))
      : undefined;
  return {
    roughness: Matrix.zeros(free.length, k).setSubMatrix(root, 0, 0),
    unpenalised: range(axes + 1).map((j) => new Float64Array(k).with(free.length + j, 1)),
    at: (points) => [
      ...(splines ? splinesAt(knots.values, splines, points.values) : sumsAt(points, knots, deltas)),
      ...linesAt(points),
    ],
  };
}
