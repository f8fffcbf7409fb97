/** What the maker of a spec, such as `regression`, knows about it and adds to its fits. */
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

type Functions = Pick<Spec, 'latent' | 'logLikelihood'>;

const commentaries = new WeakMap<object, { commentary: Commentary; latent: unknown }>();

/* eslint-disable @typescript-eslint/unbound-method -- the functions serve as keys, and are not called */

export function comment({ latent, logLikelihood }: Functions, commentary: Commentary): void {
  commentaries.set(logLikelihood, { commentary, latent });
}

/** It holds for any copy of the spec that has the same functions. */
export function commentaryOn({ latent, logLikelihood }: Functions): Commentary | undefined {
  const found = commentaries.get(logLikelihood);
  return found?.latent === latent ? found?.commentary : undefined;
}
