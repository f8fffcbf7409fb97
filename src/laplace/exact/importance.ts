/** The true conditional density of θ against its Laplace Gaussian. */
import type { Tensor } from '@tensorflow/tfjs';
import { mapLanes } from '../../trace/function.js';
import { reshape, transpose } from '../../trace/primitives.js';
import { blocksTimes } from '../method/blocks.js';
import type { Tensors } from '../method/problem.js';
import type { Distributions } from './distributions.js';

/** θ is centred. */
export type Mode = Tensors<'hyper' | 'theta' | 'a' | 'W'>;

/** ℓ's terms at θ + δ for each column δ, as `[columns, terms]`. */
export function termsAround(
  { logLikelihood }: Distributions,
  { hyper, theta }: Pick<Mode, 'hyper' | 'theta'>,
  deltas: Tensor,
): Tensor {
  const lanes = reshape(transpose(deltas, [2, 0, 1]), [deltas.shape[2] as number, ...theta.shape]);
  return mapLanes([lanes], (delta) => [logLikelihood(theta.add(delta), hyper).flatten()])[0];
}

/**
 * The log importance ratio less the Laplace log marginal is ℓ(θ + δ) − ℓ(θ) − aᵀδ + δᵀWδ/2, in which K⁻¹ has
 * cancelled. This returns the change in each term, `[draws, terms]`, and the rest by group, `[groups, draws]`.
 */
export function logRatioParts(
  problem: Distributions,
  mode: Mode,
  root: Tensor[],
  normals: Tensor,
): [Tensor, Tensor] {
  const deltas = problem.timesRoot(root, normals);
  const changes = termsAround(problem, mode, deltas).sub(
    problem.logLikelihood(mode.theta, mode.hyper).flatten(),
  );
  return [changes, blocksTimes(mode.W, deltas).mul(0.5).sub(mode.a).mul(deltas).sum(1)];
}
