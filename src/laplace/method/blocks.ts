/** Block-diagonal matrices such as W, held as their m × m blocks. */
import type { Tensor } from '@tensorflow/tfjs';
import { add, fill, flip, map, matMul, matrixOp, reshape, sequence, slice } from '../../trace/primitives.js';
import { dimensions } from './matrices.js';
import { below } from './logic.js';

// Blocks of one are elementwise factors, which fuse with their neighbours.
const isDiagonal = (blocks: Tensor): boolean => blocks.shape[1] === 1;

/** WX */
export const blocksTimes = (blocks: Tensor, x: Tensor): Tensor =>
  isDiagonal(blocks) ? reshape(blocks, x.shape.with(2, 1)).mul(x) : matrixOp('BlockProduct', [blocks, x])[0];

/** XW */
export const timesBlocks = (x: Tensor, blocks: Tensor): Tensor =>
  isDiagonal(blocks)
    ? x.mul(reshape(blocks, x.shape.with(1, 1)))
    : matrixOp('BlockProduct', [blocks, x], { right: true })[0];

/** The m × m diagonal blocks of XYᵀ. */
export const blocksOfProduct = (x: Tensor, y: Tensor, m: number): Tensor =>
  m === 1
    ? reshape(x.mul(y).sum(2), [x.shape[0] * (x.shape[1] as number), 1, 1])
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
