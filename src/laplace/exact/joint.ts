/** The density of θ and the hyperparameters together, non-centred: θ = Lz with K = LLᵀ and z standard normal. */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { flip, lowerHalf, matMul, matrixOp } from '../../trace/primitives.js';
import { priorRoot } from '../method/latent.js';
import { and, wellDefined } from '../method/logic.js';
import type { Problem } from '../method/problem.js';
import type { Thresholds } from '../method/thresholds.js';

/**
 * K's cotangent, from Lᵀ times that of L. It is L⁻ᵀ Φ(that) L⁻¹, as dL = L Φ(L⁻¹ dK L⁻ᵀ), where Φ keeps the lower triangle
 * and half the diagonal.
 */
export function throughRoot(L: Tensor, product: Tensor): Tensor {
  const back = (x: Tensor): Tensor => matrixOp('TriangularSolve', [flip(L), x], { upper: true })[0];
  return back(flip(back(product.mul(lowerHalf(L.shape[1] as number)))));
}

/** Whether it is defined; its value, less the constant of z's density; its gradients in h and z; and θ. */
export function jointDensity(problem: Problem, thresholds: Thresholds, hyper: Tensor, z: Tensor): Tensor[] {
  const { factor, succeeded, varies } = priorRoot(problem.covariance(hyper));
  const used = z.mul(varies);
  const theta = matMul(factor, used);
  const value = problem.logLikelihood(theta, hyper).sum().sub(z.square().sum().mul(0.5));
  const [g, direct] = gradients(problem.logLikelihood, [theta, hyper]);
  const whitened = matMul(flip(factor), g);

  const cotangent = throughRoot(factor, whitened.mul(flip(used)));
  const [throughK] = gradients(problem.covariance, [hyper], cotangent);
  return [
    and(succeeded, wellDefined(value, thresholds)),
    value,
    direct.add(throughK),
    whitened.mul(varies).sub(z),
    theta.add(problem.mean(hyper)),
  ];
}
