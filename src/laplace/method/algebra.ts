/**
 * All that Newton's loop and the gradient ask of K⁻¹ + W, however it is held: dense, sparse, or as products alone.
 *
 * The loop moves some coordinates `theta`, along with `a`, which is the prior's precision times them. The likelihood
 * reads predictors η = M × `theta`, and W is its curvature in those. With dense matrices M is the identity.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Derivatives, LogLikelihood } from '../../autodiff/likelihood.js';
import type { Operand } from '../../trace/primitives.js';
import { blocksTimes } from './blocks.js';
import type { Tensors } from './problem.js';
import type { Direction, Solver } from './solver.js';
import type { Thresholds } from './thresholds.js';

/** The system with a positive semi-definite matrix in place of W. */
interface PositiveSystem {
  /** For each group. */
  readonly succeeded: Tensor;
  /** What is worth keeping of it, under the names that a solver reads. */
  readonly factors: Tensors;
  solve(r: Tensor): Direction;
}

/** A state has what `priorAt` and the solver have made. `Own` names those that the algebra reads. */
export interface Algebra<Own extends string = never> {
  /** Of η and h. */
  readonly logLikelihood: LogLikelihood;
  readonly derivatives: Derivatives;
  /** Whether some latent values have no prior, so that all their curvature must come from W. */
  readonly hasFlatPrior: boolean;

  /** What is kept of the prior at h, and a condition for each way in which it may be invalid. */
  priorAt(hyper: Tensor, thresholds: Thresholds): Record<string, Operand>;
  /** η = M × `theta` */
  predictors(state: Tensors<Own>, theta: Tensor): Tensor;
  /** Mᵀy */
  pulledBack(state: Tensors<Own>, y: Tensor): Tensor;
  /** The model's own latent values, with their mean; and η from such values. */
  latentAt(state: Tensors<'hyper' | Own>, theta: Tensor): Tensor;
  predictorsOfLatent(latent: Tensor, hyper: Tensor): Tensor;

  /** With SSᵀ in place of W. */
  withPositive(state: Tensors<Own>, S: Tensor): PositiveSystem;
  /** Whether W is positive semi-definite, but for rounding. */
  isConcave(state: Tensors<'W' | Own>, thresholds: Thresholds): Tensor;
  /** The largest |Wᵢᵢ| Kᵢᵢ, if a step loses digits in proportion to that, and otherwise 0. */
  sharpness(state: Tensors<'W' | Own>): Tensor;
  /** For each group, how far rounding may have moved the log marginal. */
  roundoff(
    solver: Solver,
    mode: Tensors<'W' | 'theta' | 'a' | Own>,
    thresholds: Thresholds,
  ): Tensors<'roundoff'>;

  /** How the mode's dependence on h passes `force` on: u = A × `force`, and whatever `pullback` needs with it. */
  adjoint(solver: Solver, mode: Tensors<'W' | 'force' | Own>): Tensors<'u'>;
  /** The gradient in h. */
  pullback(mode: Tensors<'hyper' | 'W' | 'theta' | 'a' | 'u' | 'sHyper' | Own>): Tensors<'gradient'>;
}

/** uᵀ(K⁻¹ + W)v, in which K⁻¹ δθ = δa. */
export function curvatureAlong(algebra: Algebra, state: Tensors<'W'>, u: Direction, v: Direction): Tensor {
  const left = algebra.predictors(state, u.deltaTheta);
  const right = algebra.predictors(state, v.deltaTheta);
  const ofLikelihood = left.mul(blocksTimes(state.W, right)).sum();
  return u.deltaTheta.mul(v.deltaA).sum().add(ofLikelihood);
}
