/** The Gaussian approximation of θ, at the data and at new inputs, given W and a at the mode. */
import type * as tf from '@tensorflow/tfjs';
import { flip, matMul, reshape } from '../trace/primitives.js';
import { blocksTimes, identityLike, lu, luSolve, pivotedRoot } from './algebra.js';

type Tensor = tf.Tensor;

/** (I + WK)⁻¹X. An explicit R would lose twice the digits, and LU takes any W. */
function solve(K: Tensor, W: Tensor, x: Tensor): Tensor {
  const { factor, rowOrder } = lu(blocksTimes(W, K));
  return luSolve(factor, rowOrder, x);
}

const symmetrised = (x: Tensor): Tensor => x.add(flip(x)).mul(0.5);

/** A = K(I + WK)⁻¹, a matrix per group. */
export const covarianceAtData = (K: Tensor, W: Tensor): Tensor =>
  symmetrised(matMul(K, solve(K, W, identityLike(K))));

/** With K* = K(X, X*) as `[groups, k, n*]`: the mean K*ᵀa, and what the data take off the prior, K*ᵀRK*. */
export function atNewInputs(K: Tensor, W: Tensor, a: Tensor, cross: Tensor) {
  const asOneMatrix = (x: Tensor): Tensor => reshape(x, [1, a.size, x.size / a.size]);
  const [left, right] = [cross, solve(K, W, blocksTimes(W, cross))].map(asOneMatrix);
  return {
    mean: matMul(flip(left), asOneMatrix(a)).flatten(),
    explainedVariance: left.mul(right).sum([0, 1]),
    explainedCovariance: symmetrised(matMul(flip(left), right)),
  };
}

/** Turns standard normal columns into draws with mean zero. The root accepts a singular covariance. */
export const correlate = (covariance: Tensor, normals: Tensor): Tensor =>
  matMul(pivotedRoot(covariance), normals);
