/** Cubic splines, held as their values and second derivatives at the knots. */
import { bisectRight } from 'd3-array';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import type { Basis } from './basis.js';

export interface Spline {
  readonly values: ArrayLike<number>;
  readonly curvatures: ArrayLike<number>;
}

/** A column for each spline. Past the knots it goes on as a straight line. */
export function splinesAt(knots: Float64Array, splines: readonly Spline[], x: Float64Array): Float64Array[] {
  const columns = splines.map(() => new Float64Array(x.length));
  for (let row = 0; row < x.length; row++) {
    const j = bisectRight(knots, x[row], 1, knots.length - 1) - 1;
    const gap = knots[j + 1] - knots[j];
    const after = (x[row] - knots[j]) / gap;
    const before = 1 - after;
    const left = (bendOf(before) * gap * gap) / 6;
    const right = (bendOf(after) * gap * gap) / 6;
    for (let i = 0; i < splines.length; i++) {
      const { values, curvatures } = splines[i];
      columns[i][row] =
        before * values[j] + after * values[j + 1] + left * curvatures[j] + right * curvatures[j + 1];
    }
  }
  return columns;
}

/** t³ − t on the unit interval, and its tangents outside. */
function bendOf(t: number): number {
  if (t < 0) return -t;
  return t > 1 ? 2 * (t - 1) : t * t * t - t;
}

/**
 * The slope is continuous at each of the `joints` when Bγ = Dβ, for values β and second derivatives γ. The integral of the
 * squared second derivative is γᵀBγ. `size` is the number of distinct knots, so a cyclic spline's last one is its first.
 */
function continuityAt(knots: Float64Array, size: number, joints: readonly number[]) {
  const gaps = knots.slice(1).map((knot, j) => knot - knots[j]);
  const B = Matrix.zeros(size, size);
  const D = Matrix.zeros(size, size);
  const add = (matrix: Matrix, i: number, j: number, x: number): Matrix =>
    matrix.set(i, j, matrix.get(i, j) + x);
  gaps.forEach((gap, j) => {
    const ends = [j, (j + 1) % size];
    for (const i of ends)
      for (const other of ends) {
        add(B, i, other, i === other ? gap / 3 : gap / 6);
        add(D, i, other, i === other ? -1 / gap : 1 / gap);
      }
  });
  const cholesky = new CholeskyDecomposition(B.selection(joints, joints));
  const curvatures = cholesky.solve(D.subMatrixRow(joints));
  return { curvatures, roughness: cholesky.lowerTriangularMatrix.transpose().mmul(curvatures) };
}

const unit = (size: number, j: number): number[] => Array.from({ length: size }, (_, i) => Number(i === j));

/** Natural splines, each of which is 1 at one knot and 0 at the others. */
export function naturalBasis(knots: Float64Array): Basis {
  const size = knots.length;
  const { curvatures, roughness } = continuityAt(knots, size, [...knots.keys()].slice(1, -1));
  const splines = [...knots.keys()].map((j) => ({
    values: unit(size, j),
    curvatures: [0, ...curvatures.getColumn(j), 0],
  }));
  return {
    roughness,
    unpenalised: [new Float64Array(size).fill(1), knots],
    at: ({ values }) => splinesAt(knots, splines, values),
  };
}

/** The same for splines that join up smoothly where the last knot meets the first, and repeat beyond them. */
export function cyclicBasis(knots: Float64Array): Basis {
  const size = knots.length - 1;
  const distinct = [...knots.keys()].slice(0, -1);
  const { curvatures, roughness } = continuityAt(knots, size, distinct);
  const closed = (values: number[]): number[] => [...values, values[0]];
  const splines = distinct.map((j) => ({
    values: closed(unit(size, j)),
    curvatures: closed(curvatures.getColumn(j)),
  }));
  const period = knots[size] - knots[0];
  const wrapped = (x: number): number => x - period * Math.floor((x - knots[0]) / period);
  return {
    roughness,
    unpenalised: [new Float64Array(size).fill(1)],
    at: ({ values }) => splinesAt(knots, splines, values.map(wrapped)),
  };
}
