/** The symbolic analysis of one pattern of Q + MᵀWM, and the sparse ops on matrices of that pattern. */
import type { Tensor } from '@tensorflow/tfjs';
import { graphOf } from '../../../kernels/sparse/graph.js';
import { pairsIn, range, type Runs } from '../../../kernels/sparse/indices.js';
import { checkCount, FEWER_READS, TooLarge, type Sparse } from '../../../kernels/sparse/matrix.js';
import { bestElimination } from '../../../kernels/sparse/ordering.js';
import { packed } from '../../../kernels/sparse/routines.js';
import { supernodesOf, type Supernodes } from '../../../kernels/sparse/supernodes.js';
import { once } from '../../support/once.js';
import { matrixOp, reshape } from '../../trace/primitives.js';
import { tableOf, take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { Arranged } from './arranged.js';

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
  /** Entries that are already summed; and where Q's lie in the factor, followed by where they do. */
  readonly added?: { readonly values: Tensor; readonly positions: Tensor };
}

const LESS_FILL =
  'The fields and the observations link too many latent values to each other. Use fewer, or a coarser grid.';

export function checkedPairsIn(cliques: readonly Runs[]): number {
  const pairs = cliques.reduce((total, runs) => total + pairsIn(runs), 0);
  checkCount(pairs, 'The list of latent values that are read together', FEWER_READS);
  return pairs;
}

export class SparseCholesky extends Arranged {
  readonly work: number;
  readonly entries: number;
  readonly supernodes: Supernodes;
  /** Where Q's entries, and the pivots before the tail, lie in the factor. */
  readonly positions: () => Int32Array;
  private readonly pivots: () => Int32Array;
  private readonly table = integers(() => this.supernodes.table());
  private readonly packedPositions = integers(() => this.positions());

  /**
   * Each clique is the columns that one block of M uses. The elements in `tail` come last, and are not eliminated. It
   * throws if it finds no order that takes at most `mostWork`.
   */
  constructor(precision: Sparse<unknown>, cliques: readonly Runs[], tail: Int32Array, mostWork = Infinity) {
    const size = precision.width;
    const pairs = checkedPairsIn(cliques);
    const whole = { starts: Int32Array.of(0, tail.length), members: tail };
    const elimination = bestElimination(graphOf(size, precision, [...cliques, whole]), tail, mostWork);
    if (!elimination) throw new TooLarge('The sparse Cholesky factor would take too long.');
    checkCount(elimination.entries, 'The sparse Cholesky factor', LESS_FILL);
    const supernodes = supernodesOf(elimination, tail.length);
    checkCount(supernodes.shape.size, 'The sparse Cholesky factor', LESS_FILL);
    super(precision, elimination.order);
    this.supernodes = supernodes;
    this.work = elimination.work + pairs;
    this.entries = elimination.entries + pairs;
    this.positions = once(() => supernodes.positionsOf(this.halves));
    const eliminated = range(size - tail.length);
    this.pivots = once(() => supernodes.positionsOf({ rows: eliminated, columns: eliminated }));
  }

  /** L, and its diagonal before the tail, which is not positive where the matrix is not definite. */
  factorise(values: Tensor, gram?: Gram): { factor: Tensor; pivots: Tensor } {
    const all = gram?.added ? concat([values, gram.added.values], 0) : values;
    const positions = gram?.added?.positions ?? this.packedPositions();
    const operands = [this.table(), asStack(all), positions, ...(gram?.operands ?? [])];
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
