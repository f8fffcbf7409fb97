/** The matrix ops on stacks `[count, rows, columns]`, with the same conventions for failure as the other backends. */
import * as tf from '@tensorflow/tfjs';
import { onBackend } from '../engine.js';
import { float64Device } from '../float64/device.js';
import type { MatrixAttributes, MatrixOpName } from '../matrix/ops.js';
import { MATRIX_OPS } from '../matrix/ops.js';
import type { Native } from './native.js';

type Tensor = tf.Tensor;
type Rule = (native: Native, operands: readonly Tensor[], attributes: MatrixAttributes) => Tensor[];

/** Leading axes of extent 1 broadcast. */
export const product = (native: Native, a: Tensor, b: Tensor, flipA = false, flipB = false): Tensor =>
  native.op('BatchMatMulV2', [a, b], { adj_x: flipA, adj_y: flipB });

function withDiagonal(native: Native, a: Tensor, change: (diagonal: Tensor) => Tensor): Tensor {
  return native.op('MatrixSetDiag', [a, change(native.op('MatrixDiagPart', [a]))]);
}

const onHost = (native: Native, f: (x: number) => number) => (x: Tensor) =>
  native.floats(native.valuesOf(x).map(f), x.shape);

const shifted = (native: Native, a: Tensor, shift = 0): Tensor =>
  shift === 0
    ? a
    : withDiagonal(
        native,
        a,
        onHost(native, (x) => x + shift),
      );

/** Some versions throw on a zero pivot. Whoever made the factor has already marked it as failed. */
function solve(
  native: Native,
  a: Tensor,
  b: Tensor,
  { upper = false, unitDiagonal }: MatrixAttributes,
): Tensor {
  const usable = withDiagonal(
    native,
    a,
    onHost(native, (x) => (unitDiagonal || !x ? 1 : x)),
  );
  return native.op('MatrixTriangularSolve', [usable, b], { lower: !upper, adjoint: false });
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
  (native, operands) => {
    const { backend } = float64Device();
    const results = onBackend('float64', backend, () => {
      const inputs = operands.map((x) =>
        tf.engine().makeTensor(native.valuesOf(x), x.shape, 'float32', backend),
      );
      const named = Object.fromEntries(MATRIX_OPS[name].operands.map((operand, i) => [operand, inputs[i]]));
      return tf.engine().runKernel<Tensor[]>(`Laplace${name}`, named, { epsilon: 2 ** -23 });
    });
    return results.map((result) => native.floats(result.dataSync(), result.shape));
  };

/** The native op throws for the whole stack if one matrix is singular, so then they are taken in halves. */
function factoriseLu(native: Native, a: Tensor): Tensor[] {
  const [count, n] = a.shape;
  try {
    const [packed, permutation] = native.several(2, 'Lu', [a], { T: 'float', output_idx_type: 'int' });
    const rows = native.valuesOf(permutation);
    const orders = Array.from({ length: count }, (_, i) => rows.subarray(i * n, (i + 1) * n));
    return [
      packed,
      native.floats(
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
    return first.map((part, i) =>
      native.op('ConcatV2', [part, second[i], native.integers([0], [])], { N: 2, Tidx: 'int' }),
    );
  }
}

/** Adds up the rows of each matrix by their segments. */
export function segmentSum(native: Native, x: Tensor, segments: Tensor, count: number): Tensor {
  const inputs = [native.transpose(x, [1, 0, 2]), segments, native.integers([count], [])];
  return native.transpose(
    native.op('UnsortedSegmentSum', inputs, { Tindices: 'int', Tnumsegments: 'int' }),
    [1, 0, 2],
  );
}

const bands = (native: Native, x: Tensor, m: number): Tensor =>
  native.reshape(x, [-1, m, x.shape[2] as number]);

export const NATIVE_MATRIX_OPS: Record<MatrixOpName, Rule> = {
  MatMul: (native, [a, b]) => [product(native, a, b)],

  // The native op fills a matrix that is not positive definite with NaN.
  Cholesky(native, [a], { shift }) {
    const factor = native.op('Cholesky', [shifted(native, a, shift)]);
    return [
      withDiagonal(
        native,
        factor,
        onHost(native, (x) => (Number.isFinite(x) ? x : -1)),
      ),
    ];
  },

  CholeskyInverse(native, [l]) {
    const inverse = solve(
      native,
      l,
      withDiagonal(
        native,
        native.op('ZerosLike', [l]),
        onHost(native, () => 1),
      ),
      {},
    );
    return [product(native, inverse, inverse, true)];
  },

  PivotedCholesky: inWebAssembly('PivotedCholesky'),
  BlockRoot: inWebAssembly('BlockRoot'),
  Lu: (native, [a], { shift }) => factoriseLu(native, shifted(native, a, shift)),
  TriangularSolve: (native, [a, b], attributes) => [solve(native, a, b, attributes)],

  BlockProduct(native, [blocks, x], { right = false }) {
    const flipped = (y: Tensor): Tensor => (right ? native.transpose(y, [0, 2, 1]) : y);
    const rows = flipped(x);
    return [
      flipped(
        native.reshape(
          product(native, blocks, bands(native, rows, blocks.shape[1] as number), right),
          rows.shape,
        ),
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
