/** What may be wrong with a run of NUTS, in plain words, with what to try. */
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import { listOf } from '../support/words.js';
import type { Summary } from './convergence.js';

const HIGHEST_RHAT = 1.01;
export const FEWEST_EFFECTIVE_DRAWS = 400;

export function samplerWarnings(
  summary: Record<string, Summary>,
  transitions: readonly Pick<TransitionInfo, 'divergent' | 'treeDepth' | 'failure'>[],
  maxDepth: number,
  superchains = 0,
): string[] {
  if (transitions.length === 0) return [];
  const share = (holds: (info: (typeof transitions)[number]) => unknown): string | undefined => {
    const count = transitions.filter(holds).length;
    return count > 0 ? `${count} of ${transitions.length} transitions` : undefined;
  };
  const named = (holds: (row: Summary) => boolean): string =>
    listOf(Object.keys(summary).filter((name) => holds(summary[name])));
  const [divergent, deep, failed] = [
    share((t) => t.divergent),
    share((t) => t.treeDepth >= maxDepth),
    share((t) => t.failure),
  ];
  const unmixed = named(({ rhat }) => !(rhat <= HIGHEST_RHAT));
  const sparse = named(({ essBulk, essTail }) => !(Math.min(essBulk, essTail) >= FEWEST_EFFECTIVE_DRAWS));
  return [
    divergent &&
      `${divergent} diverged, so the draws may be biased. Raise \`targetAcceptance\` towards 0.99, or use tighter priors.`,
    deep &&
      `${deep} reached the tree depth limit of ${maxDepth}, which is slow but not biased. Try \`metric: 'dense'\`, or raise \`maxDepth\`.`,
    failed &&
      `The solver failed in ${failed}. Those steps were rejected, so the draws avoid the region where it fails. ` +
        `The first cause: ${transitions.find(({ failure }) => failure)?.failure ?? ''}`,
    unmixed &&
      `${superchains > 1 ? 'Nested ' : ''}R-hat is above ${HIGHEST_RHAT} for ${unmixed}: the chains disagree. Run longer, with more \`warmup\`, and look for several modes.`,
    sparse &&
      `The effective sample size (ESS) is below ${FEWEST_EFFECTIVE_DRAWS} for ${sparse}, so the summary is imprecise. Ask for more \`draws\`.`,
  ].filter((warning): warning is string => Boolean(warning));
}
