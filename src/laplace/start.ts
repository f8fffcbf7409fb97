/** The stage before Newton's method: K and its checks. */
import type * as tf from '@tensorflow/tfjs';
import { flip, reshape, select } from '../trace/primitives.js';
import { cholesky, diagonalOf } from './algebra.js';
import { atMost, below, everywhere, firstOf, is, not, wellDefined } from './logic.js';
import { outcome } from './outcomes.js';
import { solverIndex } from './routing.js';
import type { Settings } from './settings.js';
import { PHASE, VISIT, type Problem, type Stage } from './state.js';

/** Stands for the decrement and log determinant before there is one, so that the first step never looks settled. */
const UNSET = 1e30;

export const start =
  (problem: Problem, settings: Settings): Stage =>
  ({ hyper, hasGuess, guess, solver }) => {
    const K = problem.covariance(hyper);
    const variances = diagonalOf(K);
    const scale = select(below(0, variances), variances, 1).rsqrt();
    const correlations = K.mul(scale).mul(flip(scale));
    const asymmetry = correlations.sub(flip(correlations)).abs();
    // The shift belongs to this test alone: K itself gets no jitter.
    const isSemiDefinite = cholesky(correlations, settings.covarianceNoise).succeeded;
    const tests: [tf.Tensor, number][] = [
      [not(everywhere(atMost(asymmetry, settings.covarianceNoise))), outcome('asymmetric')],
      [not(everywhere(isSemiDefinite)), outcome('notSemiDefinite')],
    ];
    return {
      K,
      theta: select(hasGuess, guess.sub(reshape(problem.mean(hyper), guess.shape)), 0),
      a: 0,
      deltaTheta: 0,
      deltaA: 0,
      stepLength: 0,
      damping: 0,
      refinements: 0,
      psi: 0,
      decrement: UNSET,
      logDet: UNSET,
      hasRoot: 0,
      isRough: settings.sketchOrder > 0 ? is(solver, solverIndex('sqrt-w')) : 0,
      visit: select(hasGuess, VISIT.guess, VISIT.firstIterate),
      phase: firstOf(
        [
          [not(wellDefined(K, settings)), outcome('covarianceNotFinite')],
          [not(everywhere(atMost(0, variances))), outcome('negativeVariance')],
          ...(problem.needsCovarianceTest ? tests : []),
        ],
        PHASE.evaluate,
      ),
    };
  };
