/** What the maker of a spec, such as `regression`, knows about it and adds to its fits. */
import type { Model, Spec } from '../model/spec/types.js';
import type { Extremes } from './caveats.js';
import type { Optimum } from './optimum.js';

export interface Commentary {
  /** Whether one start is enough for `optimize`. */
  readonly hasOneMaximum: boolean;
  explain(model: Model, optimum: Optimum, extremes: Extremes): Promise<Optimum>;
}

export function commentaryOf({ origin, description }: Spec): Commentary | undefined {
  const commentary = (origin as { commentary?: Commentary } | undefined)?.commentary;
  const isChanged = description?.kind === 'custom';
  return commentary && isChanged ? { ...commentary, hasOneMaximum: false } : commentary;
}
