/** How amounts change between events. The loop over events knows no more of a model than this. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Named, Step } from '../equations/adaptive.js';

/** Every tensor has an element for each lane. */
export interface Moment {
  readonly time: Tensor;
  readonly state: readonly Tensor[];
  /** Of the infusions into each compartment. */
  readonly rates: readonly Tensor[];
  readonly covariates: readonly Tensor[];
  readonly memory: Named;
}

interface Settling {
  readonly state: readonly Tensor[];
  readonly isSettled: Tensor;
  readonly hasFailed: Tensor;
  /** It is kept only where a cycle has just ended. */
  readonly memory: Named;
}

export interface Kinetics {
  /** What it carries from step to step, at the start. */
  readonly first: Named;
  step(moment: Moment, span: Tensor): Step;
  /** At the end of a cycle of doses, of which the first began from the initial state. */
  settle(moment: Moment, interval: Tensor): Settling;
}
