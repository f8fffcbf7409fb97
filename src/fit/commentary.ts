/** What the maker of a spec, such as `regression`, knows about it and adds to its fits. */
import { SpecMap } from '../model/spec/spec-map.js';
import type { Model, Spec } from '../model/spec/types.js';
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

/** The notes of a part of a spec, such as a `linearPredictor`, by each entry that it gives to the spec's `hyper`. */
export const notesOfParts = new WeakMap<object, readonly string[]>();

/** What was dropped or assumed as the spec or its parts were made. */
export const notesOn = (spec: Spec): string[] => [
  ...new Set([
    ...(commentaries.get(spec)?.notes ?? []),
    ...Object.values<object>(spec.hyper ?? {}).flatMap((entry) => notesOfParts.get(entry) ?? []),
  ]),
];
