/** Runs the same matrix ops with a BLAS and with our own routines. Some builds are wrong on some processors. */
import { MATRIX_OPS, type MatrixAttributes, type MatrixOpName } from '../../matrix/ops.js';
import type { Routine } from '../../matrix/routines.js';
import { cut, stackAt, transposed, type Stack } from '../../matrix/stack.js';
import { encodeProgram } from '../codegen/program.js';
import type { Heap } from '../heap.js';
import { link } from '../runner.js';
import { TILING } from '../tiling.js';
import type { Blas } from './library.js';

/** Odd, so that every kernel meets a ragged edge, and just large enough for each function and for threads to be used. */
const N = 259;
const TOLERANCE = 1e-10;

/** The first matrix in the arena is the input, and each op writes the next. */
function trial(): { steps: Routine[]; size: number } {
  let size = 0;
  const next = (rows = N, columns = N): Stack =>
    stackAt({ arena: 0, offset: (size += rows * columns) - rows * columns }, [1, rows, columns]);
  const steps: Routine[] = [];
  const op = (name: MatrixOpName, operands: Stack[], attributes: MatrixAttributes = {}): Stack => {
    const shapes = operands.map(({ rows, columns }) => [1, rows, columns]);
    const definition = MATRIX_OPS[name];
    const written = [
      ...definition.results(shapes, attributes),
      ...(definition.workspace?.(shapes, attributes) ?? []),
    ].map(([, rows, columns]) => next(rows, columns));
    steps.push(...definition.plan(operands, written, attributes, TILING));
    return written[0];
  };
  const x = next();
  const l = op('Cholesky', [op('MatMul', [x, transposed(x)], { symmetric: true })], { shift: N });
  op('CholeskyInverse', [l]);
  const [column, shallow] = [1, 5].map((columns) => cut(x, 0, 0, N, columns));
  op('MatMul', [shallow, transposed(cut(l, 0, 0, N, 5))]);
  for (const b of [x, column]) {
    op('MatMul', [l, b]);
    op('MatMul', [transposed(l), b]);
    op('TriangularSolve', [transposed(l), op('TriangularSolve', [l, b])], { upper: true });
  }
  return { steps, size };
}

export function agreesWithOurs(blas: Blas, heap: Heap): boolean {
  const { steps, size } = trial();
  const position = heap.allocate(size);
  try {
    const [theirs, ours] = [true, false].map((withBlas) => {
      const arena = heap.doubles.subarray(position, position + size).fill(NaN);
      for (let i = 0; i < N * N; i++) arena[i] = Math.sin(i * i);
      link(new WebAssembly.Module(encodeProgram({ steps }, withBlas)), heap, [position], blas)();
      return arena.slice();
    });
    for (let i = 0; i < size; i++) if (!(Math.abs(theirs[i] - ours[i]) <= TOLERANCE)) return false;
    return true;
  } finally {
    heap.release(position);
  }
}
