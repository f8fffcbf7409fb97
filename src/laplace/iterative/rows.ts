/** M's products with matrices that are held as their diagonal, and their entries below it. */
import type { Tensor } from '@tensorflow/tfjs';
import { pairsIn } from '../../../kernels/sparse/indices.js';
import { once } from '../../support/once.js';
import { fill, gather } from '../../trace/primitives.js';
import { sumAt, tableOf, take } from '../../trace/sparse.js';
import type { EntryPattern } from '../sparse/row-pattern.js';
import { SparseRows, type Inverse } from '../sparse/rows.js';
import type { Coloured } from './coloured.js';

const rowsAt = (x: Tensor, rows: Int32Array): Tensor => gather(x, tableOf(rows), 0);

export class ProductRows extends SparseRows {
  /** Each two of M's entries that share a curved block, and the entry of L that joins their columns. */
  private readonly pairs = once(() => {
    const { starts, members } = this.pattern.cliques;
    const count = pairsIn(this.pattern.cliques) - members.length;
    const first = new Int32Array(count);
    const second = new Int32Array(count);
    const entries = new Int32Array(count);
    for (let block = 0, pair = 0; block < starts.length - 1; block++)
      for (let e = starts[block]; e < starts[block + 1]; e++)
        for (let f = starts[block]; f < e; f++, pair++) {
          first[pair] = e;
          second[pair] = f;
          entries[pair] = this.coloured.entryAt(this.columns[e], this.columns[f]);
        }
    return { first, second, entries };
  });

  constructor(
    pattern: EntryPattern,
    private readonly coloured: Coloured,
  ) {
    super(pattern, coloured);
  }

  /** The entries of MᵀWM below its diagonal. */
  gramBelow(M: Tensor, W: Tensor): Tensor {
    const { first, second, entries } = this.pairs();
    const count = this.coloured.below.rows.length;
    if (entries.length === 0) return fill(0, [count]);
    return sumAt(rowsAt(this.weighted(W, M), first).mul(rowsAt(M, second)).sum(1), entries, count);
  }

  timesInverse(M: Tensor, { selected, diagonal }: Inverse): Tensor {
    const { first, second, entries } = this.pairs();
    const own = take(diagonal as Tensor, this.columns)
      .expandDims(1)
      .mul(M);
    if (first.length === 0) return own;
    const between = take(selected, entries).expandDims(1);
    const across = (from: Int32Array, to: Int32Array): Tensor =>
      sumAt(between.mul(rowsAt(M, from)), to, M.shape[0], 0);
    return own.add(across(first, second)).add(across(second, first));
  }
}
