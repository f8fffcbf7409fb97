/** Newton's step in each independent group by itself, in whitened coordinates z, where θ = Lz and LLᵀ = K. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, reshape, select } from '../../trace/primitives.js';
import { sumAt } from '../../trace/sparse.js';
import { blocksTimes } from '../method/blocks.js';
import { atMost, below } from '../method/logic.js';
import { cholesky, choleskySolve, diagonalOf, groupSums } from '../method/matrices.js';
import { curvatureOf } from '../method/problem.js';
import type { Grouped } from './quadrature.js';
import { unpivotedRoot } from './smooth-root.js';

/** In units of a value's prior precision. */
const PIN = 1e10;

/** A step with no larger a decrement is safe to take untried. */
const SHORT = 1e-5;

/**
 * Each group's Ψ; its log marginal and its θ with the mean, if this is at a mode; the step and its decrement; and those two
 * again with the values held for which `isKinked` is 1.
 */
export function stepInGroups(problem: Grouped, isKinked: Tensor, hyper: Tensor, z: Tensor): Tensor[] {
  const { covariance, logLikelihood, derivatives, owners, groups } = problem;
  const K = covariance(hyper);
  const L = unpivotedRoot(K);
  const theta = matMul(L, z);
  const terms = logLikelihood(theta, hyper).flatten();
  const psi = sumAt(terms, owners, groups).sub(groupSums(z.square()).mul(0.5));
  const r = matMul(flip(L), derivatives.score(theta, hyper)).sub(z);
  const byGroup = (x: Tensor): Tensor => reshape(x, [groups, 1, 1]);

  const hessian = matMul(flip(L), blocksTimes(derivatives.curvature(theta, hyper), L));
  const gaussNewton = matMul(flip(L), blocksTimes(curvatureOf(problem).curvature(theta, hyper), L));
  // The Gauss–Newton step always climbs.
  const curvature = select(byGroup(cholesky(hessian, 1).succeeded), hessian, gaussNewton);
  function stepWith(whitened: Tensor): Tensor[] {
    const step = choleskySolve(cholesky(whitened, 1).factor, r);
    return [step, groupSums(r.mul(step))];
  }
  const [step, decrement] = stepWith(curvature);
  const variances = diagonalOf(K);
  const pins = select(below(0, variances), isKinked.mul(PIN).div(variances), 0);
  const mode = theta.add(select(byGroup(atMost(decrement, SHORT)), matMul(L, step), 0));
  return [
    psi,
    psi.sub(cholesky(gaussNewton, 1).logDet.mul(0.5)),
    mode.add(problem.mean(hyper)),
    step,
    decrement,
    ...stepWith(curvature.add(matMul(flip(L), pins.mul(L)))),
  ];
}
