/** All that the sparse path asks of H = Q + MᵀWM, whether it has a factor or only products. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Tensors } from '../method/problem.js';
import type { Arranged } from './arranged.js';
import type { RowPattern } from './row-pattern.js';
import type { Inverse, Rows } from './rows.js';
import type { Tail } from './tail.js';

/**
 * A system makes the first, and those of the others that it needs: two for a process, three for constraints, and the last two
 * if it is iterative. V is needed only for a root of A.
 */
export type Factors = Tensors<'factor' | 'rootOfK' | 'tailFactor' | 'U1' | 'U2' | 'V' | 'scales' | 'upper'>;

/** MᵀWM, with rows that the same system has made. */
export interface Curvature extends Tensors<'M' | 'W'> {
  readonly rows: Rows;
}

/** Vectors are rows, in the order of `sparse`. */
export interface LinearSystem {
  readonly sparse: Arranged;
  readonly size: number;
  readonly tail?: Tail;
  /** The parts of its factors that a root of A needs. */
  readonly partsOfRoot: readonly (keyof Factors)[];
  /** How many more pins it can put where a factorisation fails. */
  readonly sparePins: number;

  rowsOf(pattern: RowPattern): Rows;
  /** Qv, in which the tail is standard normal. */
  timesPrecision(values: Tensor, v: Tensor): Tensor;
  /** From v to the values that M reads, which differ in the tail; and the transpose of that. */
  expand(state: Tensors, v: Tensor): Tensor;
  contract(state: Tensors, x: Tensor): Tensor;

  /** From Q's values, and with a process from `rootOfK`. `failed` is a factor of the same H, whose failed pivots get the spare pins. */
  factorise(
    state: Tensors,
    values: Tensor,
    curvature?: Curvature,
    failed?: Tensor,
  ): Factors & Tensors<'logDet' | 'definite'>;
  /** Ar, for each row r. */
  solve(factors: Factors, r: Tensor): Tensor;
  /** The same, as suits one of Newton's steps. */
  stepFor(factors: Factors, r: Tensor): Tensor;
  /** rᵀAr, for each row r. */
  varianceAlong(factors: Factors, r: Tensor): Tensor;
  /** Turns standard normal rows into rows with covariance A; and the transpose of that. */
  timesRoot(factors: Factors, z: Tensor): Tensor;
  timesRootTransposed(factors: Factors, r: Tensor): Tensor;
  /** Of the expanded v, where H has entries. */
  inverse(factors: Factors): Inverse;
  /** ∂log|H| over each of Q's values, halved. */
  slopesOfLogDet(inverse: Inverse): Tensor;
  /** About how many units of rounding there are in log|H|, given H's diagonal. */
  amplification(factors: Factors, diagonal: Tensor): Tensor;
}

/** H's diagonal, without what cancels in it. */
export const sizesOfDiagonal = (
  { sparse }: LinearSystem,
  values: Tensor,
  { rows, M, W }: Curvature,
): Tensor => sparse.diagonalOf(values).add(rows.diagonalOfGram(M, W).abs());
