/** The density of θ and the hyperparameters together, non-centred: θ = Lz with K = LLᵀ and z standard normal. */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { flip, lowerHalf, matMul, matrixOp } from '../../trace/primitives.js';
import { priorRoot } from '../method/latent.js';
import { and, wellDefined } from '../method/logic.js';
import type { Problem } from '../method/problem.js';
import type { Thresholds } from '../method/thresholds.js';

/** Whether it is defined; its value, less the constant of z's density; its gradients in h and z; and θ. */
export function jointDensity(problem: Problem, thresholds: Thresholds, hyper: Tensor, z: Tensor): Tensor[] {
  const { factor, succeeded, varies } = priorRoot(problem.covariance(hyper));
  const used = z.mul(varies);
  const theta = matMul(factor, used);
  const value = problem.logLikelihood(theta, hyper).sum().sub(z.square().sum().mul(0.5));
  const [g, direct] = gradients(problem.logLikelihood, [theta, hyper]);
  const whitened = matMul(flip(factor), g);

  // dL = L Φ(L⁻¹ dK L⁻ᵀ), where Φ keeps the lower triangle and half the diagonal. So K's cotangent is L⁻ᵀ Φ(Lᵀg zᵀ) L⁻¹.
  const phi = lowerHalf(problem.groupSize);
  const back = (x: Tensor): Tensor => matrixOp('TriangularSolve', [flip(factor), x], { upper: true })[0];
  const cotangent = back(flip(back(whitened.mul(flip(used)).mul(phi))));
  const [throughK] = gradients(problem.covariance, [hyper], cotangent);
  return [
    and(succeeded, wellDefined(value, thresholds)),
    value,
    direct.add(throughK),
    whitened.mul(varies).sub(z),
    theta.add(problem.mean(hyper)),
  ];
}
