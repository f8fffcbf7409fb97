/**
 * Solves with H under the constraints Rv = 0, exactly. H may be singular along R, so pins E are added: H + EᵀE has the
 * inverse SSᵀ. Conditioning on Rv = 0 and then taking the pins off again gives
 *
 *     A = S(I − U₁ᵀU₁ + U₂ᵀU₂)Sᵀ,    log|H| = log|H + EᵀE| + log|G₁| + log|G₂|.
 *
 * U₁ is RS made orthonormal by G₁ = RSSᵀRᵀ. Y is ES less its part along U₁, G₂ = I − YYᵀ, and U₂ is Y over G₂'s root.
 *
 * If ℓ is not concave, H may be definite only under the constraints. Spare pins then go where its factorisation fails.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { range, type Runs } from '../../../kernels/sparse/indices.js';
import { checkCount, type Sparse } from '../../../kernels/sparse/matrix.js';
import { once } from '../../support/once.js';
import { sum } from '../../support/statistics.js';
import { normals, randomStream } from '../../support/random.js';
import { fill, flip, fromValues, matMul, reshape, select, sequence, slice } from '../../trace/primitives.js';
import { indicatorOf, tableOf, take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { cholesky, forwardSolve } from '../method/matrices.js';
import { identityLike } from '../method/blocks.js';
import { and, below, everywhere } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import { asStack, SparseCholesky } from './cholesky.js';
import { DenseRows } from './dense-rows.js';
import { FactorRows } from './factor-rows.js';
import { sizesOfDiagonal, type Curvature, type Factors, type LinearSystem } from './linear-system.js';
import type { Constraints } from './prior.js';
import type { RowPattern } from './row-pattern.js';
import type { Inverse } from './rows.js';
import { Tail } from './tail.js';

/** Random vectors in an estimate of a trace. With three, it is a hundred times too small once in a thousand. */
const PROBES = 3;

/** A spare pin's weight, over H's diagonal there. It costs as many units of rounding. */
const FIRM = 1e5;

const NONE = new Int32Array(0);

/** For each row x, the rows of `to` in the amounts that x has along those of `from`. */
const carried = (x: Tensor, from: Tensor, to: Tensor): Tensor =>
  reshape(matMul(matMul(asStack(x), flip(from)), to), x.shape);

/** Each constraint takes a few dense vectors. */
export function checkConstraints(count: number, size: number): void {
  checkCount(
    8 * count * size,
    `The work on ${count} sum-to-zero constraints`,
    'Use fewer islands, or smaller fields.',
  );
}

/** The sets of elements of v that H links. It links a dense column to every other. */
function cliquesOf({ cliques, dense }: RowPattern, size: number): Runs[] {
  if (!dense) return [cliques];
  const count = dense.columns.length * size;
  const endOf = (end: number): number =>
    end % 2 === 0 ? dense.columns[Math.floor(end / 2 / size)] : (end >> 1) % size;
  return [
    cliques,
    { starts: range(count + 1).map((pair) => 2 * pair), members: range(2 * count).map(endOf) },
  ];
}

export class SparseSystem implements LinearSystem {
  readonly sparse: SparseCholesky;
  readonly tail?: Tail;
  readonly size: number;
  readonly constraintCount: number;
  /** As the factor's own, with the part of the dense columns. */
  readonly work: number;
  readonly entries: number;
  private readonly pinWeights?: () => Tensor;
  private readonly probes = once(() => normals(randomStream(1), PROBES * this.size));
  /** R above E. */
  private readonly denseRows = once(() => {
    const { directions, pins, weights } = this.constraints as Constraints;
    const { places, size } = this.sparse;
    const rows = new Float64Array(2 * pins.length * size);
    directions.values.forEach(
      (value, e) => (rows[directions.rows[e] * size + places[directions.columns[e]]] = value),
    );
    pins.forEach((pin, j) => (rows[(pins.length + j) * size + places[pin]] = Math.sqrt(weights[j])));
    return rows;
  });

