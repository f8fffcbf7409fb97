/** The matrix ops on stacks `[count, rows, columns]`, with the same conventions for failure as the other backends. */
import * as tf from '@tensorflow/tfjs';
import { onBackend } from '../engine.js';
import { float64Device } from '../float64/device.js';
import type { MatrixAttributes, MatrixOpName } from '../matrix/ops.js';
import { MATRIX_OPS } from '../matrix/ops.js';
import type { Native, Tensor } from './native.js';

type Rule = (native: Native, operands: readonly Tensor[], attributes: MatrixAttributes) => Tensor[];

/** Leading axes of extent 1 broadcast. */
export const product = (native: Native, a: Tensor, b: Tensor, flipA = false, flipB = false): Tensor =>
  native.op('BatchMatMulV2', [a, b], { adj_x: flipA, adj_y: flipB });

/** The same matrices if the change leaves their diagonals as they are. */
function withDiagonal(native: Native, a: Tensor, change: (entry: number) => number): Tensor {
  const diagonal = native.op('MatrixDiagPart', [a]);
  const before = native.valuesOf(diagonal);
  const after = before.map(change);
  if (after.every((entry, i) => entry === before[i])) return a;
  return native.op('MatrixSetDiag', [a, native.doubles(after, diagonal.shape)]);
}

const shifted = (native: Native, a: Tensor, shift = 0): Tensor =>
  shift === 0 ? a : withDiagonal(native, a, (x) => x + shift);

/** With `isFlipped`, the triangle is that of aᵀ. */
export function solve(
  native: Native,
  a: Tensor,
  b: Tensor,
  { upper = false, unitDiagonal }: MatrixAttributes,
  isFlipped = false,
): Tensor {
  const solved = (triangle: Tensor): Tensor =>
    native.op('MatrixTriangularSolve', [triangle, b], { lower: upper === isFlipped, adjoint: isFlipped });
  try {
    return solved(unitDiagonal ? withDiagonal(native, a, () => 1) : a);
  } catch (error) {
    // Some versions throw on a zero pivot. Whoever made the factor has already marked it as failed.
    if (!String(error).includes('not invertible')) throw error;
    return solved(withDiagonal(native, a, (x) => x || 1));
  }
}

function signOf(order: ArrayLike<number>): number {
  const seen = new Set<number>();
  let sign = 1;
  for (let start = 0; start < order.length; start++) {
    for (let i = start; !seen.has(i); i = order[i]) {
      seen.add(i);
      if (i !== start) sign = -sign;
    }
  }
  return sign;
}

/** For the ops that TensorFlow lacks, and the inputs that it throws on. */
const inWebAssembly =
  (name: MatrixOpName): Rule =>
  (native, operands, attributes) => {
    const { backend } = float64Device();
    const results: Tensor[] = [];
    onBackend('float64', backend, () =>
      tf.tidy(() => {
        const inputs = operands.map((x) =>
          tf
            .engine()
            .makeTensor(native.valuesOf(x) as unknown as Float32Array, [...x.shape], 'float32', backend),
        );
        const named = Object.fromEntries(MATRIX_OPS[name].operands.map((operand, i) => [operand, inputs[i]]));
        for (const result of tf
          .engine()
          .runKernel<tf.Tensor[]>(`Laplace${name}`, named, attributes as tf.NamedAttrMap))
          results.push(native.doubles(result.dataSync() as unknown as Float64Array, result.shape));
      }),
    );
    return results;
  };

/** For an op that takes one matrix of each operand, where the stacks have one for each proposal. */
const oneByOne =
  (rule: Rule): Rule =>
  (native, operands, attributes) => {
    const results = Array.from({ length: operands[0].shape[0] }, (_, i) => {
      const own = operands.map((x) => native.gather(x, native.positions([i]), 0));
      return rule(native, own, attributes)[0];
    });
    return [results.length > 1 ? native.concat(results, 0) : results[0]];
  };

