/**
 * The estimates of each smooth's coefficients, and their covariance given the variances and the likelihood's own parameters.
 * That is mgcv's Bayesian covariance. It allows for the fixed effects, whether they are latent or hyperparameters.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { symmetricMatrix } from './symmetric.js';
import { dot, moved } from '../../algorithms/vectors.js';
import { centralDifference, inUserOrder } from '../../fit/delta-method.js';
import { solve, withCompiled, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { Derived } from '../../model/prediction/derived.js';
import { range } from '../../support/arrays.js';
import { errorQuoting } from '../../support/notes/note.js';
import { take } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import type { Named } from '../terms/term.js';
import { placedSmoothsOf, type PlacedSmooth } from './placed.js';

export interface Moments {
  /** The unpenalised coefficients come first. */
  readonly estimates: Float64Array;
  readonly covariance: Matrix;
}

/** In standard errors. */
const STEP = 1e-2;

function coefficientsOf({ term, predictor, slopes }: PlacedSmooth, theta: Named, h: Named): Tensor {
  const own = theta[term.key].flatten();
  return slopes.length > 0 ? concat([take(predictor.coefficients(theta, h), slopes), own], 0) : own;
}

/** The pairs i ≥ j of each smooth's coefficients, by their places among those of all the smooths. */
function pairsIn(smooths: readonly PlacedSmooth[]): [number, number][] {
  let first = 0;
  return smooths.flatMap(({ size }) => {
    const places = range(size).map((i) => first + i);
    first += size;
    return places.flatMap((i) => places.filter((j) => j <= i).map((j): [number, number] => [i, j]));
  });
}

/** The sums of those pairs. Their variances give the covariances, and a coefficient is half its sum with itself. */
function compileSums(parts: ModelParts): Derived {
  const smooths = placedSmoothsOf(parts.spec);
  const pairs = pairsIn(smooths);
  const firsts = Int32Array.from(pairs, ([i]) => i);
  const seconds = Int32Array.from(pairs, ([, j]) => j);
  function sums(theta: Named, h: Named): Tensor {
    const all = concat(
      smooths.map((smooth) => coefficientsOf(smooth, theta, h)),
      0,
    );
    return take(all, firsts).add(take(all, seconds));
  }
  return new Derived(parts, (theta, h) => ({ sums: sums(theta as Named, h) }), parts.data);
}

/** What the sums' variances gain from the coefficients that are hyperparameters: rᵀH⁻¹r, for their rates r and the curvature H. */
async function addedVariances(
  parts: ModelParts,
  derived: Derived,
  mode: Result,
  directions: readonly Float64Array[],
  signal?: AbortSignal,
): Promise<Float64Array> {
  const rates: Float64Array[] = [];
  const curvatures: number[][] = [];
  for (const direction of directions) {
    const points = [STEP, -STEP].map((by) => moved(mode.hyper, by, direction));
    const sides = await solve(parts, points, [mode.mode, mode.mode], {
      goal: 'gradient',
      mode: true,
      signal,
    });
    const failures = sides.flatMap(({ note }) => note ?? []);
    if (failures.length > 0)
      throw errorQuoting('The solver fails right beside the estimate.', failures.slice(0, 1));
    const [[above], [below]] = await derived.valuesAt(sides.map((side) => inUserOrder(parts, side)));
    rates.push(centralDifference(above, below, STEP));
    const fall = centralDifference(sides[1].gradient, sides[0].gradient, STEP);
    curvatures.push(directions.map((other) => dot(other, fall)));
  }
  const H = symmetricMatrix(directions.length, (i, j) => (curvatures[i][j] + curvatures[j][i]) / 2);
  const cholesky = new CholeskyDecomposition(H);
  if (!cholesky.isPositiveDefinite())
    throw new Error('The likelihood is not curved in all the fixed effects.');
  const R = new Matrix(rates);
  return Float64Array.from(cholesky.solve(R).mul(R).sum('column'));
}

const triangular = (i: number): number => (i * (i + 1)) / 2;

/** From one smooth's part of the sums. */
function momentsFrom(size: number, sums: Float64Array, variances: Float64Array): Moments {
  const own = range(size).map((i) => variances[triangular(i) + i] / 4);
  const covariance = symmetricMatrix(size, (i, j) => (variances[triangular(i) + j] - own[i] - own[j]) / 2);
  return { estimates: Float64Array.from(own, (_, i) => sums[triangular(i) + i] / 2), covariance };
}

/** `directions` span the coefficients that are hyperparameters, and are about a standard error long. `parts` must be on `float64`. */
export function momentsAt(
  parts: ModelParts,
  mode: Result,
  directions: readonly Float64Array[],
  signal?: AbortSignal,
): Promise<Moments[]> {
  return withCompiled(parts, 'sums of smooths', compileSums, async (derived) => {
    const [[sums]] = await derived.valuesAt([inUserOrder(parts, mode)]);
    let [variances] = await derived.variancesAt(mode);
    if (directions.length > 0)
      variances = moved(variances, 1, await addedVariances(parts, derived, mode, directions, signal));
    let first = 0;
    return placedSmoothsOf(parts.spec).map(({ size }) => {
      const moments = momentsFrom(size, sums.subarray(first), variances.subarray(first));
      first += triangular(size);
      return moments;
    });
  });
}
