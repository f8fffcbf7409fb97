/** The sampling distribution of coefficients that are a flat field, as they are under REML. */
import { sizeOf } from '../../../kernels/memory.js';
import { cholesky, dot } from '../../algorithms/vectors.js';
import { centralDifference, directionsOf, sidesAlong } from '../../fit/delta-method.js';
import type { Optimum } from '../../fit/optimum.js';
import { solveOptimum } from '../../fit/subject.js';
import { withCompiled, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { axes, SparseGaussian, type Solver } from '../../model/prediction/sparse-gaussian.js';
import { range } from '../../support/arrays.js';
import { turns } from '../../support/turns.js';
import { sumAt, take } from '../../trace/sparse.js';
import type { FixedEffects } from '../fixed-effects.js';
import { formulasOf, type FormulaModel } from '../formula-model.js';
import { sumOfRows, type Sampling } from './sampling.js';

/** The mode and the covariance of the coefficients' field, given h. */
class FieldMoments {
  /** Those of the compiled model, whose coordinates may not be those of a fit that shares it and lacks some rows. */
  readonly fixed: FixedEffects;
  private readonly places: Int32Array;
  private readonly gaussian: SparseGaussian;
  private readonly lanes: number;
  private readonly solver: Solver;
  private readonly inTurn = turns();

  constructor({ problem, options, spec }: ModelParts) {
    const { main, mains } = formulasOf(spec) as FormulaModel;
    this.fixed = main.fixed;
    const fields = [...(problem.layout ?? [])];
    const places = Int32Array.from(
      mains.flatMap(({ beta }) => {
        const own = fields.findIndex(([name]) => name === beta);
        const start = fields.slice(0, own).reduce((total, [, shape]) => total + sizeOf(shape), 0);
        return range(sizeOf(fields[own][1])).map((j) => start + j);
      }),
    );
    if (problem.path !== 'sparse')
      throw new Error('tfjs-laplace: a flat field is not sparse. Please report this.');
    const { sparse } = problem;
    const gaussian = new SparseGaussian(sparse, options);
    this.places = places;
    this.gaussian = gaussian;
    this.lanes = gaussian.lanesFor(places.length);
    this.solver = gaussian.compile([[this.lanes, places.length]], (root, seeds) => {
      const solved = sparse.system.solve(
        root,
        gaussian.fromLatent(root, sumAt(seeds, places, sparse.latentSize)),
      );
      return [take(gaussian.toLatent(root, solved), places)];
    });
  }

  modeIn({ mode }: Result): Float64Array {
    return Float64Array.from(this.places, (place) => mode[place]);
  }

  /** Its rows. Calls take turns, as the Gaussian holds one factor. */
  covarianceAt({ hyper, curvature }: Result): Promise<Float64Array[]> {
    const { lanes, places } = this;
    const size = places.length;
    return this.inTurn(async () => {
      await this.gaussian.moveTo(hyper, curvature);
      const rows: Float64Array[] = [];
      for (let first = 0; first < size; first += lanes) {
        const [values] = await this.solver(axes(size, lanes, first));
        rows.push(...range(Math.min(lanes, size - first)).map((i) => values.slice(i * size, (i + 1) * size)));
      }
      return rows;
    });
  }

  dispose(): void {
    this.gaussian.dispose();
  }
}

/** A categorical outcome has one run of coordinates for each category. */
function coefficientsFrom(fixed: FixedEffects, coordinates: Float64Array): Float64Array {
  const { length } = fixed.names;
  const beta = new Float64Array(coordinates.length);
  for (let first = 0; first < beta.length; first += length)
    beta.set(fixed.fromCoordinates(coordinates.subarray(first, first + length)), first);
  return beta;
}

const quadratic = (rows: readonly Float64Array[], x: Float64Array): number => dot(sumOfRows(rows, x), x);

export function samplingOfField(
  parts: ModelParts,
  optimum: Optimum,
  { caller, isConditional, signal }: { caller: string; isConditional: boolean; signal?: AbortSignal },
): Promise<Sampling> {
  async function samplingBy(moments: FieldMoments): Promise<Sampling> {
    const { fixed } = moments;
    const mode = await solveOptimum(parts, optimum, signal);
    const covariance = await moments.covarianceAt(mode);
    const factor = cholesky(covariance);
    // Columns of the root, in the field's coordinates.
    const curved: Float64Array[] = factor.map((_, k) => Float64Array.from(factor, (row) => row[k] ?? 0));
    const loose: Float64Array[] = [];
    const changes: Float64Array[][] = [];
    for (const { vector, isFlat } of directionsOf(parts, optimum, caller)) {
      const isRateOfCovariance = isConditional && !isFlat;
      const { sides, step } = await sidesAlong(
        parts,
        mode,
        vector,
        isRateOfCovariance ? 'posterior' : 'mode',
        signal,
      );
      if (isRateOfCovariance) {
        const [above, below] = await Promise.all(sides.map((side) => moments.covarianceAt(side)));
        changes.push(above.map((row, i) => centralDifference(row, below[i], step)));
      } else {
        const [above, below] = sides.map((side) => moments.modeIn(side));
        (isFlat ? loose : curved).push(centralDifference(above, below, step));
      }
    }
    const byCoefficient = (columns: readonly Float64Array[]): Float64Array[] => {
      const ofBeta = columns.map((column) => coefficientsFrom(fixed, column));
      return factor.map((_, j) => Float64Array.from(ofBeta, (column) => column[j]));
    };
    const estimates = coefficientsFrom(fixed, moments.modeIn(mode));
    const wald = { estimates, root: byCoefficient(curved), flat: byCoefficient(loose) };
    const logRatesOf = (weights: Float64Array): number[] => {
      const x = fixed.onCoordinates(weights);
      const variance = quadratic(covariance, x);
      return changes.map((change) => quadratic(change, x) / variance);
    };
    return isConditional
      ? { ...wald, logRates: (combinations) => Promise.resolve(combinations.map(logRatesOf)) }
      : wald;
  }
  return withCompiled(parts, 'coefficients', (owner) => new FieldMoments(owner), samplingBy);
}
