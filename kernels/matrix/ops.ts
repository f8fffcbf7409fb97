/**
 * The custom ops. Operands and results are stacks of matrices, `[count, rows, columns]`. The blocks of a
 * block-diagonal stack `[count, n, n]` are held as `[count × n / m, m, m]`.
 */
import type { Shape } from '../memory.js';
import type { FactorShape } from '../sparse/supernodes.js';
import { cholesky, choleskyInverse, lu, pivotedCholesky, solveLower, symmetricProduct } from './blocked.js';
import { ABREAST, copy, product, type Routine, type Tiling } from './routines.js';
import { cut, inBands, inGroups, rotated, transposed, upsideDown, type Stack } from './stack.js';

/** Some rows of a sparse matrix that follow each other, with their entries in all and the most in one. */
export interface Level {
  readonly first: number;
  readonly count: number;
  readonly terms: number;
  readonly longest: number;
}

export interface MatrixAttributes {
  /** Factorise A + shift × I. */
  readonly shift?: number;
  /** The product is known to be symmetric, which halves the work. */
  readonly symmetric?: boolean;
  /** The second factor is lower triangular. */
  readonly triangular?: boolean;
  /** The precision of the entries, if it is coarser than the backend's. */
  readonly epsilon?: number;
  readonly upper?: boolean;
  readonly unitDiagonal?: boolean;
  /** Multiply by the blocks on the right, not the left. */
  readonly right?: boolean;
  readonly blockSize?: number;
  /** The length of the longest segment, if it is known. */
  readonly longest?: number;
  readonly levels?: readonly Level[];
  /** For the sparse ops: the factor's layout, and how many blocks of rows have pairs. */
  readonly factor?: FactorShape;
  readonly blocks?: number;
  /** The length of a sparse op's result, where its operands do not show that. */
  readonly size?: number;
}

export interface MatrixOp {
  readonly operands: readonly string[];
  results(operands: readonly Shape[], attributes: MatrixAttributes): Shape[];
  workspace?(operands: readonly Shape[], attributes: MatrixAttributes): Shape[];
  /** `written` holds the results and then the workspace. */
  plan(operands: Stack[], written: Stack[], attributes: MatrixAttributes, tiling: Tiling): Routine[];
}

const likeFirst = ([a]: readonly Shape[]): Shape[] => [a];
const likeSecond = ([, b]: readonly Shape[]): Shape[] => [b];

