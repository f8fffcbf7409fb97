/**
 * The exact log marginal less Laplace's. It is log E[e^R] for standard normal z, where R is what ℓ's quadratic
 * expansion at the mode leaves out at θ + Sz, and SSᵀ is the covariance of the Laplace Gaussian.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Derivatives } from '../../autodiff/likelihood.js';
import { mapLanes } from '../../trace/function.js';
import { map, reshape, select, slice, transpose } from '../../trace/primitives.js';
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
 * The results are an unbiased estimate for each, and the size of the two terms, in which they do not cancel.
 */
export function errorsByExpansion(
  { score }: Derivatives,
  { hyper, theta, a, W }: Mode,
  root: SmoothRoot,
  probes: Tensor,
): Tensor[] {
  const count = probes.shape[1] as number;
  const deltas = root.times(probes);
  const steps = reshape(transpose(deltas, [2, 0, 1]), [count, ...theta.shape]).mul(STEP);
  // One pass for all the points, so that the likelihood is compiled once.
  const [scores] = mapLanes([concat([steps.neg(), steps], 0).add(theta)], (x) => [score(x, hyper)]);
  const columnsFrom = (first: number): Tensor =>
    reshape(slice(scores, 0, first, count), [count, ...theta.shape.slice(0, 2)]).transpose([1, 2, 0]);
  const behind = columnsFrom(0);
  const ahead = columnsFrom(count);
  // What the score's even and odd parts have beyond a − Wδ.
  const even = ahead.add(behind).mul(0.5).sub(a);
  const odd = ahead.sub(behind).mul(0.5).add(blocksTimes(W, deltas).mul(STEP));

  const quartic = odd
    .mul(deltas)
    .sum([0, 1])
    .div(4 * STEP ** 3);
  const u = root.transposeTimes(even).div(STEP ** 2);
  const meanOfOthers = u
    .sum(1, true)
    .sub(u)
    .div(count - 1);
  const cubic = meanOfOthers.mul(2).add(u).mul(u).sum(0).div(6);
  return [quartic.add(cubic), quartic.mean().abs().add(cubic.mean())];
}
