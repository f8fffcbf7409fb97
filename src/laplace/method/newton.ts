/** Algorithm 3, the general Newton solver: a step, the test that ends the loop, and the value that it returns. */
import type { Tensor } from '@tensorflow/tfjs';
import { reshape, select } from '../../trace/primitives.js';
import type { Algebra } from './algebra.js';
import { fromRoot, positiveRoot } from './blocks.js';
import { allFinite, and, atMost, everywhere, or } from './logic.js';
import { groupSums } from './matrices.js';
import type { Tensors } from './problem.js';
import type { Direction, Solver } from './solver.js';
import type { Thresholds } from './thresholds.js';

/** Stands for the decrement and log determinant before there is one, so that the first step never looks settled. */
export const UNSET = 1e30;

/** rᵀδθ, which is about the squared distance to the mode in posterior sds. */
const decrementOf = (r: Tensor, deltaTheta: Tensor): Tensor => groupSums(r.mul(deltaTheta)).abs().sum();

/** One step, in increments, which correct their own rounding: r = g − a, δa = (I + WK)⁻¹r and δθ = Kδa. */
export function newtonStep(solver: Solver, iterate: Tensors<'W' | 'g' | 'a'>, thresholds: Thresholds) {
  const factors = solver.factorise(iterate, thresholds);
  const r = iterate.g.sub(iterate.a);
  const direction = solver.solve({ ...iterate, ...factors }, r);
  const decrement = decrementOf(r, direction.deltaTheta);
  return {
    ...factors,
    ...direction,
    decrement,
    climbs: and(everywhere(factors.definite), allFinite(decrement)),
  };
}

/** A root of W without its negative eigenvalues; or with them turned over, as a flat prior needs some curvature. */
function clippedRoot({ hasFlatPrior }: Algebra, W: Tensor): Tensor {
  const S = positiveRoot(W);
  return hasFlatPrior ? positiveRoot(fromRoot(S).mul(2).sub(W)) : S;
}

/** Mends a step in the groups where K⁻¹ + W is not positive definite: with a positive W it climbs. */
export function clippedStep(algebra: Algebra, step: Tensors<'W' | 'g' | 'a' | 'definite'> & Direction) {
  const { definite } = step;
  const system = algebra.withPositive(step, clippedRoot(algebra, step.W));
  const r = step.g.sub(step.a);
  const clipped = system.solve(r);
  const keeps = reshape(definite, r.shape.map(() => 1).with(0, definite.size));
  const deltaTheta = select(keeps, step.deltaTheta, clipped.deltaTheta);
  const deltaA = select(keeps, step.deltaA, clipped.deltaA);
  const decrement = decrementOf(r, deltaTheta);
  const climbs = and(everywhere(or(definite, system.succeeded)), allFinite(decrement));
  return { ...system.factors, deltaTheta, deltaA, decrement, climbs };
}

/**
 * Ψ is flat at the mode but log|B| is not, so its error is of the order of the step that remains. That is small
 * enough either outright or one step after the decrement met the tolerance. Where the density is nearly flat, a
 * tiny decrement can hide a long way to go, so θ or log|B| must have stopped moving too.
 */
export function hasConverged(
  before: Tensors<'theta' | 'decrement' | 'logDet'>,
  step: Tensors<'deltaTheta' | 'decrement' | 'logDet'>,
  { tolerance }: Thresholds,
): Tensor {
  const remaining = step.deltaTheta.abs().div(before.theta.abs().add(1)).max();
  const movement = step.logDet.sub(before.logDet).abs().max();
  return or(
    atMost(step.decrement.sqrt().maximum(remaining), tolerance),
    and(atMost(step.decrement.maximum(before.decrement), tolerance), atMost(movement, Math.sqrt(tolerance))),
  );
}

/** Ψ − log|B|/2, with the B of the final θ. */
export const logMarginal = ({ psi, logDet }: Tensors<'psi' | 'logDet'>): Tensor =>
  psi.sub(logDet.sum().mul(0.5));