  constructor(
    precision: Sparse<unknown>,
    private readonly constraints?: Constraints,
    patterns: readonly RowPattern[] = [],
    process: Int32Array = NONE,
    readonly sparePins = 0,
    mostWork = Infinity,
  ) {
    this.size = precision.width;
    this.constraintCount = constraints?.pins.length ?? 0;
    checkConstraints(this.constraintCount, this.size);
    const cliques = patterns.flatMap((pattern) => cliquesOf(pattern, this.size));
    const sparse = (this.sparse = new SparseCholesky(precision, cliques, process, mostWork));
    const dense = patterns.flatMap((pattern) => pattern.dense ?? []);
    this.work = sparse.work + sum(dense.map(({ values, columns }) => (values.length * columns.length) / 2));
    this.entries = sparse.entries + sum(dense.map(({ values }) => values.length));
    if (process.length > 0) this.tail = new Tail(sparse);
    if (!constraints?.pins.length) return;
    this.pinWeights = once(() =>
      indicatorOf(sparse.placesOf(constraints.pins), this.size, constraints.weights),
    );
  }

  get partsOfRoot(): (keyof Factors)[] {
    return [
      'factor',
      ...(this.tail ? (['rootOfK', 'tailFactor'] as const) : []),
      ...(this.constraintCount > 0 ? (['U1', 'U2', 'V'] as const) : []),
    ];
  }

  rowsOf(pattern: RowPattern): FactorRows | DenseRows {
    return pattern.dense
      ? new DenseRows(pattern, pattern.dense, this.sparse)
      : new FactorRows(pattern, this.sparse);
  }

  timesPrecision(values: Tensor, v: Tensor): Tensor {
    const product = this.sparse.timesPrecision(values, v);
    return this.tail ? select(this.tail.mask, v, product) : product;
  }

  expand({ rootOfK }: Tensors, v: Tensor): Tensor {
    return this.tail?.expand(rootOfK, v) ?? v;
  }

  contract({ rootOfK }: Tensors, x: Tensor): Tensor {
    return this.tail?.contract(rootOfK, x) ?? x;
  }

  /** Rows of E for the first pivots that failed, and zeros for the rest of the spare pins. `diagonal` is H's. */
  private pinsFor(factor: Tensor, diagonal: Tensor): Tensor {
    const failed = select(below(0, this.sparse.pivotsOf(factor)), 0, 1).flatten();
    let earliness = failed.pad([[0, this.tail?.size ?? 0]]).mul(sequence(this.size, this.size, -1));
    const rows = Array.from({ length: this.sparePins }, () => {
      const isFirst = earliness.equal(earliness.max().maximum(1)).toFloat();
      earliness = select(isFirst, 0, earliness);
      return reshape(isFirst, [1, this.size]);
    });
    return concat(rows, 0).mul(diagonal.mul(FIRM).sqrt());
  }

  factorise(
    state: Tensors,
    values: Tensor,
    curvature?: Curvature,
    failed?: Tensor,
  ): Factors & Tensors<'logDet' | 'definite'> {
    const gram = curvature && (curvature.rows as FactorRows | DenseRows).gram(curvature.M, curvature.W);
    const spare = curvature && failed && this.pinsFor(failed, sizesOfDiagonal(this, values, curvature));
    const pinned = this.pinWeights?.().add(spare?.square().sum(0) ?? 0);
    const { factor, pivots } = this.sparse.factorise(
      pinned ? this.sparse.plusDiagonal(values, pinned) : values,
      gram,
    );
    const parts = [{ succeeded: everywhere(below(0, pivots)), logDet: pivots.abs().log().sum().mul(2) }];
    const kept = (part: ReturnType<typeof cholesky>): Tensor => (parts.push(part), part.factor);
    const factors: Record<string, Tensor> = { factor };
    if (this.tail) {
      factors.rootOfK = state.rootOfK;
      factors.tailFactor = kept(this.tail.factorise(factors as Factors));
    }
    const k = this.constraintCount;
    if (k > 0) {
      const rows = concat(
        [reshape(tableOf(this.denseRows()), [2 * k, this.size]), ...(spare ? [spare] : [])],
        0,
      );
      const both = asStack(this.forward(factors as Factors, rows));
      const ofR = slice(both, 1, 0, k);
      const ofE = slice(both, 1, k, rows.shape[0] - k);
      const U1 = (factors.U1 = forwardSolve(kept(cholesky(matMul(ofR, flip(ofR)), 0)), ofR));
      const Y = ofE.sub(matMul(matMul(ofE, flip(U1)), U1));
      const L = kept(cholesky(matMul(Y, flip(Y)).neg(), 1));
      const unused = spare || this.sparePins === 0 ? [] : [fill(0, [1, this.sparePins, this.size])];
      [factors.U2, factors.V] = [L, L.add(identityLike(L))].map((root) =>
        concat([forwardSolve(root, Y), ...unused], 1),
      );
    }
    return {
      ...(factors as Factors),
      logDet: parts.map(({ logDet }): Tensor => logDet.sum()).reduce((a, b) => a.add(b)),
      definite: parts.map(({ succeeded }) => everywhere(succeeded)).reduce((a, b) => and(a, b)),
    };
  }

