/** v in the order that a solver wants, and Q's values there. */
import type { Tensor } from '@tensorflow/tfjs';
import { inverseOf, range } from '../../../kernels/sparse/indices.js';
import type { Sparse } from '../../../kernels/sparse/matrix.js';
import { once } from '../../support/once.js';
import { sumAt, tableOf, take, times, transposeTimes } from '../../trace/sparse.js';

export abstract class Arranged {
  readonly size: number;
  /** The place of each element in the order. All else here is in that order. */
  readonly places: Int32Array;
  /** About how many operations it takes to solve once with a new matrix, and how many numbers that visits. */
  abstract readonly work: number;
  abstract readonly entries: number;
  /** Q's lower triangle, whose values are ½ on the diagonal and otherwise 1; and which of them are on it. */
  readonly halves: Sparse;
  private readonly diagonalEntries: Int32Array;
  private readonly entryOnDiagonal = once(() => {
    const entries = new Int32Array(this.size);
    for (const e of this.diagonalEntries) entries[this.halves.rows[e]] = e;
    return entries;
  });

  constructor(precision: Sparse<unknown>, order: Int32Array) {
    const size = (this.size = precision.width);
    this.places = inverseOf(order);
    const rows = this.placesOf(precision.rows);
    const columns = this.placesOf(precision.columns);
    const values = new Float64Array(rows.length).map((_, e) => (rows[e] === columns[e] ? 0.5 : 1));
    this.halves = { height: size, width: size, rows, columns, values };
    this.diagonalEntries = range(rows.length).filter((e) => values[e] < 1);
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
}
