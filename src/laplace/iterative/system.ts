/**
 * H by products alone. Its factors are only D^−½, and the values of L and Lᵀ.
 *
 * Columns s of random signs, drawn once, estimate the rest. log|B| is the mean of sᵀ log(B) s, whose noise is mostly that of
 * |Lᵀs|², which has a known mean. With E = L + Lᵀ, the scaled
 * inverse A is the mean of xyᵀ, where x = (I + Lᵀ)⁻¹B⁻¹s and y = (I + Lᵀ)⁻¹s. But A = I − E + EAE, so only that last and least
 * term is taken from the mean; and (I + E)A = I then gives the diagonal from the other entries.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { range, type Runs } from '../../../kernels/sparse/indices.js';
import type { Sparse } from '../../../kernels/sparse/matrix.js';
import { once } from '../../support/once.js';
import { randomStream } from '../../support/random.js';
import { gather, reshape, select } from '../../trace/primitives.js';
import { sumAt, tableOf, take } from '../../trace/sparse.js';
import { below, everywhere } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import type { Curvature, Factors, LinearSystem } from '../sparse/linear-system.js';
import type { RowPattern } from '../sparse/row-pattern.js';
import type { Inverse } from '../sparse/rows.js';
import { Coloured } from './coloured.js';
import { inverseRoot, solution, withLogarithm, type Equations } from './conjugate-gradients.js';
import { ProductRows } from './rows.js';

/** There are as many probes as `entries` times H's entries would allow, in steps of the fewest. */
const PROBES = { fewest: 16, most: 128, entries: 2 ** 22 };

/** The squared residual at which a probe is solved. That of its signs is the size of v. */
const PROBE_RESIDUAL = 1e-4;

/** Of other residuals, as a share of the right side. A Newton step's error is mended by the next. */
const RESIDUAL = { step: 1e-5, solve: 1e-9, root: 1e-6 };

/**
 * A proposal fails if its probes take more steps than this. The other solves are with the same matrix, and their errors fall
 * at the same rate, so a few times as many are enough for them.
 */
const MOST_STEPS = 1000;
const MOST_STEPS_OF_OTHERS = 5 * MOST_STEPS;

/** What a record keeps of the probes' work. */
type Probed = Tensors<'selected' | 'diagonal' | 'excess'>;

/** A control that varies by less than the root of this is only rounding, and is left out. */
const NEGLIGIBLE = 1e-12;

/** The mean of some values, and its standard error, by regression on a control whose own mean is 0. */
function controlledMean(values: Tensor, control: Tensor): Tensors<'mean' | 'error'> {
  const count = values.size;
  const offset = control.mean();
  const x = control.sub(offset);
  const y = values.sub(values.mean());
  const spread = x.square().sum();
  const inverse = spread.add(NEGLIGIBLE).reciprocal();
  const slope = x.mul(y).sum().mul(inverse);
  const variance = y
    .sub(x.mul(slope))
    .square()
    .sum()
    .div(count - 2);
  return {
    mean: values.mean().sub(slope.mul(offset)),
    error: variance
      .mul(
        offset
          .square()
          .mul(inverse)
          .add(1 / count),
      )
      .sqrt(),
  };
}

export class IterativeSystem implements LinearSystem {
  readonly sparse: Coloured;
  readonly size: number;
  readonly partsOfRoot = ['factor', 'scales', 'upper'] as const;
  readonly sparePins = 0;
  readonly probeCount: number;
  private readonly signs = once(() => {
    const random = randomStream(this.seed);
    return new Float64Array(this.size * this.probeCount).map(() => (random() < 0.5 ? -1 : 1));
  });
  /** Q's entries that are off the diagonal, and which of L's they add to. */
  private readonly ofPrecision = once(() => {
    const { rows, columns } = this.sparse.halves;
    const across = range(rows.length).filter((e) => rows[e] !== columns[e]);
    return { across, entries: across.map((e) => this.sparse.entryAt(rows[e], columns[e])) };
  });

  constructor(
    precision: Sparse<unknown>,
    cliques: readonly Runs[],
    readonly seed: number,
  ) {
    this.sparse = new Coloured(precision, cliques);
    this.size = precision.width;
    const affordable = PROBES.entries / (this.size + this.sparse.below.rows.length);
    this.probeCount = Math.min(
      PROBES.most,
      PROBES.fewest * Math.max(1, Math.round(affordable / PROBES.fewest)),
    );
  }

  rowsOf(pattern: RowPattern): ProductRows {
    return new ProductRows(pattern.whole(), this.sparse);
  }

  timesPrecision(values: Tensor, v: Tensor): Tensor {
    return this.sparse.timesPrecision(values, v);
  }

  expand(_: Tensors, v: Tensor): Tensor {
    return v;
  }

  contract(_: Tensors, x: Tensor): Tensor {
    return x;
  }

