/** Linear algebra on stacks of matrices. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, gather, map, matrixOp, reduce, reshape, sequence, slice } from '../../trace/primitives.js';
import { and, below, inEachGroup } from './logic.js';
import type { Tensors } from './problem.js';

export const dimensions = (x: Tensor): [number, number, number] => x.shape as [number, number, number];

/** One number for each entry of the first axis. */
export const groupSums = (x: Tensor): Tensor => reduce('add', x, [...x.shape.keys()].slice(1));

/** As a column. */
export function diagonalOf(x: Tensor): Tensor {
  const [count, n] = dimensions(x);
  return reshape(slice(reshape(x, [count, n * n]), 1, 0, n, n + 1), [count, n, 1]);
}

/** The last two have an entry per group. */
type Factorisation = Tensors<'factor' | 'succeeded' | 'logDet'>;

/** The Cholesky factor of X + shift × I. */
export function cholesky(x: Tensor, shift: number): Factorisation {
  const [factor] = matrixOp('Cholesky', [x], { shift });
  const pivots = diagonalOf(factor);
  return { factor, succeeded: inEachGroup(below(0, pivots)), logDet: groupSums(pivots.abs().log()).mul(2) };
}

export const pivotedRoot = (x: Tensor): Tensor => matrixOp('PivotedCholesky', [x])[0];

/** L⁻¹X */
export const forwardSolve = (l: Tensor, x: Tensor): Tensor => matrixOp('TriangularSolve', [l, x])[0];

/** (LLᵀ)⁻¹X */
export const choleskySolve = (l: Tensor, x: Tensor): Tensor =>
  matrixOp('TriangularSolve', [flip(l), forwardSolve(l, x)], { upper: true })[0];

/** K⁻¹X for a symmetric K, with derivatives of every order. It has succeeded where K is positive definite. */
export function positiveSolve(K: Tensor, x: Tensor): Tensors<'solution' | 'succeeded'> {
  const { factor, succeeded } = cholesky(K, 0);
  return { solution: matrixOp('PositiveSolve', [K, factor, x])[0], succeeded };
}

/** The LU factors of X + I. It has succeeded where the determinant is positive. */
export function luOfIdentityPlus(x: Tensor): Factorisation & Tensors<'rowOrder'> {
  const [factor, rowOrder] = matrixOp('Lu', [x], { shift: 1 });
  const [count, n] = dimensions(x);
  const pivots = diagonalOf(factor);
  const evenNegatives = groupSums(below(pivots, 0)).mod(2).mul(-2).add(1);
  const sign = reshape(slice(rowOrder, 2, n, 1), [count]).mul(evenNegatives);
  const usable = inEachGroup(and(map('isFinite', pivots), below(0, pivots.abs())));
  return { factor, rowOrder, succeeded: and(usable, below(0, sign)), logDet: groupSums(pivots.abs().log()) };
}

/** Row i of the result is row `order[i]`, in each matrix. */
export function permuteRows(x: Tensor, order: Tensor): Tensor {
  const [count, n, columns] = dimensions(x);
  const rows = slice(order, 2, 0, n).add(reshape(sequence(count, 0, n), [count, 1, 1]));
  const permuted = gather(reshape(x, [count * n, columns]), reshape(rows, [count * n]), 0);
  // A barrier, so that rows are copied whole even if the reader wants columns.
  return map('barrier', reshape(permuted, x.shape));
}

export function luSolve({ factor, rowOrder }: Tensors<'factor' | 'rowOrder'>, x: Tensor): Tensor {
  const [half] = matrixOp('TriangularSolve', [factor, permuteRows(x, rowOrder)], { unitDiagonal: true });
  return matrixOp('TriangularSolve', [factor, half], { upper: true })[0];
}
