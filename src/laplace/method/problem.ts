/**
 * This folder is Margossian's "General adjoint-differentiated Laplace approximation" (arXiv:2306.14976), whose
 * algorithms and sections the comments name.
 *
 * θ ~ Normal(0, K) and ℓ is the log likelihood. h stands for the paper's φ and η together. g = ∇ℓ, W = −∇²ℓ,
 * a = K⁻¹θ and Ψ = ℓ − aᵀθ/2. A = (K⁻¹ + W)⁻¹ and R = W − WAW. Each solver has a matrix B with |B| = |I + KW|.
 *
 * The problem splits into independent groups (one, if K is dense), so every matrix is a stack
 * `[groups, k, k]` and every vector `[groups, k, 1]`. W is held as its blocks, `[groups × k / m, m, m]`.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Curvature, Derivatives, LogLikelihood } from '../../autodiff/likelihood.js';

export type Tensors<Name extends string = string> = Readonly<Record<Name, Tensor>>;

export interface Problem {
  readonly groups: number;
  readonly groupSize: number;
  readonly blockSize: number;
  readonly hyperSize: number;
  readonly covariance: (hyper: Tensor) => Tensor;
  /** False if K is sure to be symmetric and positive semi-definite once its variances are. */
  readonly needsCovarianceTest: boolean;
  /** Whether K is one large matrix that is symmetric by construction. */
  readonly isSymmetric: boolean;
  /** The prior mean, shaped like θ. `logLikelihood` adds it to θ, which is centred. */
  readonly mean: (hyper: Tensor) => Tensor;
  readonly logLikelihood: LogLikelihood;
  readonly derivatives: Derivatives;
  /** If the Gaussian at the mode has this curvature in place of W. The mode is the same. */
  readonly gaussNewton?: Curvature;
}

/** That of the Gaussian at the mode. */
export const curvatureOf = ({ gaussNewton, derivatives }: Problem): Curvature => gaussNewton ?? derivatives;
