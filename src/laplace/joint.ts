/** The density of θ and the hyperparameters together, non-centred: θ = Lz with K = LLᵀ and z standard normal. */
import type * as tf from '@tensorflow/tfjs';
import { gradients } from '../autodiff/tape.js';
import { flip, lowerHalf, matMul, matrixOp, reshape } from '../trace/primitives.js';
import { cholesky, diagonalOf, expandBlocks } from './algebra.js';
import { and, everywhere, is, wellDefined } from './logic.js';
import type { Settings } from './settings.js';
import type { Problem } from './state.js';

type Tensor = tf.Tensor;

/** K's Cholesky factor, with a unit pivot for each latent value that has no variance and so is always zero. */
export function priorRoot(K: Tensor): { factor: Tensor; succeeded: Tensor; varies: Tensor } {
  const isFixed = is(diagonalOf(K), 0);
  const { factor, succeeded } = cholesky(K.add(expandBlocks(reshape(isFixed, [isFixed.size, 1, 1]), K)), 0);
  return { factor, succeeded: everywhere(succeeded), varies: isFixed.neg().add(1) };
}

/** Whether it is defined; its value, less the constant of z's density; its gradients in h and z; and θ. */
export function jointDensity(problem: Problem, settings: Settings, hyper: Tensor, z: Tensor): Tensor[] {
  const { factor, succeeded, varies } = priorRoot(problem.covariance(hyper));
  const used = z.mul(varies);
  const theta = matMul(factor, used);
  const value = problem.logLikelihood(theta, hyper).sum().sub(z.square().sum().mul(0.5));
  const [g, direct] = gradients(problem.logLikelihood, [theta, hyper]);
  const whitened = matMul(flip(factor), g);

  // dL = L Φ(L⁻¹ dK L⁻ᵀ), where Φ keeps the lower triangle and half the diagonal. So K's cotangent is L⁻ᵀ Φ(Lᵀg zᵀ) L⁻¹.
  const phi = lowerHalf(problem.groupSize);
  const back = (x: Tensor): Tensor => matrixOp('TriangularSolve', [flip(factor), x], { upper: true })[0];
  const [throughK] = gradients(
    problem.covariance,
    [hyper],
    back(flip(back(whitened.mul(flip(used)).mul(phi)))),
  );
  return [
    and(succeeded, wellDefined(value, settings)),
    value,
    direct.add(throughK),
    whitened.mul(varies).sub(z),
    theta.add(reshape(problem.mean(hyper), theta.shape)),
  ];
}
