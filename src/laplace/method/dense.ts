/** The paper's algebra, in which K is a stack of dense matrices. */
import type { Tensor } from '@tensorflow/tfjs';
import { matMul } from '../../trace/primitives.js';
import { adjoint, pullback } from './adjoint.js';
import type { Algebra } from './algebra.js';
import { blocksTimes } from './blocks.js';
import { faultsOf } from './covariance.js';
import { groupSums } from './matrices.js';
import type { Problem } from './problem.js';
import { signalToNoise, type Solver, type System } from './solver.js';
import { factoriseWithRoot, isConcave, solveWithRoot } from './sqrt-w.js';
import type { Thresholds } from './thresholds.js';

/**
 * θ and a are updated apart, and a `gap` from θ = Ka acts as a prior mean: it changes Ψ, moves the mode by `shift`, and a
 * by −`response`.
 */
function roundoff(solver: Solver, mode: System<'theta' | 'a'>, { epsilon }: Thresholds) {
  const { K, W, theta, a } = mode;
  const gap = theta.sub(matMul(K, a));
  const { deltaA: response, deltaTheta } = solver.solve(mode, blocksTimes(W, gap));
  const shift = gap.sub(deltaTheta);
  const inPsi = groupSums(a.mul(gap)).abs();
  const drift = inPsi.add(shift.abs().div(theta.abs().add(1)).max([1, 2]));
  return { roundoff: solver.amplification(mode).mul(epsilon).add(drift), gap, shift, response };
}

const itself = (_: unknown, x: Tensor): Tensor => x;

/** `keepsFactors` says whether later steps will reuse the factor of a positive system. */
export const denseAlgebra = (problem: Problem, keepsFactors = false): Algebra<'K' | 'R' | 'z'> => ({
  logLikelihood: problem.logLikelihood,
  derivatives: problem.derivatives,
  hasFlatPrior: false,

  priorAt(hyper, thresholds) {
    const K = problem.covariance(hyper);
    return { K, ...faultsOf(K, problem, thresholds) };
  },
  predictors: itself,
  pulledBack: itself,
  latentAt: ({ hyper }, theta) => theta.add(problem.mean(hyper)),
  predictorsOfLatent: (latent, hyper) => latent.sub(problem.mean(hyper)),

  withPositive({ K }, S) {
    const { factor, succeeded } = factoriseWithRoot(K, S);
    return {
      succeeded,
      factors: Object.fromEntries(keepsFactors ? Object.entries({ S, factor }) : []),
      solve: (r) => solveWithRoot({ K, S, factor }, r),
    };
  },
  isConcave,
  sharpness: (system) => signalToNoise(system).max(),
  roundoff,

  adjoint,
  pullback: (mode) => pullback(problem, mode),
});
