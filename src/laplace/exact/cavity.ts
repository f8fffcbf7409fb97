/**
 * Leave-one-out from cavity distributions (Vehtari, Mononen, Tolvanen, Sivula and Winther 2016).
 *
 * Term i depends on one block of θ, whose Laplace marginal is q. With δ = Cz and CCᵀ that block of A, the term's
 * quadratic expansion is tᵢ = ℓᵢ + bᵀz − zᵀMz/2, and its cavity is q e^(−tᵢ), normalised. So
 *
 *     log p(yᵢ | the rest) = log E[e^(ℓᵢ(z) − tᵢ(z))] + ℓᵢ + log|I − M|/2 − bᵀ(I − M)⁻¹b/2.
 *
 * The expectation is under q, and so one set of quadrature nodes serves every term.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { along } from '../../autodiff/tape.js';
import { mapLanes } from '../../trace/function.js';
import { flip, fromValues, matMul, reshape, select, transpose } from '../../trace/primitives.js';
import { cholesky, choleskySolve, forwardSolve, groupSums, pivotedRoot } from '../method/matrices.js';
import type { Distributions } from './distributions.js';
import { termsAround, type Mode } from './importance.js';

/**
 * For each term: ℓᵢ, b, M, and the closed-form part above, which is NaN if the cavity is improper. Then C, and
 * for each term the squared distance in z from q's mean to the cavity's, −(I − M)⁻¹b.
 */
export function cavities(problem: Distributions, { hyper, theta, W }: Omit<Mode, 'a'>): Tensor[] {
  const m = problem.blockSize;
  const C = pivotedRoot(problem.blocksOfCovariance(hyper, W));
  const terms = (x: Tensor): Tensor => problem.logLikelihood(x, hyper).flatten();
  const columns = reshape(transpose(C, [2, 0, 1]), [m, ...theta.shape]);
  const pairs = [(k: number) => Math.floor(k / m), (k: number) => k % m].map((pick) =>
    columns.gather(fromValues(Array.from({ length: m * m }, (_, k) => pick(k))).toInt()),
  );
  const [slopes] = mapLanes([columns], (v) => [along(terms, v)(theta)]);
  const [bends] = mapLanes(pairs, (v, w) => [along(along(terms, v), w)(theta)]);
  const value = terms(theta);
  const b = reshape(slopes.transpose(), [value.size, m, 1]);
  const M = reshape(bends.transpose().neg(), [value.size, m, m]);
  const { factor, succeeded, logDet } = cholesky(M.neg(), 1);
  const closedForm = value.add(logDet.sub(groupSums(forwardSolve(factor, b).square())).mul(0.5));
  return [value, b, M, select(succeeded, closedForm, NaN), C, groupSums(choleskySolve(factor, b).square())];
}

/** ℓᵢ(z) − tᵢ(z) at each column z of `nodes`, as `[terms, nodes]`. */
export function remainders(
  problem: Distributions,
  mode: Pick<Mode, 'hyper' | 'theta'>,
  [value, b, M, , C]: Tensor[],
  nodes: Tensor,
): Tensor {
  const count = nodes.shape[1] as number;
  const times = (x: Tensor): Tensor => matMul(x, nodes.expandDims(0).tile([x.shape[0], 1, 1]));
  const exact = termsAround(problem, mode, reshape(times(C), mode.theta.shape.with(2, count))).transpose();
  const expansion = times(flip(b)).sum(1).sub(times(M).mul(nodes).sum(1).mul(0.5));
  return exact.sub(value.expandDims(1)).sub(expansion);
}
