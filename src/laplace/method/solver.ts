/** Section 2: the ways to write (K⁻¹ + W)⁻¹ through a matrix B, such as the three of Equation 1, share this interface. */
import type { Tensor } from '@tensorflow/tfjs';
import { reshape } from '../../trace/primitives.js';
import { diagonalOf } from './matrices.js';
import { blocksTimes } from './blocks.js';
import type { Tensors } from './problem.js';
import type { Thresholds } from './thresholds.js';

export type Direction = Tensors<'deltaA' | 'deltaTheta'>;

/** A dense K and W, with the tensors that a solver has made of them. Their number and shapes are the solver's affair. */
export type System<Own extends string = never> = Tensors<'K' | 'W' | Own>;

/** `Own` names all that it reads besides W. */
export interface Solver<Own extends string = never> {
  /** Whether W must be positive semi-definite. */
  readonly needsConcavity: boolean;
  /** Whether B is symmetric, so that its factor proves a maximum and can precondition conjugate gradients. */
  readonly isSymmetric: boolean;
  /** Whether `solve` can take the factors that its algebra's `withPositive` keeps. */
  readonly readsPositiveFactors?: boolean;
  /** What `factorise` reads besides the prior and W. */
  prepare?(system: Tensors<'W' | Own>): Tensors;
  /** What `solve` needs, such as B's factor; and for each group log|B|, and whether K⁻¹ + W is positive definite. */
  factorise(system: Tensors<'W' | Own>, thresholds: Thresholds): Tensors<'logDet' | 'definite'> & Tensors;
  /** δa = (I + WK)⁻¹r and δθ = Kδa. */
  solve(system: Tensors<'W' | Own>, r: Tensor): Direction;
  /**
   * Algorithm 4's first part: the blocks of η's covariance that match W's, and what the algebra's `pullback` reads. For a
   * dense K that is R, but for a factor `scaleOfR` on each row and column, which is cheaper to apply when R is read. All
   * of A comes too if R was found from it by subtraction.
   */
  posterior(system: Tensors<'W' | Own>): Tensors<'blocksOfA'> & Partial<Tensors>;
  /** Per group, about how many units of rounding the log marginal and its gradient may be off by. */
  amplification(system: Tensors<'W' | Own>): Tensor;
}

/** One step of iterative refinement of (I + WK)δa = target. `remaining` is the decrement that it took up. */
export function refined(solve: (r: Tensor) => Direction, W: Tensor, target: Tensor, x: Direction) {
  const residual = target.sub(x.deltaA).sub(blocksTimes(W, x.deltaTheta));
  const { deltaA, deltaTheta } = solve(residual);
  const remaining = residual.mul(deltaTheta).sum().abs();
  return { deltaA: x.deltaA.add(deltaA), deltaTheta: x.deltaTheta.add(deltaTheta), remaining };
}

export const scaled = ({ deltaA, deltaTheta }: Direction, length: Tensor | number): Direction => ({
  deltaA: deltaA.mul(length),
  deltaTheta: deltaTheta.mul(length),
});

/** |Wᵢᵢ| Kᵢᵢ: how much more the data say about each latent value than the prior does. */
export function signalToNoise({ K, W }: System): Tensor {
  const variances = diagonalOf(K);
  return reshape(diagonalOf(W), variances.shape).abs().mul(variances);
}
