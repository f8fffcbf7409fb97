/**
 * Each point given the others of its set. With b = K(N, N)⁻¹K(N, i) and v = K(i, i) − bᵀK(N, i), a set's row is
 * c = (−b, 1)/√v, and the precision is Q = Σ ccᵀ. So log|Q| = −Σ log v.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { ownersIn, range } from '../../../kernels/sparse/indices.js';
import type { Sparse } from '../../../kernels/sparse/matrix.js';
import { once } from '../../support/once.js';
import { fromValues, gather, matrixOp, mul, reshape, select } from '../../trace/primitives.js';
import { sumAt, tableOf, take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import { dimensions, positiveSolve } from '../method/matrices.js';
import { asStack, integers } from '../sparse/cholesky.js';
import { COVARIANCE, entryOver, VARIANCE, type Kernel } from './kernel.js';
import type { Pairs } from './pairs.js';
import type { Points } from './points.js';

/** The covariance of each pair, and the variance of each point. */
export type Pairwise = Readonly<Record<'covariances' | 'variances', Tensor>>;

export class Conditionals {
  /** The place of each set's own point among the members. */
  readonly own: Int32Array;
  private readonly starts = integers(() => this.pairs.sets.starts);
  private readonly positions = integers(() => this.pairs.positions);
  private readonly diagonal = once(() =>
    new Float64Array(this.pairs.rows.length).fill(1, 0, this.points.count),
  );
  private readonly largest: number;
  /** Both points of each pair, `[pairs, 2, axes]`; and of those that are one point twice. */
  private readonly ends = once(() => {
    const { rows, columns } = this.pairs;
    const { count, axes, values } = this.points;
    const all = reshape(tableOf(values), [count, axes]);
    const both = (pairs: number): Tensor => {
      const sites = range(2 * pairs).map((e) => (e % 2 ? columns : rows)[e >> 1]);
      return reshape(gather(all, tableOf(sites), 0), [pairs, 2, axes]);
    };
    return { all: nodeOf(both(rows.length)), same: nodeOf(both(count)) };
  });

  constructor(
    readonly points: Points,
    readonly pairs: Pairs,
  ) {
    const { starts } = pairs.sets;
    this.own = starts.subarray(1).map((end) => end - 1);
    this.largest = this.own.reduce((most, last, set) => Math.max(most, last + 1 - starts[set]), 0);
  }

  /** `jitter` is a share by which to raise the variances. Tapes do not see through it. */
  pairwise(kernel: Kernel, jitter = 0): Pairwise {
    const { all, same } = this.ends();
    return {
      covariances: entryOver(kernel, new Traced(all), COVARIANCE),
      variances: mul(entryOver(kernel, new Traced(same), VARIANCE), 1 + jitter),
    };
  }

  /** Each set's c, end to end. Its last entry is −1 if its covariance is not positive definite. */
  rows({ covariances, variances }: Pairwise): Tensor {
    const values = [covariances, variances, tableOf(this.diagonal())].map(asStack);
    const operands = [this.starts(), this.positions(), ...values];
    const attributes = {
      blocks: this.own.length,
      size: this.pairs.sets.members.length,
      longest: this.largest,
    };
    return matrixOp('Conditionals', operands, attributes)[0].flatten();
  }

  /** The same by the dense ops, which every backend has. Short sets are filled out with an identity. */
  denseRows({ covariances, variances }: Pairwise): Tensor {
    const { sets, positions, rows } = this.pairs;
    const k = this.largest;
    const count = this.own.length;
    const zero = rows.length;
    const sources = range(count * k * k).map((at) => (at % k === Math.floor(at / k) % k ? zero + 1 : zero));
    let pair = 0;
    this.own.forEach((last, set) => {
      for (let a = k - (last + 1 - sets.starts[set]), first = a; a < k; a++)
        for (let b = first; b <= a; b++, pair++) {
          const source = b < a ? positions[pair] : zero + 2 + positions[pair];
          sources[(set * k + a) * k + b] = source;
          sources[(set * k + b) * k + a] = source;
        }
    });
    const K = reshape(take(concat([covariances, fromValues([0, 1]), variances], 0), sources), [count, k, k]);
    const { rows: all, succeeded } = rowsOfSets(K);
    const places = ownersIn(sets).map((set, e) => (set + 1) * k - 1 - (this.own[set] - e));
    return take(select(reshape(succeeded, [count, 1]), all, -1).flatten(), places);
  }

  /** Q's lower triangle. */
  precision(rows: Tensor): Sparse<Tensor> {
    const { count } = this.points;
    const operands = [
      this.starts(),
      this.positions(),
      reshape(rows, [1, rows.size, 1]),
      asStack(tableOf(this.diagonal())),
    ];
    const [values] = matrixOp('SparseGram', operands, { blocks: this.own.length });
    return {
      height: count,
      width: count,
      rows: this.pairs.rows,
      columns: this.pairs.columns,
      values: values.flatten(),
    };
  }

  /** The rows as a dense matrix, `[1, sets, points]`. */
  expanded(rows: Tensor): Tensor {
    const { sets } = this.pairs;
    const { count } = this.points;
    const places = ownersIn(sets).map((set, e) => set * count + sets.members[e]);
    return reshape(sumAt(rows, places, this.own.length * count), [1, this.own.length, count]);
  }
}

/** For a stack of covariances: each one's c, `[sets, k]`; and whether it is positive definite. */
function rowsOfSets(K: Tensor): { rows: Tensor; succeeded: Tensor } {
  const [count, k] = dimensions(K);
  const last = fromValues(new Float64Array(k).with(k - 1, 1), [1, k, 1]).tile([count, 1, 1]);
  const { solution, succeeded } = positiveSolve(K, last);
  const x = reshape(solution, [count, k]);
  return {
    rows: x.div(
      take(x, Int32Array.of(k - 1))
        .abs()
        .sqrt(),
    ),
    succeeded,
  };
}
