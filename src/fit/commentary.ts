/** What the maker of a spec, such as `regression`, knows about it and adds to its fits. */
import { SpecMap } from '../model/spec/spec-map.js';
import type { Model } from '../model/spec/types.js';
import type { Extremes } from './caveats.js';
import type { Optimum } from './optimum.js';

export interface Commentary {
  /** What was dropped or assumed as the spec was made. */
  readonly notes: readonly string[];
  /** Whether one start is enough for `optimize`. */
  readonly hasOneMaximum: boolean;
  explain(model: Model, optimum: Optimum, extremes: Extremes): Promise<Optimum>;
}

export const commentaries = new SpecMap<Commentary>();
