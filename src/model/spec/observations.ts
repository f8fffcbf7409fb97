/** Notes which of the library's likelihoods a model calls, so that observations can be simulated from it. */
import type * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../../kernels/memory.js';
import type { Random } from '../../support/random.js';

export interface Observed {
  /** The tensor that a draw can stand in for, if there is one. */
  readonly y?: tf.Tensor;
  readonly shape: Shape;
  /** Each has an entry, or a vector, per observation. */
  readonly parameters: readonly tf.Tensor[];
  draw(parameters: readonly Float64Array[], random: Random): number[];
}

let noted: Observed[] | undefined;

/** While this runs, a library likelihood only notes its arguments. Its y may be missing. */
export function noteObservations(work: () => unknown): Observed[] {
  const outer = noted;
  const found: Observed[] = (noted = []);
  try {
    work();
    return found;
  } finally {
    noted = outer;
  }
}

export const observationsBeingNoted = (): Observed[] | undefined => noted;
