/**
 * One proposal's record, and the phases that it moves through.
 *
 * θ ~ Normal(0, K) and ℓ is the log likelihood. g = ∇ℓ, W = −∇²ℓ, a = K⁻¹θ and Ψ = ℓ − aᵀθ/2.
 * A = (K⁻¹ + W)⁻¹ and R = W − WAW. The log marginal is Ψ − log|B|/2 at the mode, where |B| = |I + KW|.
 *
 * The problem splits into independent groups (one, if K is dense), so every matrix is a stack
 * `[groups, k, k]` and every vector `[groups, k, 1]`. W is held as its blocks, `[groups × k / m, m, m]`.
 */
import type * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../kernels/program.js';
import type { Derivatives, LogLikelihood } from '../autodiff/likelihood.js';
import type * as machine from '../compile/machine.js';

export interface Problem {
  readonly groups: number;
  readonly groupSize: number;
  readonly blockSize: number;
  readonly hyperSize: number;
  readonly covariance: (hyper: tf.Tensor) => tf.Tensor;
  /** False if K is sure to be symmetric and positive semi-definite once its variances are. */
  readonly needsCovarianceTest: boolean;
  /** The prior mean. `logLikelihood` adds it to θ, which is centred. */
  readonly mean: (hyper: tf.Tensor) => tf.Tensor;
  readonly logLikelihood: LogLikelihood;
  readonly derivatives: Derivatives;
}

export const SOLVERS = ['sqrt-w', 'sqrt-k', 'lu'] as const;
export type SolverName = (typeof SOLVERS)[number];

/** `step` to `refine` are each the first of three phases, one per solver. */
export const PHASE = {
  start: 1,
  evaluate: 2,
  warmStart: 3,
  rootOfK: 4,
  screen: 5,
  prove: 6,
  clippedStep: 7,
  traceTerm: 8,
  pullback: 9,
  step: 10,
  finish: 13,
  posterior: 16,
  adjoint: 19,
  refine: 22,
  roughWarmStart: 25,
  roughStep: 26,
  roughClippedStep: 27,
  roughRefine: 28,
  dropSketch: 29,
} as const;

export const FIRST_OUTCOME = 32;

/** How far a proposal is taken. */
export const GOAL = { value: 0, posterior: 1, gradient: 2 } as const;

/** Why the likelihood is being evaluated. */
export const VISIT = { lineSearch: 0, firstIterate: 1, guess: 2 } as const;

/** What a stage sets when it has chosen a direction. */
export const SEARCH_FROM_FULL_STEP = { stepLength: 1, visit: VISIT.lineSearch };

const SCALAR: Shape = [];

export function layoutOf(
  { groups, groupSize, blockSize, hyperSize }: Problem,
  { solvers, sketchOrder }: { solvers: readonly SolverName[]; sketchOrder: number },
) {
  const vector: Shape = [groups, groupSize, 1];
  const matrix: Shape = [groups, groupSize, groupSize];
  const blocks: Shape = [(groups * groupSize) / blockSize, blockSize, blockSize];
  const perGroup: Shape = [groups];
  const hyper: Shape = [hyperSize];
  const sketch: Shape = sketchOrder > 0 ? [1, sketchOrder, sketchOrder] : SCALAR;
  return {
    /** All that crosses between host and device in a call for the marginal. */
    exchange: {
      phase: SCALAR,
      goal: SCALAR,
      solver: SCALAR,
      hasGuess: SCALAR,
      insists: SCALAR,
      iterations: SCALAR,
      logMarginal: SCALAR,
      hyper,
      gradient: hyper,
    },
    /** With the prior mean added. */
    guess: { guess: vector },
    mode: { mode: vector },
    /** Read back for the latent values' distribution. */
    posterior: { variance: vector, a: vector, W: blocks },
    vectors: {
      visit: SCALAR,
      hasRoot: SCALAR,
      /** Whether steps are still taken on a sketch of K, and its two factors. */
      isRough: SCALAR,
      sketchOfPrior: sketch,
      sketchOfPosterior: sketch,
      psi: SCALAR,
      stepLength: SCALAR,
      damping: SCALAR,
      /** How many more steps may reuse the factor. */
      refinements: SCALAR,
      decrement: SCALAR,
      logDet: perGroup,
      /** Whether K⁻¹ + W is known to be positive definite, and factorised. */
      definite: perGroup,
      theta: vector,
      g: vector,
      deltaTheta: vector,
      deltaA: vector,
      /** SSᵀ = W */
      S: blocks,
      /** W when it was last factorised, and the rows of C in the order that makes it triangular. */
      factoredW: blocks,
      pivots: [groups, 1, groupSize] as Shape,
      rowOrder: [groups, 1, groupSize + 1] as Shape,
      blocksOfA: blocks,
      /** ∂s/∂θ and ∂s/∂h, for s = −tr(AW)/2 */
      s2: vector,
      sHyper: hyper,
      /** z = (I + WK)⁻¹s₂ and u = Kz */
      z: vector,
      u: vector,
    },
    K: { K: matrix },
    /** CCᵀ = K */
    C: { C: solvers.includes('sqrt-k') ? matrix : SCALAR },
    factor: { factor: matrix },
    /** R, but for a factor `scaleOfR` on each row and column that is cheaper to apply when it is read. */
    R: { R: matrix, scaleOfR: vector },
  };
}

export type Layout = ReturnType<typeof layoutOf>;
export type State = machine.State<Layout>;
export type Update = machine.Update<Layout>;
export type Stage = machine.Stage<Layout>;
