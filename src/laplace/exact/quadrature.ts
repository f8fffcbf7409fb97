/**
 * Adaptive Gauss–Hermite quadrature in independent groups, as a correction to the Laplace log marginal, with its gradient.
 *
 * The nodes are θ + δⱼ with δⱼ = Szⱼ, where S is the Cholesky factor of A. A group's correction is log Σⱼ wⱼ exp(Rⱼ), where
 * Rⱼ = ℓ(θ + δⱼ) − ℓ(θ) − aᵀδⱼ + δⱼᵀWδⱼ/2. Its gradient is Σⱼ πⱼ∇Rⱼ, with πⱼ the node's share of that sum. Both sums may be
 * taken a few nodes at a time. θ, a, W and S all move with h, and the gradient follows them, so it is exact for any rule.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { mapLanes } from '../../trace/function.js';
import { flip, map, matMul, reshape, select, transpose } from '../../trace/primitives.js';
import { sumAt, take } from '../../trace/sparse.js';
import { blocksOf, blocksTimes, expandBlocks, identityLike } from '../method/blocks.js';
import { covarianceAtData } from '../method/latent.js';
import { below, is } from '../method/logic.js';
import { diagonalOf } from '../method/matrices.js';
import { curvatureOf, type Problem } from '../method/problem.js';
import type { Rule } from './error.js';
import type { Mode } from './importance.js';
import { throughRoot } from './joint.js';
import { unpivotedRoot } from './smooth-root.js';

/** Each of ℓ's terms reads one group, which is its owner. */
export interface Grouped extends Problem {
  readonly owners: Int32Array;
}

function around(problem: Grouped, { hyper, theta }: Pick<Mode, 'hyper' | 'theta'>, nodes: Tensor) {
  const { derivatives, covariance, groups } = problem;
  const a = derivatives.score(theta, hyper);
  const W = curvatureOf(problem).curvature(theta, hyper);
  const A = covarianceAtData(covariance(hyper), W);
  const S = unpivotedRoot(A);
  const z = nodes.expandDims(0).tile([groups, 1, 1]);
  return { a, W, A, S, z, deltas: matMul(S, z) };
}

/** From `[groups, k, nodes]` to a θ for each node. */
const asLanes = (deltas: Tensor, theta: Tensor): Tensor =>
  reshape(transpose(deltas, [2, 0, 1]), [deltas.shape[2] as number, ...theta.shape]);

/** Each group's sum of the masses wⱼ exp(Rⱼ), and those as `[groups, nodes]`. */
export function massesAt(
  problem: Grouped,
  point: Pick<Mode, 'hyper' | 'theta'>,
  { nodes, logWeights }: Rule,
): Tensor[] {
  const { logLikelihood, owners, groups } = problem;
  const { hyper, theta } = point;
  const { a, W, deltas } = around(problem, point, nodes);
  const [terms] = mapLanes([asLanes(deltas, theta)], (delta) => [
    logLikelihood(theta.add(delta), hyper).flatten(),
  ]);
  const changes = sumAt(terms.sub(logLikelihood(theta, hyper).flatten()), owners, groups, 1).transpose();
  const remainders = changes.sub(a.sub(blocksTimes(W, deltas).mul(0.5)).mul(deltas).sum(1));
  // Outside the likelihood's support the density is zero.
  const masses = select(map('isFinite', remainders), remainders.add(logWeights).exp(), 0);
  return [masses.sum(1), masses];
}

/** A node with less than this share adds nothing, and ℓ's derivatives may overflow there. */
const NEGLIGIBLE = 1e-18;

const symmetric = (x: Tensor): Tensor => x.add(flip(x)).mul(0.5);

/** Σⱼ πⱼ∇Rⱼ in h, over these nodes. `shares` holds π, as `[groups, nodes]`. */
export function gradientAt(
  problem: Grouped,
  point: Pick<Mode, 'hyper' | 'theta'>,
  nodes: Tensor,
  shares: Tensor,
): Tensor {
  const { logLikelihood, covariance, derivatives, owners, blockSize } = problem;
  const { hyper, theta } = point;
  const { a, W, A, S, z, deltas: all } = around(problem, point, nodes);
  const pi = shares.expandDims(1);
  const deltas = select(below(NEGLIGIBLE, pi), all, 0);
  const weightedGradients = (at: Tensor, byGroup: Tensor): Tensor[] =>
    gradients((x, h) => logLikelihood(x, h).flatten(), [at, hyper], take(byGroup, owners));
  const [inLanes, direct] = mapLanes([asLanes(deltas, theta), shares.transpose()], (delta, share) =>
    weightedGradients(theta.add(delta), share),
  );
  const [, atMode] = weightedGradients(theta, shares.sum(1));

  // The cotangents of R's arguments, each with the others held.
  const weighted = deltas.mul(pi);
  const excess = transpose(
    reshape(inLanes, [shares.shape[1] as number, ...theta.shape.slice(0, 2)]),
    [1, 2, 0],
  ).sub(a.mul(pi));
  const ofScore = weighted.sum(2, true).neg();
  const ofRoot = matMul(excess.add(blocksTimes(W, weighted)), flip(z));
  // A value with no variance has a row of zeros in S.
  const invertible = S.add(expandBlocks(reshape(is(diagonalOf(S), 0), [theta.size, 1, 1]), S));
  const ofA = symmetric(throughRoot(invertible, matMul(flip(S), ofRoot)));

  // dA = P dK Pᵀ − A dW A, where P = I − AW.
  const transposeOfP = (w: Tensor, inverse: Tensor): Tensor => identityLike(A).sub(blocksTimes(w, inverse));
  const Pt = transposeOfP(W, A);
  const ofW = matMul(weighted, flip(deltas))
    .mul(0.5)
    .sub(matMul(matMul(A, ofA), A));
  const [thetaThroughW, hyperThroughW] = curvatureOf(problem).traceGradients(
    theta,
    hyper,
    blocksOf(ofW, blockSize).mul(-2),
  );
  // The score and the mode move by the Hessian, whichever curvature places the nodes.
  const hessian = derivatives.curvature(theta, hyper);
  const response = covarianceAtData(covariance(hyper), hessian);
  const ofTheta = excess.sum(2, true).sub(blocksTimes(hessian, ofScore)).add(thetaThroughW);

  // The mode has θ = Ka, so dθ = P dK a + A ∂a/∂h dh.
  const throughMode = symmetric(matMul(transposeOfP(hessian, response), ofTheta).mul(flip(a)));
  const ofK = matMul(matMul(Pt, ofA), flip(Pt)).add(throughMode);
  const [throughK] = gradients(covariance, [hyper], ofK);
  const [throughScore] = gradients(
    (h) => derivatives.score(theta, h),
    [hyper],
    ofScore.add(matMul(response, ofTheta)),
  );
  return direct.sum(0).sub(atMode).add(hyperThroughW).add(throughK).add(throughScore);
}
