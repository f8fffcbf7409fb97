/** Covariances of the distance r between inputs, in units of `rho`: a scalar, or `[d]` for a length scale per axis. */
import * as tf from '@tensorflow/tfjs';
import { apply, checkSupport, constant, COUNT, type TensorLike as T } from '../define.js';
import { differences, perAxis, scalar, valid } from './inputs.js';

type Tensor = tf.Tensor;

/** Σ (length / rho)² as a matrix times a scalar. With one length scale, the matrix depends on the inputs alone. */
function scaledSquares(lengths: Tensor[], rho: Tensor): [matrix: Tensor, unit: Tensor] {
  const squares = lengths.map((length) => length.square());
  if (rho.size === 1) return [tf.addN(squares), scalar('rho', rho).reciprocal()];
  const weights = perAxis('rho', rho, lengths.length).reciprocal().square().unstack();
  return [tf.addN(squares.map((square, axis) => square.mul(weights[axis]))), tf.scalar(1)];
}

/** factor × r² */
function squaredDistance(lengths: Tensor[], rho: Tensor, factor: Tensor | number): Tensor {
  const [matrix, unit] = scaledSquares(lengths, rho);
  return matrix.mul(unit.square().mul(factor));
}

const variance = (alpha: Tensor): Tensor => scalar('alpha', alpha).square();

/** α² exp(−r²/2) */
export const squaredExponential = (x1: T, x2: T, alpha: T, rho: T): Tensor =>
  apply('covariances.squaredExponential', { x1, x2, alpha, rho }, (t) =>
    valid(squaredDistance(differences(t.x1, t.x2), t.rho, -0.5).exp().mul(variance(t.alpha)), t),
  );

const matern =
  (name: string, nu: number, polynomial: (s: Tensor) => Tensor) =>
  (x1: T, x2: T, alpha: T, rho: T): Tensor =>
    apply(`covariances.${name}`, { x1, x2, alpha, rho }, (t) => {
      const [matrix, unit] = scaledSquares(differences(t.x1, t.x2), t.rho);
      const s = matrix.sqrt().mul(unit.abs().mul(constant(Math.sqrt(2 * nu))));
      return valid(polynomial(s).mul(s.neg().exp()).mul(variance(t.alpha)), t);
    });

/** α² exp(−r) */
export const matern12 = matern('matern12', 0.5, (s) => s.onesLike());

/** α² (1 + s) exp(−s), with s = √3 r */
export const matern32 = matern('matern32', 1.5, (s) => s.add(1));

/** α² (1 + s + s²/3) exp(−s), with s = √5 r */
export const matern52 = matern('matern52', 2.5, (s) => s.add(1).add(s.square().mul(constant(1 / 3))));

/** α² (1 + r² / (2 shape))^−shape */
export const rationalQuadratic = (x1: T, x2: T, alpha: T, rho: T, shape: T): Tensor =>
  apply('covariances.rationalQuadratic', { x1, x2, alpha, rho, shape }, (t) => {
    const power = scalar('shape', t.shape);
    const spread = squaredDistance(differences(t.x1, t.x2), t.rho, tf.div(0.5, power));
    return spread.log1p().mul(power.neg()).exp().mul(variance(t.alpha));
  });

/** α² exp(−2 Σ sin²(π Δx / period) / ρ²). `period` may be `[d]` too. */
export const periodic = (x1: T, x2: T, alpha: T, rho: T, period: T): Tensor =>
  apply('covariances.periodic', { x1, x2, alpha, rho, period }, (t) => {
    const gaps = differences(t.x1, t.x2);
    const frequencies = constant(Math.PI)
      .div(perAxis('period', t.period, gaps.length))
      .unstack();
    const sines = gaps.map((gap, axis) => gap.mul(frequencies[axis]).sin());
    return valid(squaredDistance(sines, t.rho, -2).exp().mul(variance(t.alpha)), t);
  });

/** sd² φ^|Δt|: a stationary first-order autoregression. The times are a whole number of steps apart. */
export const ar1 = (t1: T, t2: T, sd: T, phi: T): Tensor =>
  apply('covariances.ar1', { t1, t2, sd, phi }, (t) => {
    const [gap, ...others] = differences(t.t1, t.t2);
    if (others.length > 0) throw new TypeError(`t1 must have one column, but has ${others.length + 1}.`);
    checkSupport('The gap between times', gap.abs(), COUNT);
    return scalar('phi', t.phi).pow(gap.abs()).mul(scalar('sd', t.sd).square());
  });
