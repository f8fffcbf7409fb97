/**
 * The exact log marginal less Laplace's. It is log E[e^R] for standard normal z, where R is what ℓ's quadratic
 * expansion at the mode leaves out at θ + Sz, and SSᵀ is the covariance of the Laplace Gaussian.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { score } from '../../autodiff/likelihood.js';
import { mapLanes } from '../../trace/function.js';
import { fill, map, reshape, select, slice, transpose } from '../../trace/primitives.js';
import { sumAt } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import { blocksTimes } from '../method/blocks.js';
import type { Distributions } from './distributions.js';
import { termsAround, type Mode } from './importance.js';
import type { SmoothRoot } from './smooth-root.js';

/** A product rule for each group's normals: `[k, nodes]`, and `[nodes]`. */
export interface Rule {
  readonly nodes: Tensor;
  readonly logWeights: Tensor;
}

/**
 * By quadrature in each independent group: the total, and a group's mean absolute error. `groupOfTerm` is −1 for a term
 * that reads no latent value.
 */
export function errorsByQuadrature(
  problem: Distributions,
  mode: Mode,
  root: SmoothRoot,
  { nodes, logWeights }: Rule,
  groupOfTerm: readonly number[],
): Tensor[] {
  const [groups] = problem.vector;
  const deltas = root.times(nodes.expandDims(0).tile([groups, 1, 1]));
  const changes = termsAround(problem, mode, deltas).sub(
    problem.logLikelihood(mode.theta, mode.hyper).flatten(),
  );
  // Such a term does not change, so it may join any group.
  const owners = Int32Array.from(groupOfTerm, (group) => Math.max(group, 0));
  const expansion = mode.a.sub(blocksTimes(mode.W, deltas).mul(0.5)).mul(deltas).sum(1);
  const remainders = sumAt(changes, owners, groups, 1).transpose().sub(expansion);
  // Outside the likelihood's support the density is zero.
  const ratios = select(map('isFinite', remainders), remainders, -Infinity);
  const errors = ratios.add(logWeights).logSumExp(1);
  return [errors.sum(), errors.abs().mean()];
}

/** The differences' step, in sds. It is short, as a poorly determined θ has an sd far wider than ℓ's own bends. */
const STEP = 0.02;

/**
 * By the next term of the expansion (Shun and McCullagh 1995), E[R₄] + E[R₃²]/2, where Rₙ is R's part of degree n. With
 * u = ∇R₃, Stein's identity gives E[R₃²] = (2|E[u]|² + E[|u|²])/3. That is a sum of many squares, so a few `probes`
 * estimate it however θ is coupled. They are `[normalCount, count]`, independent, and have a normal's first four moments.
 * The result has an unbiased estimate for each.
 */
export function errorsByExpansion(
  { logLikelihood }: Distributions,
  { hyper, theta }: Pick<Mode, 'hyper' | 'theta'>,
  root: SmoothRoot,
  probes: Tensor,
): Tensor {
  const count = probes.shape[1] as number;
  const deltas = reshape(transpose(root.times(probes), [2, 0, 1]), [count, ...theta.shape]);
  // One pass for all the points, so that the likelihood is compiled once.
  const steps = [...[-1, 1, 2].map((t) => deltas.mul(t * STEP)), fill(0, [1, ...theta.shape])];
  const [scores] = mapLanes([concat(steps, 0).add(theta)], (x) => [score(logLikelihood, x, hyper)]);
  const [behind, ahead, further] = [0, 1, 2].map((k) => slice(scores, 0, k * count, count));
  const atMode = slice(scores, 0, 3 * count, 1);
  const second = ahead.add(behind).sub(atMode.mul(2));
  const third = further.sub(behind).sub(ahead.sub(atMode).mul(3));

  const quartic = third
    .mul(deltas)
    .sum([1, 2, 3])
    .div(24 * STEP ** 3);
  const columns = reshape(second, [count, ...theta.shape.slice(0, 2)]).transpose([1, 2, 0]);
  const u = root.transposeTimes(columns).div(2 * STEP ** 2);
  const meanOfOthers = u
    .sum(1, true)
    .sub(u)
    .div(count - 1);
  const squareOfCubic = meanOfOthers.mul(2).add(u).mul(u).sum(0).div(3);
  return quartic.add(squareOfCubic.mul(0.5));
}
