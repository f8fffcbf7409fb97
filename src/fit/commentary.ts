/** What the maker of a spec, such as `regression`, knows about it and adds to its fits. */
import type { Summary } from '../draws/convergence.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Model, Spec } from '../model/spec/types.js';
import type { Extremes } from './caveats.js';
import type { Fit } from './fit.js';
import type { Optimum } from './optimum.js';

export interface Commentary {
  /** Whether one start is enough for `optimize`. */
  readonly hasOneMaximum: boolean;
  explain(model: Model, optimum: Optimum, extremes: Extremes): Promise<Optimum>;
  /** Of latent values that belong in the table of a posterior, if there are any. */
  summariseIntegrated(
    parts: ModelParts,
    fit: Fit,
    signal?: AbortSignal,
  ): Promise<Record<string, Summary> | undefined>;
}

export function commentaryOf({ origin, description }: Spec): Commentary | undefined {
  const commentary = (origin as { commentary?: Commentary } | undefined)?.commentary;
  const isChanged = description?.kind === 'custom';
  return commentary && isChanged ? { ...commentary, hasOneMaximum: false } : commentary;
}
