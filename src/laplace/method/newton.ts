/** Algorithm 3, the general Newton solver: a step, the test that ends the loop, and the value that it returns. */
import type { Tensor } from '@tensorflow/tfjs';
import { matMul, reshape, select } from '../../trace/primitives.js';
import { groupSums } from './algebra.js';
import { blocksTimes, positiveRoot } from './blocks.js';
import { allFinite, and, atMost, everywhere, or } from './logic.js';
import type { Tensors } from './problem.js';
import type { Direction, Solver, System } from './solver.js';
import { factoriseWithRoot, solveWithRoot } from './sqrt-w.js';
import type { Thresholds } from './thresholds.js';

/** Stands for the decrement and log determinant before there is one, so that the first step never looks settled. */
export const UNSET = 1e30;

/** rᵀδθ, which is about the squared distance to the mode in posterior sds. */
const decrementOf = (r: Tensor, deltaTheta: Tensor): Tensor => groupSums(r.mul(deltaTheta)).abs().sum();

/** One step, in increments, which correct their own rounding: r = g − a, δa = (I + WK)⁻¹r and δθ = Kδa. */
export function newtonStep(solver: Solver, iterate: System<'g' | 'a'>, thresholds: Thresholds) {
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

/** Mends a step in the groups where K⁻¹ + W is not positive definite: without W's negative eigenvalues it climbs. */
export function clippedStep(step: System<'g' | 'a' | 'definite'> & Direction) {
  const { K, definite } = step;
  const S = positiveRoot(step.W);
  const { factor, succeeded } = factoriseWithRoot(K, S);
  const r = step.g.sub(step.a);
  const clipped = solveWithRoot({ K, S, factor }, r);
  const keeps = reshape(definite, [definite.size, 1, 1]);
  const deltaTheta = select(keeps, step.deltaTheta, clipped.deltaTheta);
  const decrement = decrementOf(r, deltaTheta);
  const climbs = and(everywhere(or(definite, succeeded)), allFinite(decrement));
  return { deltaTheta, deltaA: select(keeps, step.deltaA, clipped.deltaA), decrement, climbs };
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

/**
 * For each group, how far rounding may have moved the log marginal. θ and a are updated apart, and a `gap` from
 * θ = Ka acts as a prior mean: it changes Ψ, moves the mode by `shift`, and a by −`response`.
 */
export function roundoffOf(solver: Solver, mode: System<'theta' | 'a'>, { epsilon }: Thresholds) {
  const { K, W, theta, a } = mode;
  const gap = theta.sub(matMul(K, a));
  const { deltaA: response, deltaTheta } = solver.solve(mode, blocksTimes(W, gap));
  const shift = gap.sub(deltaTheta);
  const inPsi = groupSums(a.mul(gap)).abs();
  const drift = inPsi.add(shift.abs().div(theta.abs().add(1)).max([1, 2]));
  return { roundoff: solver.amplification(mode).mul(epsilon).add(drift), gap, shift, response };
}
