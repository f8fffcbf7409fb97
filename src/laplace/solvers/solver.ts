/** The three ways to factorise B share this interface. */
import type * as tf from '@tensorflow/tfjs';
import type { Settings } from '../settings.js';
import type { State } from '../state.js';

export interface Direction {
  readonly deltaA: tf.Tensor;
  readonly deltaTheta: tf.Tensor;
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
