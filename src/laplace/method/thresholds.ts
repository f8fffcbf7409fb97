/** What counts as zero, in each precision. */
import type { Problem } from './problem.js';

const THRESHOLDS = {
  64: {
    epsilon: 2 ** -52,
    /** On the Newton decrement, which is about the squared distance to the mode in posterior sds. */
    tolerance: 1e-9,
    /** The share of Ψ's terms that a step may lose to rounding, the user's own cancellations included. */
    psiNoise: 1e-9,
    /** How far K's correlations may be from symmetric and positive semi-definite. */
    covarianceNoise: 1e-9,
    /** How far SSᵀ may be from W, measured by the effect on B. */
    curvatureNoise: 1e-11,
    /** The estimated rounding error at which `auto` tries the next solver, and at which a result is refused. */
    roundoffToMoveOn: 1e-6,
    roundoffToRefuse: 1e-4,
  },
  32: {
    epsilon: 2 ** -23,
    tolerance: 1e-4,
    psiNoise: 3e-5,
    covarianceNoise: 1e-5,
    curvatureNoise: 2e-5,
    roundoffToMoveOn: 5e-3,
    roundoffToRefuse: 2e-2,
  },
};

/** `propagatesNaN` says whether a call outside a function's domain is sure to give NaN. */
export type Thresholds = (typeof THRESHOLDS)[64] & { readonly propagatesNaN: boolean };

export function thresholdsFor(
  { groups, groupSize }: Pick<Problem, 'groups' | 'groupSize'>,
  { precision, propagatesNaN }: { precision: 32 | 64; propagatesNaN: boolean },
): Thresholds {
  const usual = THRESHOLDS[precision];
  // In float32 each group adds its own rounding to the decrement.
  const tolerance = usual.tolerance * (precision === 32 ? Math.sqrt(groups) : 1);
  const covarianceNoise = Math.max(usual.covarianceNoise, 4 * groupSize * usual.epsilon);
  return { ...usual, tolerance, covarianceNoise, propagatesNaN };
}
