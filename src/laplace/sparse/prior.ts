/**
 * This folder is the paper's method for a sparse prior. θ = Cv, and v is normal with precision Q. Both matrices are
 * sparse and may depend on h. Scales and correlations are in C, so they may be 0 or ±1, where θ has no precision.
 *
 * The likelihood reads η = Zθ = Mv. Its gradient g and its curvature W are taken in η, where W has small blocks.
 * H = Q + MᵀWM and A = H⁻¹. A vector is a row, `[1, size]`, and v is kept in the order of elimination.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Sparse } from '../../../kernels/sparse/matrix.js';

/** v is orthogonal to each row of `directions`. Those are orthonormal, and Q is singular along them. */
export interface Constraints {
  readonly directions: Sparse;
  /** For each, an element of v, and a weight that added to Q's diagonal there makes Q definite. */
  readonly pins: Int32Array;
  readonly weights: Float64Array;
}

export interface SparsePrior {
  /** C, and the lower triangle of Q, with an entry at every position of its diagonal. */
  readonly loadings: Sparse<Tensor>;
  readonly precision: Sparse<Tensor>;
  readonly constraints: Constraints;
  /** The log of the product of Q's eigenvalues other than 0 is this, plus each `power` times that log determinant. */
  readonly logDet: number;
  readonly determinants: readonly { readonly precision: Sparse<Tensor>; readonly power: number }[];
  /** The elements of v that have density 1, and so are 0 in Q. */
  readonly flat: Int32Array;
  /** Those whose part of Q depends on h. */
  readonly unsteady: Int32Array;
  /** Those that have a dense covariance, `[1, p, p]`, and are 0 in Q too. */
  readonly process?: { readonly columns: Int32Array; readonly covariance: Tensor };
  /** Stacks of matrices that must be covariances, and are not known to be. */
  readonly untested: readonly Tensor[];
  /** For each part of Q that is worked out from covariances, about how many units of rounding that puts in log|Q|. */
  readonly amplifications: readonly Tensor[];
}

/** The prior with each of its tensors replaced, always in the same order. */
export function mapTensors(prior: SparsePrior, replace: (x: Tensor) => Tensor): SparsePrior {
  const within = (a: Sparse<Tensor>): Sparse<Tensor> => ({ ...a, values: replace(a.values) });
  const { process } = prior;
  return {
    ...prior,
    loadings: within(prior.loadings),
    precision: within(prior.precision),
    determinants: prior.determinants.map(({ precision, power }) => ({ precision: within(precision), power })),
    process: process && { ...process, covariance: replace(process.covariance) },
    untested: prior.untested.map(replace),
    amplifications: prior.amplifications.map(replace),
  };
}

export function tensorsIn(prior: SparsePrior): Tensor[] {
  const tensors: Tensor[] = [];
  mapTensors(prior, (x) => (tensors.push(x), x));
  return tensors;
}
