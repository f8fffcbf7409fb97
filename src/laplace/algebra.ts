/** Linear algebra on stacks of matrices, and on the blocks of block-diagonal ones. */
import type * as tf from '@tensorflow/tfjs';
import {
  add,
  fill,
  flip,
  gather,
  map,
  matMul,
  matrixOp,
  mul,
  reduce,
  reshape,
  sequence,
  slice,
} from '../trace/primitives.js';
import { and, below, inEachGroup } from './logic.js';

type Tensor = tf.Tensor;

export const dimensions = (x: Tensor): [number, number, number] => x.shape as [number, number, number];

/** One number per matrix. */
export const groupSums = (x: Tensor): Tensor => reduce('add', x, [1, 2]);

/** As a column. */
export function diagonalOf(x: Tensor): Tensor {
  const [count, n] = dimensions(x);
  return reshape(slice(reshape(x, [count, n * n]), 1, 0, n, n + 1), [count, n, 1]);
}

/** XY, where that is symmetric. */
export const symmetricProduct = (x: Tensor, y: Tensor): Tensor =>
  matrixOp('MatMul', [x, y], { symmetric: true })[0];

export interface Factorisation {
  readonly factor: Tensor;
  /** These have an entry per group. */
  readonly succeeded: Tensor;
  readonly logDet: Tensor;
}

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

/** The LU factors of X + I. It has succeeded where the determinant is positive. */
export function lu(x: Tensor): Factorisation & { rowOrder: Tensor } {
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
  const rows = add(slice(order, 2, 0, n), reshape(sequence(count, 0, n), [count, 1, 1]));
  // Held, so that rows are copied whole even if the reader wants columns.
  return map(
    'hold',
    reshape(gather(reshape(x, [count * n, columns]), reshape(rows, [count * n]), 0), x.shape),
  );
}

export function luSolve(factor: Tensor, rowOrder: Tensor, x: Tensor): Tensor {
  const [half] = matrixOp('TriangularSolve', [factor, permuteRows(x, rowOrder)], { unitDiagonal: true });
  return matrixOp('TriangularSolve', [factor, half], { upper: true })[0];
}

// Blocks of one are elementwise factors, which fuse with their neighbours.
const isDiagonal = (blocks: Tensor): boolean => blocks.shape[1] === 1;

/** WX */
export const blocksTimes = (blocks: Tensor, x: Tensor): Tensor =>
  isDiagonal(blocks) ? mul(reshape(blocks, x.shape.with(2, 1)), x) : matrixOp('BlockProduct', [blocks, x])[0];

/** XW */
export const timesBlocks = (x: Tensor, blocks: Tensor): Tensor =>
  isDiagonal(blocks)
    ? mul(x, reshape(blocks, x.shape.with(1, 1)))
    : matrixOp('BlockProduct', [blocks, x], { right: true })[0];

/** The m × m diagonal blocks of XYᵀ. */
export const blocksOfProduct = (x: Tensor, y: Tensor, m: number): Tensor =>
  m === 1
    ? reshape(reduce('add', mul(x, y), [2]), [x.shape[0] * (x.shape[1] as number), 1, 1])
    : matrixOp('DiagonalBlocks', [x, y], { blockSize: m })[0];

/** The m × m diagonal blocks of X. */
export function blocksOf(x: Tensor, m: number): Tensor {
  const [count, n] = dimensions(x);
  const rows = reshape(x, [count, n / m, m, n / m, m]).transpose([0, 1, 3, 2, 4]);
  const blocks = slice(reshape(rows, [count, (n / m) ** 2, m, m]), 1, 0, n / m, n / m + 1);
  return reshape(blocks, [(count * n) / m, m, m]);
}

/** The block-diagonal matrices, in full, shaped like `like`. */
export function expandBlocks(blocks: Tensor, like: Tensor): Tensor {
  const [count, n] = dimensions(like);
  const m = blocks.shape[1] as number;
  // A zero that depends on the proposal, or the mask would be folded into a stored n × n constant.
  const corner = reshape(slice(reshape(like, [like.size]), 0, 0, 1), []);
  const rows = add(sequence(n / m), below(corner, corner));
  const onDiagonal = map('equal', reshape(rows, [n / m, 1, 1, 1]), reshape(sequence(n / m), [n / m, 1]));
  return reshape(map('select', onDiagonal, reshape(blocks, [count, n / m, m, 1, m]), 0), like.shape);
}

/** S with SSᵀ = W once W's negative eigenvalues are set to zero. */
export const positiveRoot = (blocks: Tensor): Tensor =>
  isDiagonal(blocks) ? blocks.maximum(0).sqrt() : matrixOp('BlockRoot', [blocks])[0];

/** SSᵀ, block by block. */
export const fromRoot = (S: Tensor): Tensor => (isDiagonal(S) ? S.square() : matMul(S, flip(S)));

export function identityLike(x: Tensor): Tensor {
  const [count, n] = dimensions(x);
  return expandBlocks(fill(1, [count * n, 1, 1]), x);
}
