/** How a proposal can end, and what to tell the user. */
import { Table } from '../../graph/node.js';
import { noteOf, type NoteCode } from '../../support/notes/note.js';

const failure = <Status extends string>(status: Status, code: NoteCode, text: string) => ({
  status,
  note: noteOf(code, text),
});

export const OUTCOMES = {
  converged: { status: 'converged', note: undefined },
  covarianceNotFinite: failure(
    'invalid-covariance',
    'covariance-not-finite',
    'The covariance is not finite at these hyperparameters. Look for an overflow, a zero length scale or the root of a negative number, and bound the hyperparameters. Single precision overflows at 1e38.',
  ),
  negativeVariance: failure(
    'invalid-covariance',
    'negative-variance',
    'The covariance has a negative variance. Square the scale, or give it a lower bound of 0.',
  ),
  asymmetric: failure(
    'invalid-covariance',
    'asymmetric-covariance',
    'The covariance is not symmetric. Check that it treats its two data sets alike.',
  ),
  notSemiDefinite: failure(
    'invalid-covariance',
    'indefinite-covariance',
    'The covariance is not positive semi-definite, or a precision not positive definite. Check that it is a valid kernel for these inputs, and that correlations are bounded.',
  ),
  likelihoodNotFinite: failure(
    'invalid-likelihood',
    'likelihood-not-finite',
    "The log likelihood or its derivatives are not finite at the prior mean of theta. Check the data's support and the hyperparameters' bounds, or move the model's mean into the support.",
  ),
  outOfIterations: failure(
    'max-iterations',
    'newton-out-of-iterations',
    "Newton's method had not converged at its limit of steps. The mode may lie on a kink or an edge of the likelihood.",
  ),
  noProgress: failure(
    'line-search-failed',
    'newton-stuck',
    "No step along Newton's direction increased the density. The mode may lie on a kink or an edge of the likelihood.",
  ),
  indefinite: failure(
    'indefinite-curvature',
    'indefinite-curvature',
    'The sqrt-w solver needs a square root of W, but the likelihood is not log-concave here, so W has a negative eigenvalue.',
  ),
  saddle: failure(
    'not-maximum',
    'newton-at-saddle',
    "Newton's method stopped at a stationary point that is not a maximum. There are probably several modes, and the approximation covers only one.",
  ),
  roundoff: failure(
    'ill-conditioned',
    'roundoff',
    'Rounding would spoil the result, because the prior variance is too large for how closely the data fix theta, as when a noise scale collapses. A smaller prior variance would avoid that.',
  ),
  sumRoundoff: failure(
    'ill-conditioned',
    'sum-roundoff',
    'The log marginal is too large a sum for single precision: its rounding error may pass 0.1. It would be smaller at hyperparameters that fit the data better.',
  ),
  overflow: failure(
    'invalid-likelihood',
    'overflow',
    "The GPU returned a log marginal, mode or variance that is not finite. Look for an overflow or a value outside the likelihood's support. Double precision would name the cause.",
  ),
  gradientNotFinite: failure(
    'non-finite-gradient',
    'gradient-not-finite',
    'The mode was found, but the gradient is not finite. Look for a root, power or log at zero, or a hyperparameter on its bound.',
  ),
  fieldNotFinite: failure(
    'invalid-covariance',
    'field-not-defined',
    'A field is not defined at these hyperparameters. `phi` must be within [−1, 1], `mixing` within [0, 1], a correlation matrix positive semi-definite, and all else finite. Bound the hyperparameters.',
  ),
  precisionNotDefinite: failure(
    'invalid-covariance',
    'indefinite-precision',
    'The precision given to fields.fromPrecision is not positive definite, or is too nearly singular. Check its signs and that it lists one triangle. For an intrinsic field, use fields.icar or fields.randomWalk.',
  ),
  singular: failure(
    'ill-conditioned',
    'singular-system',
    'The data and the prior leave some combination of the latent values so free that rounding would spoil the result. Look for flat fields that are collinear or that no observation reads, a noise scale that has collapsed, or a very long second-order walk.',
  ),
  outOfProducts: failure(
    'max-iterations',
    'iterative-unconverged',
    "The iterative solver's conjugate gradients had not converged at their limit of steps. They suit the effects of groups, and not long series or smooth processes, or flat fields that are nearly collinear.",
  ),
  closePoints: failure(
    'ill-conditioned',
    'close-points',
    "In Vecchia's approximation, some point is all but fixed by its neighbours, so rounding would spoil the result. Either points nearly repeat under a smooth kernel with a long length scale, or the covariance is not positive definite. Round the points so that they repeat exactly, use a rougher kernel, or add white noise to the covariance.",
  ),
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