const definitions = {
  MatMul: {
    operands: ['a', 'b'],
    results: ([a, b]) => [[a[0], a[1], b[2]]],
    plan: ([a, b], [c], { symmetric, triangular }) =>
      symmetric ? symmetricProduct(c, a, b, triangular) : [product(c, a, b, triangular ? { band: 0 } : {})],
  },

  /** Lower triangular. A matrix that is not positive definite gets a negative entry on its diagonal. */
  Cholesky: {
    operands: ['a'],
    results: likeFirst,
    plan: ([a], [l], { shift }, tiling) => [
      copy(l, a, 'lower', shift),
      ...cholesky(l, tiling),
      ...(l.rows > tiling.tile ? [copy(l, l, 'lower')] : []),
    ],
  },

  /** (LLᵀ)⁻¹ from L. */
  CholeskyInverse: {
    operands: ['l'],
    results: likeFirst,
    workspace: likeFirst,
    plan: ([l], [inverse, work], _, tiling) => [...choleskyInverse(l, inverse, work, tiling)],
  },

  /**
   * C with CCᵀ = A for positive semi-definite A, whose columns past the rank are zero; and the order of its rows in
   * which it is lower triangular.
   */
  PivotedCholesky: {
    operands: ['a'],
    results: ([a]) => [a, [a[0], 1, a[1]]],
    workspace: ([a]) => [a, [a[0], 5, a[1]]],
    plan: ([a], [root, pivots, residual, diagonals], { epsilon = 0 }, tiling) => [
      copy(residual, a),
      ...pivotedCholesky({ residual, root, pivots, diagonals, epsilon }, tiling),
    ],
  },

  /** L and U packed together; and the source of each row, followed by the sign of that permutation. */
  Lu: {
    operands: ['a'],
    results: ([a]) => [a, [a[0], 1, a[1] + 1]],
    plan: ([a], [packed, order], { shift }, tiling) => [
      copy(packed, a, 'all', shift),
      ...lu(packed, order, tiling),
    ],
  },

  /** A⁻¹B, reading one triangle of A. */
  TriangularSolve: {
    operands: ['a', 'b'],
    results: likeSecond,
    plan: ([a, b], [x], { upper, unitDiagonal }, tiling) => [
      copy(x, b),
      ...solveLower(upper ? rotated(a) : a, upper ? upsideDown(x) : x, tiling, unitDiagonal),
    ],
  },

  /** A⁻¹B from A's Cholesky factor. A itself is not read, and is there to take the gradient. */
  PositiveSolve: {
    operands: ['a', 'l', 'b'],
    results: ([, , b]) => [b],
    plan: ([, l, b], [x], _, tiling) => [
      copy(x, b),
      ...solveLower(l, x, tiling),
      ...solveLower(rotated(transposed(l)), upsideDown(x), tiling),
    ],
  },

  /** S with SSᵀ = W, block by block, once W's negative eigenvalues are set to zero. */
  BlockRoot: {
    operands: ['blocks'],
    results: likeFirst,
    workspace: ([blocks]) => [[blocks[0], 1, 1]],
    plan: ([blocks], [a, shifts]) => [
      copy(a, blocks),
      // Jacobi converges quadratically, and one rotation settles a 2 × 2 block.
      { kind: 'positiveRoot', a, shifts, sweeps: a.rows <= 2 ? 1 : 5 + Math.ceil(Math.log2(a.rows)) },
    ],
  },

  /** WX, or XW, without forming W. */
  BlockProduct: {
    operands: ['blocks', 'x'],
    results: likeSecond,
    plan: ([blocks, x], [y], { right }) => {
      const w = inGroups(blocks, x.count);
      const columnBands = (a: Stack): Stack => transposed(inBands(transposed(a), w.rows));
      return [
        right
          ? product(columnBands(y), columnBands(x), w)
          : product(inBands(y, w.rows), w, inBands(x, w.rows)),
      ];
    },
  },

  /** The diagonal blocks of XYᵀ, without forming the rest. */
  DiagonalBlocks: {
    operands: ['x', 'y'],
    results: ([[count, rows]], { blockSize = 1 }) => [[(count * rows) / blockSize, blockSize, blockSize]],
    plan: ([x, y], [blocks]) => [
      product(inGroups(blocks, x.count), inBands(x, blocks.rows), transposed(inBands(y, blocks.rows))),
    ],
  },

  /** For many small normal distributions, the last variable given the others: see the routine. */
  LastGivenOthers: {
    operands: ['below', 'variances', 'values'],
    results: ([, [, k, columns]]) => [[1, 2 * k + 2, columns]],
    workspace: ([[, pairs], [, k, columns]]) => [[1, pairs + 3 * k, Math.max(columns, ABREAST)]],
    plan: ([below, variances, values], [result, work]) => [
      { kind: 'lastGivenOthers', below, variances, values, result, work },
    ],
  },

  /** Sums of rows in a fixed order: the transpose of a gather, with no atomics. */
  SegmentSum: {
    operands: ['x', 'starts', 'members'],
    results: ([x, starts]) => [[x[0], starts[2] - 1, x[2]]],
    plan: ([from, starts, members], [to], { longest = members.columns }) => [
      { kind: 'segmentSum', from, to, starts, members, longest },
    ],
  },

  /** X − EY, for a sparse E that is given row by row. */
  LessSparseProduct: {
    operands: ['x', 'y', 'starts', 'members', 'weights'],
    results: likeFirst,
    plan: ([x, from, starts, members, weights], [to], { longest = members.columns }) => [
      copy(to, x),
      { kind: 'segmentSum', from, to, starts, members, weights, longest },
    ],
  },

  /** (I + E)⁻¹X, for such an E whose rows in each of the `levels` read only those of earlier ones. */
  SparseSubstitution: {
    operands: ['x', 'starts', 'members', 'weights'],
    results: likeFirst,
    plan: ([x, starts, members, weights], [y], { levels = [] }) => [
      copy(y, x),
      ...levels.map(({ first, count, terms, longest }): Routine => ({
        kind: 'segmentSum',
        from: y,
        to: cut(y, first, 0, count, y.columns),
        starts: cut(starts, 0, first, 1, count + 1),
        members,
        weights,
        terms,
        longest,
      })),
    ],
  },
} satisfies Record<string, MatrixOp>;

export type MatrixOpName = keyof typeof definitions;

export const MATRIX_OPS: Record<MatrixOpName, MatrixOp> = definitions;