  /** Its `logDet` is log|D| alone, and it is `definite` if D is. The probes settle both. */
  factorise(_: Tensors, values: Tensor, curvature?: Curvature): Factors & Tensors<'logDet' | 'definite'> {
    const { sparse } = this;
    const { M, W, rows } = curvature as Curvature & { rows: ProductRows };
    const { across, entries } = this.ofPrecision();
    const diagonal = sparse.diagonalOf(values).add(rows.diagonalOfGram(M, W));
    const gram = rows.gramBelow(M, W);
    const unscaled = across.length > 0 ? gram.add(sumAt(take(values, across), entries, gram.size)) : gram;
    const positive = select(below(0, diagonal), diagonal, 1);
    const scales = positive.rsqrt();
    const lower = unscaled.mul(take(scales, sparse.below.rows)).mul(take(scales, sparse.below.columns));
    const factors: Tensors = { factor: lower, scales, upper: take(lower, sparse.transposed) };
    return {
      ...(factors as Factors),
      logDet: positive.log().sum(),
      definite: everywhere(below(0, diagonal)),
    };
  }

  solve(factors: Factors, r: Tensor, residual = RESIDUAL.solve): Tensor {
    const H = this.operatorsOf(factors);
    return H.backward(solution(H.equationsFor(H.forward(r), residual)));
  }

  stepFor(factors: Factors, r: Tensor): Tensor {
    return this.solve(factors, r, RESIDUAL.step);
  }

  varianceAlong(factors: Factors, r: Tensor): Tensor {
    return this.solve(factors, r).mul(r).sum(1);
  }

  timesRoot(factors: Factors, z: Tensor): Tensor {
    const H = this.operatorsOf(factors);
    return H.backward(inverseRoot(H.equationsFor(z.transpose(), RESIDUAL.root)));
  }

  timesRootTransposed(factors: Factors, r: Tensor): Tensor {
    const H = this.operatorsOf(factors);
    return inverseRoot(H.equationsFor(H.forward(r), RESIDUAL.root)).transpose();
  }

  /** log|B| as a `mean` with its `error`, and A where H has entries. `excess` is about tr(B⁻¹) less its least value. */
  probe(factors: Factors) {
    const { sparse, size, probeCount: count } = this;
    const { scales, lower, upper, times } = this.operatorsOf(factors);
    const signs = reshape(tableOf(this.signs()), [size, count]);
    const enough = (squares: Tensor): Tensor => squares.zerosLike().add(PROBE_RESIDUAL);
    const {
      x: solved,
      logarithm,
      isDefinite,
      hasConverged,
    } = withLogarithm({ times, b: signs, enough, mostSteps: MOST_STEPS });

    // These are −Ex and −Ey. As (I + Lᵀ)x is what x was solved from, Lᵀx takes no product.
    const carriedBack = (from: Tensor): Tensor => {
      const x = sparse.upper.solve(upper, from);
      return sparse.lower.lessProduct(lower, x.sub(from), x);
    };
    const left = carriedBack(solved);
    const right = carriedBack(signs);
    const { rows, columns } = sparse.below;
    const paired = (a: Tensor, b: Tensor): Tensor =>
      gather(a, tableOf(rows), 0).mul(gather(b, tableOf(columns), 0));
    const across = paired(left, right)
      .add(paired(right, left))
      .sum(1)
      .div(2 * count)
      .sub(lower);
    const terms = across.mul(lower);
    const own = sumAt(terms, rows, size)
      .add(sumAt(terms, columns, size))
      .neg()
      .add(1);
    const control = sparse.upper.lessProduct(upper, signs.zerosLike(), signs).square().sum(0, true);
    return {
      ...controlledMean(logarithm, control.sub(lower.square().sum())),
      selected: across.mul(take(scales, rows)).mul(take(scales, columns)),
      diagonal: own.mul(scales.square()),
      excess: solved.sub(signs).mul(signs).sum().div(count).abs(),
      isDefinite,
      hasConverged,
    };
  }

  inverse(factors: Factors & Partial<Probed>): Inverse {
    const { selected, diagonal } = factors.selected ? (factors as Probed) : this.probe(factors);
    return { selected, diagonal };
  }

  slopesOfLogDet({ selected, diagonal }: Inverse): Tensor {
    const { rows, values } = this.sparse.halves;
    const { across, entries } = this.ofPrecision();
    const onDiagonal = take(diagonal as Tensor, rows).mul(0.5);
    if (across.length === 0) return onDiagonal;
    return select(below(tableOf(values), 1), onDiagonal, sumAt(take(selected, entries), across, rows.length));
  }

  /** The diagonal's logs have errors of either sign, and B's grow as it nears singular. */
  amplification(factors: Factors & Partial<Probed>): Tensor {
    return (factors.excess ?? this.probe(factors).excess).add(Math.sqrt(this.size));
  }

  private operatorsOf({ factor: lower, scales, upper }: Factors) {
    const { sparse } = this;
    // I + L + Lᵀ = (I + L) + (I + Lᵀ) − I, so a product with B is two triangular solves (Eisenstat 1981).
    function times(x: Tensor): Tensor {
      const half = sparse.upper.solve(upper, x);
      return half.add(sparse.lower.solve(lower, x.sub(half)));
    }
    return {
      scales,
      lower,
      upper,
      times,
      /** From rows to B's columns, and back. */
      forward: (r: Tensor): Tensor => sparse.lower.solve(lower, r.mul(scales).transpose()),
      backward: (x: Tensor): Tensor => sparse.upper.solve(upper, x).transpose().mul(scales),
      equationsFor: (b: Tensor, residual: number): Equations => ({
        times,
        b,
        enough: (squares) => squares.mul(residual ** 2),
        mostSteps: MOST_STEPS_OF_OTHERS,
      }),
    };
  }
}
