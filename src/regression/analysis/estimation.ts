/** Combinations of cells, estimated from an optimum or drawn from a posterior. */
import type { Tensor } from '@tensorflow/tfjs';
import { Entries } from '../../../kernels/sparse/matrix.js';
import { moved } from '../../algorithms/vectors.js';
import { atOptimum, valuesOverDraws, type DeriveOptions } from '../../fit/derive.js';
import type { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { inFloat64, type ModelParts } from '../../model/compiled/parts.js';
import type { Theta } from '../../model/spec/field.js';
import { sum } from '../../support/statistics.js';
import { numbersTimes, tableOf } from '../../trace/sparse.js';
import { withDerived } from '../prediction/parameters.js';
import type { Named } from '../terms/term.js';
import { cellsOf, type Cells, type Grid } from './cells.js';
import type { Combination } from './contrasts.js';
import { combinationsOf, type Estimated, type Sampling } from './sampling.js';

const NOT_ESTIMABLE: Estimated = { estimate: NaN, standardError: NaN, df: NaN };

/** With the most variance that the latent terms have beyond what θ fixes. */
export interface Estimates<T> {
  readonly values: T[];
  readonly open: number;
}

export class Estimation {
  private readonly cells: Cells;
  /** On the coefficients, for each combination. Undefined where it is not estimable. */
  private readonly weights: (Float64Array | undefined)[];
  private readonly offsets: Float64Array;

  constructor(
    private readonly parts: ModelParts,
    private readonly grid: Grid,
    private readonly combinations: readonly Combination[],
  ) {
    const cells = cellsOf(grid);
    this.cells = cells;
    this.weights = combinations.map((each) =>
      grid.formulas.main.fixed.weightsOf(
        each.reduce(
          (row: Float64Array, { cell, weight }) => moved(row, weight, cells.rows[cell]),
          cells.rows[0].map(() => 0),
        ),
      ),
    );
    this.offsets = Float64Array.from(combinations, (each) =>
      sum(each.map(({ cell, weight }) => weight * cells.offsets[cell])),
    );
  }

  /** For combinations that read nothing but the coefficients. */
  async fromSampling(sampling: Sampling): Promise<Estimates<Estimated>> {
    const known = this.weights.filter((weights) => weights !== undefined);
    const found = await combinationsOf(sampling, known);
    const values = this.weights.map((weights, i) => {
      const estimated = weights && (found.shift() as Estimated);
      return estimated ? { ...estimated, estimate: estimated.estimate + this.offsets[i] } : NOT_ESTIMABLE;
    });
    return { values, open: 0 };
  }

  async byDeltaMethod(optimum: Optimum, options: DeriveOptions): Promise<Estimates<Estimated>> {
    const [{ estimate, standardError }, open] = await withDerived(
      this.parts,
      this.define,
      options.signal,
      (derived) => inFloat64(this.parts, (twin) => atOptimum(twin, derived, optimum, options)),
    );
    const values = this.weights.map((weights, i) =>
      weights ? { estimate: estimate[i], standardError: standardError[i], df: Infinity } : NOT_ESTIMABLE,
    );
    return { values, open: open.estimate[0] };
  }

  async overDraws(fit: Fit, options: DeriveOptions): Promise<Estimates<Float64Array>> {
    const draws = await withDerived(this.parts, this.define, options.signal, (derived) =>
      valuesOverDraws(this.parts, derived, fit, options),
    );
    return {
      values: this.weights.map((weights, i) =>
        Float64Array.from(draws, ({ values }) => (weights ? values[0][i] : NaN)),
      ),
      open: sum(draws.map(({ values }) => values[1][0])) / draws.length,
    };
  }

  private readonly define = (theta: Theta, h: Named): Tensor[] => {
    const { cells, combinations, grid } = this;
    const { main, response } = grid.formulas;
    const ofCells = new Entries();
    combinations.forEach((each, i) => each.forEach(({ cell, weight }) => ofCells.add(i, cell, weight)));
    const { means, open } = cells.latent(theta as Named, h);
    // As in emmeans, the latent scale of an ordered outcome has its zero at the mean cutpoint.
    const centred = response.outcome.categories && !grid.along ? means.sub(h.cutpoints.mean()) : means;
    const rest = numbersTimes(ofCells.matrix(combinations.length, cells.count), centred).add(
      tableOf(this.offsets),
    );
    if (!main.beta) return [rest, open];
    const ofBeta = new Entries();
    this.weights.forEach((weights, i) =>
      weights?.forEach((weight, j) => weight !== 0 && ofBeta.add(i, j, weight)),
    );
    const beta = main.coefficients(theta as Named, h);
    return [rest.add(numbersTimes(ofBeta.matrix(combinations.length, beta.size), beta.flatten())), open];
  };
}
