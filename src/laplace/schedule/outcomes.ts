/** How a proposal can end, and what to tell the user. */
import { Table } from '../../graph/node.js';

export const OUTCOMES = {
  converged: { status: 'converged', message: undefined },
  covarianceNotFinite: {
    status: 'invalid-covariance',
    message:
      "The covariance is not finite at these hyperparameters. Look for an overflow, a zero length scale or the root of a negative number, and bound the hyperparameters. Backend 'webgpu' overflows at 1e38.",
  },
  negativeVariance: {
    status: 'invalid-covariance',
    message: 'The covariance has a negative variance. Square the scale, or give it a lower bound of 0.',
  },
  asymmetric: {
    status: 'invalid-covariance',
    message: 'The covariance is not symmetric. Check that it treats its two data sets alike.',
  },
  notSemiDefinite: {
    status: 'invalid-covariance',
    message:
      'The covariance is not positive semi-definite, or a precision not positive definite. Check that it is a valid kernel for these inputs, and that correlations are bounded.',
  },
  likelihoodNotFinite: {
    status: 'invalid-likelihood',
    message:
      "The log likelihood or its derivatives are not finite at the prior mean of theta. Check the data's support and the hyperparameters' bounds, or move theta into the support with `mean` or `start`.",
  },
  outOfIterations: {
    status: 'max-iterations',
    message:
      "Newton's method had not converged after `maxIterations` steps. Raise that, or pass a `start`. If it persists, the mode may lie on a kink or an edge of the likelihood, or need backend 'float64'.",
  },
  noProgress: {
    status: 'line-search-failed',
    message:
      "No step along Newton's direction increased the density. The mode may lie on a kink or an edge of the likelihood, or need backend 'float64'.",
  },
  indefinite: {
    status: 'indefinite-curvature',
    message:
      "Solver 'sqrt-w' needs a square root of W, but the likelihood is not log-concave here, so W has a negative eigenvalue. Use solver 'auto', 'sqrt-k' or 'lu'.",
  },
  saddle: {
    status: 'not-maximum',
    message:
      "Newton's method stopped at a stationary point that is not a maximum. Pass a `start` away from it. There are probably several modes, and the approximation covers only one.",
  },
  roundoff: {
    status: 'ill-conditioned',
    message:
      "Rounding would spoil the result, because the prior variance is too large for how closely the data fix theta, as when a noise scale collapses. Use solver 'auto' on backend 'float64', or a smaller prior variance.",
  },
  sumRoundoff: {
    status: 'ill-conditioned',
    message:
      "The log marginal is too large a sum for single precision: its rounding error may pass 0.1. Use backend 'float64', or hyperparameters that fit the data better.",
  },
  overflow: {
    status: 'invalid-likelihood',
    message:
      "The GPU returned a log marginal, mode or variance that is not finite. Look for an overflow or a value outside the likelihood's support. Backend 'float64' will name the cause.",
  },
  gradientNotFinite: {
    status: 'non-finite-gradient',
    message:
      'The mode was found, but the gradient is not finite. Look for a root, power or log at zero, or a hyperparameter on its bound.',
  },
  fieldNotFinite: {
    status: 'invalid-covariance',
    message:
      'A field is not defined at these hyperparameters. `phi` must be within [−1, 1], `mixing` within [0, 1], a correlation matrix positive semi-definite, and all else finite. Bound the hyperparameters.',
  },
  precisionNotDefinite: {
    status: 'invalid-covariance',
    message:
      'The precision given to fields.fromPrecision is not positive definite, or is too nearly singular. Check its signs and that it lists one triangle. For an intrinsic field, use fields.icar or fields.randomWalk.',
  },
  singular: {
    status: 'ill-conditioned',
    message:
      'The data and the prior leave some combination of the latent values so free that rounding would spoil the result. Look for flat fields that are collinear or that no observation reads, a noise scale that has collapsed, or a very long second-order walk.',
  },
} as const;

/** The outcome for each of the conditions that `faultsOf` gives, in the order that they are tried. */
export const COVARIANCE_FAULTS = {
  isNotFinite: 'covarianceNotFinite',
  hasNegativeVariance: 'negativeVariance',
  isAsymmetric: 'asymmetric',
  isIndefinite: 'notSemiDefinite',
} as const;

export type Outcome = (typeof OUTCOMES)[keyof typeof OUTCOMES];

/** Negative, so that no phase has one. A proposal rests there. */
export const OUTCOME_NUMBERS = new Table(Object.keys(OUTCOMES).map((name, i) => [name, -1 - i]));

const LISTED = Object.values(OUTCOMES);

export const outcomeOf = (number: number): Outcome => LISTED[-1 - number];
