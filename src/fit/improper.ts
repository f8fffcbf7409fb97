/** Whether a posterior has infinite mass, which a hyperparameter with no prior can give it. */
import type { Frame } from '../algorithms/frame.js';
import { endlessTails, type Tail } from '../algorithms/search/diagnosis/tails.js';
import { run } from '../algorithms/target.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import { searchSettings } from './starts.js';
import { marginalTarget } from './target.js';

/** A warning if some tail does not fall. The frame is that of the posterior's bulk. */
export async function improperNotes(
  parts: ModelParts,
  space: Unconstrained,
  frame: Frame,
  signal?: AbortSignal,
): Promise<Note[]> {
  const withoutPrior = parts.hyper.list.filter(({ prior }) => !prior);
  const ownerOf = (i: number) => {
    const { index } = space.coordinates[i];
    return withoutPrior.find(({ offset, size }) => offset <= index && index < offset + size);
  };
  const suspects = [...space.coordinates.keys()].filter(ownerOf);
  const target = marginalTarget(parts, space, { jacobian: true, isRepeatable: true, signal });
  const tails = await run(target, endlessTails(frame, suspects, searchSettings(target, space, 1)));
  if (tails.length === 0) return [];

  const wayOf = (tail: Tail): string =>
    listOf([...tail].map(([i, side]) => `${space.coordinates[i].name} ${side > 0 ? 'grows' : 'decreases'}`));
  const text =
    `The posterior is improper: its mass does not die away as ${tails.slice(0, 3).map(wayOf).join(', or as ')}. ` +
    'It has no means or quantiles, so do not trust these numbers.';
  const names = new Set(tails.flatMap((tail) => [...tail.keys()].map((i) => ownerOf(i)?.name)));
  const [name] = names;
  return [noteOf('improper-posterior', text, [{ option: 'prior', ...(names.size === 1 && { of: name }) }])];
}
