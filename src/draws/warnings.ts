/** What may be wrong with a run of NUTS, in plain words, with what to try. */
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import { causedBy, noteOf, type Note } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import type { Summary } from './convergence.js';

const HIGHEST_RHAT = 1.01;
export const FEWEST_EFFECTIVE_DRAWS = 400;

export function samplerNotes(
  summary: Record<string, Summary>,
  transitions: readonly Pick<TransitionInfo, 'divergent' | 'treeDepth' | 'cause'>[],
  maxDepth: number,
  superchains = 0,
): Note[] {
  if (transitions.length === 0) return [];
  const share = (holds: (info: (typeof transitions)[number]) => unknown): string | undefined => {
    const count = transitions.filter(holds).length;
    return count > 0 ? `${count} of ${transitions.length} transitions` : undefined;
  };
  const named = (holds: (row: Summary) => boolean): string =>
    listOf(Object.keys(summary).filter((name) => holds(summary[name])));
  const divergent = share((t) => t.divergent);
  const deep = share((t) => t.treeDepth >= maxDepth);
  const failed = share((t) => t.cause);
  const unmixed = named(({ rhat }) => !(rhat <= HIGHEST_RHAT));
  const sparse = named(({ essBulk, essTail }) => !(Math.min(essBulk, essTail) >= FEWEST_EFFECTIVE_DRAWS));
  const notes: Note[] = [];
  if (divergent)
    notes.push(
      noteOf('divergences', `${divergent} diverged, so the draws may be biased. Tighter priors often help.`),
    );
  if (deep)
    notes.push(
      noteOf(
        'tree-depth',
        `${deep} reached the tree depth limit of ${maxDepth}, which is slow but not biased.`,
      ),
    );
  if (failed) {
    const text = `The solver failed in ${failed}. Those steps were rejected, so the draws avoid the region where it fails.`;
    notes.push(
      causedBy(
        noteOf('solver-failures', text),
        'The first cause:',
        transitions.find(({ cause }) => cause)?.cause,
      ),
    );
  }
  if (unmixed) {
    const statistic = superchains > 1 ? 'Nested R-hat' : 'R-hat';
    const text = `${statistic} is above ${HIGHEST_RHAT} for ${unmixed}: the chains disagree. Look for several modes.`;
    notes.push(noteOf('chains-disagree', text));
  }
  if (sparse) {
    const text = `The effective sample size (ESS) is below ${FEWEST_EFFECTIVE_DRAWS} for ${sparse}, so the summary is imprecise.`;
    notes.push(noteOf('few-effective-draws', text));
  }
  return notes;
}
