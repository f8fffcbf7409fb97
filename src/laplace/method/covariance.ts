/** The paper takes K to be a covariance matrix. These are the ways in which it may not be. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, select } from '../../trace/primitives.js';
import { cholesky, diagonalOf } from './matrices.js';
import { atMost, below, everywhere, not, wellDefined } from './logic.js';
import type { Problem } from './problem.js';
import type { Thresholds } from './thresholds.js';

export function faultsOf(
  K: Tensor,
  { needsCovarianceTest }: Pick<Problem, 'needsCovarianceTest'>,
  thresholds: Thresholds,
) {
  const variances = diagonalOf(K);
  const scale = select(below(0, variances), variances, 1).rsqrt();
  const correlations = K.mul(scale).mul(flip(scale));
  const asymmetry = correlations.sub(flip(correlations)).abs();
  // The shift belongs to this test alone: K itself gets no jitter.
  const isSemiDefinite = cholesky(correlations, thresholds.covarianceNoise).succeeded;
  return {
    isNotFinite: not(wellDefined(K, thresholds)),
    hasNegativeVariance: not(everywhere(atMost(0, variances))),
    isAsymmetric: needsCovarianceTest ? not(everywhere(atMost(asymmetry, thresholds.covarianceNoise))) : 0,
    isIndefinite: needsCovarianceTest ? not(everywhere(isSemiDefinite)) : 0,
  };
}
