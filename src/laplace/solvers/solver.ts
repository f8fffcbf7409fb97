/** The three ways to factorise B share this interface. */
import type * as tf from '@tensorflow/tfjs';
import { blocksTimes } from '../algebra.js';
import type { Settings } from '../settings.js';
import type { State } from '../state.js';

export interface Direction {
  readonly deltaA: tf.Tensor;
  readonly deltaTheta: tf.Tensor;
}

/** One round of iterative refinement of (I + WK)δa = target. `remaining` is the decrement that it took up. */
export function improved(
  solve: (r: tf.Tensor) => Direction,
  W: tf.Tensor,
  target: tf.Tensor,
  x: Direction,
): Direction & { remaining: tf.Tensor } {
  const residual = target.sub(x.deltaA).sub(blocksTimes(W, x.deltaTheta));
  const { deltaA, deltaTheta } = solve(residual);
  return {
    deltaA: x.deltaA.add(deltaA),
    deltaTheta: x.deltaTheta.add(deltaTheta),
    remaining: residual.mul(deltaTheta).sum().abs(),
  };
}

export interface Solver {
  /** The fields that the other methods read. */
  factorise(state: State, settings: Settings): Partial<State> & Pick<State, 'definite' | 'logDet'>;
  /** δa = (I + WK)⁻¹r and δθ = Kδa. */
  readonly solve: (state: State, r: tf.Tensor) => Direction;
  posterior(
    state: State,
    settings: Settings,
  ): Pick<State, 'R' | 'blocksOfA'> & Partial<Pick<State, 'scaleOfR'>>;
  /** Per group, about how many units of rounding the log marginal and its gradient may be off by. */
  amplification(state: State): tf.Tensor;
}