  solve(factors: Factors, r: Tensor): Tensor {
    const { U1, U2 } = factors;
    const y = this.forward(factors, this.projected(r));
    const z = this.constraintCount > 0 ? y.sub(carried(y, U1, U1)).add(carried(y, U2, U2)) : y;
    return this.backward(factors, z);
  }

  /** It is put back exactly on the constraints. That suits a step, but moves what the data hold stiffly by some rounding. */
  stepFor(factors: Factors, r: Tensor): Tensor {
    return this.projected(this.solve(factors, r));
  }

  varianceAlong(factors: Factors, r: Tensor): Tensor {
    return this.timesRootTransposed(factors, r).square().sum(1);
  }

  /** The root is S(I − U₁ᵀU₁ + U₂ᵀV), with V = (G₂^½ + I)⁻¹Y. */
  timesRoot(factors: Factors, z: Tensor): Tensor {
    const { U1, U2, V } = factors;
    return this.backward(
      factors,
      this.constraintCount > 0 ? z.sub(carried(z, U1, U1)).add(carried(z, V, U2)) : z,
    );
  }

  timesRootTransposed(factors: Factors, r: Tensor): Tensor {
    const { U1, U2, V } = factors;
    const y = this.forward(factors, r);
    return this.constraintCount > 0 ? y.sub(carried(y, U1, U1)).add(carried(y, U2, V)) : y;
  }

  inverse(factors: Factors): Inverse {
    const selected = this.sparse.selectedInverse(factors.factor, this.tail?.covariance(factors));
    const k = this.constraintCount;
    if (k === 0) return { selected };
    const count = 2 * k + this.sparePins;
    const U = reshape(concat([factors.U1, factors.U2], 1), [count, this.size]);
    const signs = fromValues(new Float64Array(count).fill(1).fill(-1, 0, k), [count, 1]);
    return { selected, extra: [this.expand(factors, this.backward(factors, U)), signs] };
  }

  slopesOfLogDet({ selected, extra }: Inverse): Tensor {
    const { halves, positions } = this.sparse;
    const entries = take(selected.flatten(), positions());
    const more =
      extra && take(extra[0], halves.rows).mul(take(extra[0], halves.columns)).mul(extra[1]).sum(0);
    return (more ? entries.add(more) : entries).mul(tableOf(halves.values));
  }

  /** It is about ΣHᵢᵢAᵢᵢ. A process adds what cancels in its R. */
  amplification(factors: Factors, diagonal: Tensor): Tensor {
    const { tail } = this;
    const sizes = reshape(diagonal.abs(), [1, this.size]);
    const probes = reshape(tableOf(this.probes()), [PROBES, this.size]).mul(sizes.sqrt());
    const y = this.forward(factors, tail ? select(tail.mask, 0, probes) : probes);
    const unpinned = this.constraintCount > 0 ? matMul(asStack(y), flip(factors.U2)).square().sum() : 0;
    const ofPins = this.constraintCount > 0 ? factors.U2.square().sum() : 0;
    const inTail = tail ? tail.of(sizes).mul(factors.rootOfK.square().sum(2)).sum() : 0;
    return y.square().sum().add(unpinned).div(PROBES).add(ofPins).add(inTail);
  }

  private forward(factors: Factors, r: Tensor): Tensor {
    return this.tail?.forward(factors, r) ?? this.sparse.solve(factors.factor, r, false);
  }

  private backward(factors: Factors, z: Tensor): Tensor {
    return this.tail?.backward(factors, z) ?? this.sparse.solve(factors.factor, z, true);
  }

  /** At the mode the gradient lies along R, and is not small. Taking that off keeps its rounding out of the steps. */
  private projected(x: Tensor): Tensor {
    const k = this.constraintCount;
    if (k === 0) return x;
    const R = reshape(tableOf(this.directions()), [1, k, this.size]);
    return x.sub(carried(x, R, R));
  }

  private readonly directions = once(() => this.denseRows().subarray(0, this.constraintCount * this.size));
}
