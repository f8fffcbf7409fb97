/** What is asked about θ, and the answer, on either path. */
import type { Random } from '../../support/random.js';
import type { Result } from '../compiled/parts.js';
import type { Dataset } from '../spec/data.js';

/** A solved proposal; or, with no curvature, a known value of θ. */
export type LatentState = Pick<Result, 'hyper' | 'mode'> &
  Partial<Pick<Result, 'variance' | 'weights' | 'curvature'>>;

export interface LatentRequest {
  readonly at?: Dataset;
  readonly covariance: boolean;
  /** For each state. */
  readonly draws: number;
  readonly random: Random;
  readonly signal?: AbortSignal;
}

/** In the user's order. The last two are row-major matrices, with a draw to a row, and empty unless asked for. */
export interface Moments {
  readonly mean: Float64Array;
  readonly variance: Float64Array;
  readonly covariance: Float64Array;
  readonly draws: Float64Array;
}