/** The native op throws for the whole stack if one matrix is singular, so then they are taken in halves. */
function factoriseLu(native: Native, a: Tensor): Tensor[] {
  const [count, n] = a.shape;
  try {
    const [packed, permutation] = native.several(2, 'Lu', [a], { output_idx_type: 'int' });
    const rows = native.valuesOf(permutation);
    const orders = Array.from({ length: count }, (_, i) => rows.subarray(i * n, (i + 1) * n));
    return [
      packed,
      native.doubles(
        orders.flatMap((order) => [...order, signOf(order)]),
        [count, 1, n + 1],
      ),
    ];
  } catch (error) {
    if (!String(error).includes('not invertible')) throw error;
    if (count === 1) return inWebAssembly('Lu')(native, [a], {});
    const all = Array.from({ length: count }, (_, i) => i);
    const [first, second] = [all.slice(0, count >> 1), all.slice(count >> 1)].map((some) =>
      factoriseLu(native, native.gather(a, native.positions(some), 0)),
    );
    return first.map((part, i) => native.concat([part, second[i]], 0));
  }
}

/** Adds up the rows of each matrix by their segments. */
export function segmentSum(native: Native, x: Tensor, segments: Tensor, count: number): Tensor {
  const inputs = [native.transpose(x, [1, 0, 2]), segments, native.integers([count], [])];
  return native.transpose(native.op('UnsortedSegmentSum', inputs), [1, 0, 2]);
}

const bands = (native: Native, x: Tensor, m: number): Tensor => native.reshape(x, [-1, m, x.shape[2]]);

export const NATIVE_MATRIX_OPS: Record<MatrixOpName, Rule> = {
  MatMul: (native, [a, b]) => [product(native, a, b)],

  // The native op fills a matrix that is not positive definite with NaN.
  Cholesky(native, [a], { shift }) {
    const factor = native.op('Cholesky', [shifted(native, a, shift)]);
    return [withDiagonal(native, factor, (x) => (Number.isFinite(x) ? x : -1))];
  },

  CholeskyInverse(native, [l]) {
    const inverse = solve(native, l, shifted(native, native.op('ZerosLike', [l]), 1), {});
    return [product(native, inverse, inverse, true)];
  },

  PivotedCholesky: inWebAssembly('PivotedCholesky'),
  BlockRoot: inWebAssembly('BlockRoot'),
  LessSparseProduct: oneByOne(inWebAssembly('LessSparseProduct')),
  SparseSubstitution: oneByOne(inWebAssembly('SparseSubstitution')),
  LastGivenOthers: oneByOne(inWebAssembly('LastGivenOthers')),
  Lu: (native, [a], { shift }) => factoriseLu(native, shifted(native, a, shift)),
  TriangularSolve: (native, [a, b], attributes) => [solve(native, a, b, attributes)],
  PositiveSolve: (native, [, l, b]) => [solve(native, l, solve(native, l, b, {}), { upper: true }, true)],

  BlockProduct(native, [blocks, x], { right = false }) {
    const flipped = (y: Tensor): Tensor => (right ? native.transpose(y, [0, 2, 1]) : y);
    const rows = flipped(x);
    return [
      flipped(
        native.reshape(product(native, blocks, bands(native, rows, blocks.shape[1]), right), rows.shape),
      ),
    ];
  },

  DiagonalBlocks: (native, [x, y], { blockSize = 1 }) => [
    product(native, bands(native, x, blockSize), bands(native, y, blockSize), false, true),
  ],

  SegmentSum(native, [x, starts, members]) {
    const [bounds, listed] = [starts, members].map((table) => [...native.valuesOf(table)]);
    const segments = new Int32Array(listed.length);
    bounds
      .slice(1)
      .forEach((end, segment) =>
        listed.slice(bounds[segment], end).forEach((row) => (segments[row] = segment)),
      );
    return [segmentSum(native, x, native.positions(segments), bounds.length - 1)];
  },
};
