/** Newton's step in each independent group by itself, in whitened coordinates z, where θ = Lz and LLᵀ = K. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, reshape, select } from '../../trace/primitives.js';
import { sumAt } from '../../trace/sparse.js';
import { blocksTimes } from '../method/blocks.js';
import { cholesky, choleskySolve, groupSums } from '../method/matrices.js';
import { curvatureOf } from '../method/problem.js';
import type { Grouped } from './quadrature.js';
import { unpivotedRoot } from './smooth-root.js';

/** Each group's Ψ, its log marginal if this is its mode, and its decrement; and then the step, and θ with its mean. */
export function stepInGroups(problem: Grouped, hyper: Tensor, z: Tensor): Tensor[] {
  const { covariance, logLikelihood, derivatives, owners, groups } = problem;
  const L = unpivotedRoot(covariance(hyper));
  const theta = matMul(L, z);
  const terms = logLikelihood(theta, hyper).flatten();
  const psi = sumAt(terms, owners, groups).sub(groupSums(z.square()).mul(0.5));
  const r = matMul(flip(L), derivatives.score(theta, hyper)).sub(z);
  const factorWith = (W: Tensor) =>
    cholesky(matrixOp('MatMul', [flip(L), blocksTimes(W, L)], { symmetric: true })[0], 1);
  const newton = factorWith(derivatives.curvature(theta, hyper));
  // The Gauss–Newton step always climbs.
  const gaussNewton = factorWith(curvatureOf(problem).curvature(theta, hyper));
  const factor = select(reshape(newton.succeeded, [groups, 1, 1]), newton.factor, gaussNewton.factor);
  const step = choleskySolve(factor, r);
  const logMarginal = psi.sub(gaussNewton.logDet.mul(0.5));
  return [psi, logMarginal, groupSums(r.mul(step)), step, theta.add(problem.mean(hyper))];
}
