/** The symbolic analysis of one pattern of Q + MᵀWM, and the sparse ops on matrices of that pattern. */
import type { Tensor } from '@tensorflow/tfjs';
import { graphOf } from '../../../kernels/sparse/graph.js';
import { inverseOf, pairsIn, range, type Runs } from '../../../kernels/sparse/indices.js';
import { checkCount, FEWER_READS, type Sparse } from '../../../kernels/sparse/matrix.js';
import { bestElimination } from '../../../kernels/sparse/ordering.js';
import { packed } from '../../../kernels/sparse/routines.js';
import { supernodesOf, type Supernodes } from '../../../kernels/sparse/supernodes.js';
import { once } from '../../support/once.js';
import { matrixOp, reshape } from '../../trace/primitives.js';
import { sumAt, tableOf, take, times, transposeTimes } from '../../trace/sparse.js';

export const asStack = (x: Tensor): Tensor => reshape(x, x.rank === 2 ? [1, ...x.shape] : [1, 1, x.size]);

/** Integers for a sparse op, which are worked out when they are first needed. */
export function integers(make: () => Int32Array): () => Tensor {
  const doubles = once(() => packed(make()));
  return () => asStack(tableOf(doubles()));
}

/** The operands and attributes that add MᵀWM to a matrix. */
export interface Gram {
  readonly operands: readonly Tensor[];
  readonly blocks: number;
}

const LESS_FILL =
  'The fields and the observations link too many latent values to each other. Use fewer, or a coarser grid.';

export class SparseCholesky {
  readonly size: number;
  /** The place of each element in the order of elimination. All else here is in that order. */
  readonly places: Int32Array;
  /** About how many operations a factorisation takes, and how many entries its result has. */
  readonly work: number;
  readonly entries: number;
  readonly supernodes: Supernodes;
  /** Q's lower triangle, whose values are ½ on the diagonal and otherwise 1; and which of them are on it. */
  readonly halves: Sparse;
  private readonly diagonalEntries: Int32Array;
  /** Where Q's entries, and the pivots before the tail, lie in the factor. */
  readonly positions: () => Int32Array;
  private readonly pivots: () => Int32Array;
  private readonly entryOnDiagonal = once(() => {
    const entries = new Int32Array(this.size);
    for (const e of this.diagonalEntries) entries[this.halves.rows[e]] = e;
    return entries;
  });
  private readonly table = integers(() => this.supernodes.table());
  private readonly packedPositions = integers(() => this.positions());

  /** Each clique is the columns that one block of M uses. The elements in `tail` come last, and are not eliminated. */
  constructor(precision: Sparse<unknown>, cliques: readonly Runs[], tail: Int32Array) {
    const size = (this.size = precision.width);
    const pairs = cliques.reduce((total, runs) => total + pairsIn(runs), 0);
    checkCount(pairs, 'The list of latent values that are read together', FEWER_READS);
    const whole = { starts: Int32Array.of(0, tail.length), members: tail };
    const elimination = bestElimination(graphOf(size, precision, [...cliques, whole]), tail);
    checkCount(elimination.entries, 'The sparse Cholesky factor', LESS_FILL);
    const supernodes = (this.supernodes = supernodesOf(elimination, tail.length));
    checkCount(supernodes.shape.size, 'The sparse Cholesky factor', LESS_FILL);
    this.work = elimination.work + pairs;
    this.entries = elimination.entries + pairs;
    this.places = inverseOf(elimination.order);
    const [rows, columns] = [precision.rows, precision.columns].map((elements) => this.placesOf(elements));
    const values = new Float64Array(rows.length).map((_, e) => (rows[e] === columns[e] ? 0.5 : 1));
    this.halves = { height: size, width: size, rows, columns, values };
    this.diagonalEntries = range(rows.length).filter((e) => values[e] < 1);
    this.positions = once(() => supernodes.positionsOf(this.halves));
    const eliminated = range(size - tail.length);
    this.pivots = once(() => supernodes.positionsOf({ rows: eliminated, columns: eliminated }));
  }

  placesOf(elements: Int32Array): Int32Array {
    return elements.map((element) => this.places[element]);
  }

  /** Qx, from the values of Q. */
  timesPrecision(values: Tensor, x: Tensor): Tensor {
    const half = { ...this.halves, values: values.mul(tableOf(this.halves.values)) };
    return times(half, x).add(transposeTimes(half, x));
  }

  diagonalOf(values: Tensor): Tensor {
    const { diagonalEntries, halves, size } = this;
    return sumAt(
      take(values, diagonalEntries),
      diagonalEntries.map((e) => halves.rows[e]),
      size,
    );
  }

  /** Q's values, with a vector added to its diagonal. */
  plusDiagonal(values: Tensor, added: Tensor): Tensor {
    return values.add(sumAt(added, this.entryOnDiagonal(), values.size));
  }

  /** L, and its diagonal before the tail, which is not positive where the matrix is not definite. */
  factorise(values: Tensor, gram?: Gram): { factor: Tensor; pivots: Tensor } {
    const operands = [this.table(), asStack(values), this.packedPositions(), ...(gram?.operands ?? [])];
    const [factor] = matrixOp('SparseCholesky', operands, {
      factor: this.supernodes.shape,
      blocks: gram?.blocks,
    });
    return { factor, pivots: this.pivotsOf(factor) };
  }

  pivotsOf(factor: Tensor): Tensor {
    return take(factor, this.pivots());
  }

  /** L⁻¹x or L⁻ᵀx, for each row x. L is taken to be the identity in the tail. */
  solve(factor: Tensor, x: Tensor, upper: boolean): Tensor {
    const attributes = { factor: this.supernodes.shape, upper };
    return reshape(matrixOp('SparseSolve', [this.table(), factor, asStack(x)], attributes)[0], x.shape);
  }

  /** The inverse where L has entries, given its part in the tail. */
  selectedInverse(factor: Tensor, tail?: Tensor): Tensor {
    const operands = [this.table(), factor, ...(tail ? [tail] : [])];
    return matrixOp('SelectedInverse', operands, { factor: this.supernodes.shape })[0];
  }
}
