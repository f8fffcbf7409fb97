/** What all notes with one code share. */
import type { Remedy } from './remedies.js';

export interface Kind {
  readonly level: 'note' | 'warning';
  /** Those that a note of this kind offers, unless it is given its own. */
  readonly remedies: readonly Remedy[];
}

/** A choice that was made for the user, or a fact about the result. */
export const remark = (...remedies: Remedy[]): Kind => ({ level: 'note', remedies });

/** A reason to doubt the result, or the cause of an error. */
export const warning = (...remedies: Remedy[]): Kind => ({ level: 'warning', remedies });
