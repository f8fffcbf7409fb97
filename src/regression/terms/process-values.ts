/** What the two ways to hold a `gp` term's values share: on knots with one dense covariance, or on near neighbours. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Points } from '../../laplace/vecchia/points.js';
import type { Field } from '../../model/spec/field.js';
import type { ProcessDescription } from '../../model/spec/term-description.js';
import type { Effect, Named } from './term.js';

export interface Process {
  readonly text: string;
  /** The inputs of the fitted rows. */
  readonly rows: Points;
  /** Between two sets of points, and the sd at each. */
  between(a: Tensor, b: Tensor, h: Named): Tensor;
  sd(h: Named): Tensor;
}

export interface ProcessValues {
  /** Where the latent values lie. */
  readonly points: Points;
  /** Along each axis, if those are a grid. */
  readonly spacings?: readonly number[];
  readonly description: Pick<ProcessDescription, 'approximation' | 'neighbours'>;
  /** A clause of the term's summary. */
  readonly words: string;
  field(h: Named): Field;
  at(rows: Points): Effect;
}
