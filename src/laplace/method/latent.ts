/** Section 5 and Algorithm 5: the Gaussian approximation of θ, at the data and at new inputs, from W and a at the mode. */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, reshape } from '../../trace/primitives.js';
import { cholesky, choleskySolve, diagonalOf, luOfIdentityPlus, luSolve, pivotedRoot } from './matrices.js';
import { blocksTimes, expandBlocks, identityLike } from './blocks.js';
import { everywhere, is } from './logic.js';

/** (I + WK)⁻¹X. An explicit R would lose twice the digits, and LU takes any W. */
const solve = (K: Tensor, W: Tensor, x: Tensor): Tensor => luSolve(luOfIdentityPlus(blocksTimes(W, K)), x);

const symmetrised = (x: Tensor): Tensor => x.add(flip(x)).mul(0.5);

/** A = K(I + WK)⁻¹, a matrix per group. */
export const covarianceAtData = (K: Tensor, W: Tensor): Tensor =>
  symmetrised(matMul(K, solve(K, W, identityLike(K))));

/** A root of A for each group, with a zero column for each direction in which θ cannot vary. */
export const posteriorRoot = (K: Tensor, W: Tensor): Tensor => pivotedRoot(covarianceAtData(K, W));

/** What is known about θ, as a and the product with R. */
interface Evidence {
  readonly a: Tensor;
  timesR(x: Tensor): Tensor;
}

export const givenApproximation = (K: Tensor, W: Tensor, a: Tensor): Evidence => ({
  a,
  timesR: (x) => solve(K, W, blocksTimes(W, x)),
});

/** K's Cholesky factor, with a unit pivot for each latent value that has no variance and so is always zero. */
export function priorRoot(K: Tensor): { factor: Tensor; succeeded: Tensor; varies: Tensor } {
  const isFixed = is(diagonalOf(K), 0);
  const { factor, succeeded } = cholesky(K.add(expandBlocks(reshape(isFixed, [isFixed.size, 1, 1]), K)), 0);
  return { factor, succeeded: everywhere(succeeded), varies: isFixed.neg().add(1) };
}

/** With θ known exactly, R is K⁻¹. */
export function givenTheta(K: Tensor, theta: Tensor): Evidence {
  const { factor } = priorRoot(K);
  return { a: choleskySolve(factor, theta), timesR: (x) => choleskySolve(factor, x) };
}

/** With K* = K(X, X*) as `[groups, k, n*]`: the mean K*ᵀa, and what the evidence takes off the prior, K*ᵀRK*. */
export function atNewInputs(evidence: Evidence, cross: Tensor) {
  const { size } = evidence.a;
  const [a, left, right] = [evidence.a, cross, evidence.timesR(cross)].map((x) =>
    reshape(x, [1, size, x.size / size]),
  );
  return {
    mean: matMul(flip(left), a).flatten(),
    explainedVariance: left.mul(right).sum([0, 1]),
    explainedCovariance: symmetrised(matMul(flip(left), right)),
  };
}

/** Turns standard normal columns into draws with mean zero. The root accepts a singular covariance. */
export const correlate = (covariance: Tensor, normals: Tensor): Tensor =>
  matMul(pivotedRoot(covariance), normals);
