import { not } from '../../method/logic.js';
import { rootOfK, sqrtK as method } from '../../method/sqrt-k.js';
import type { Problem } from '../../method/problem.js';
import type { ScheduledSolver } from '../phase.js';
import { shapesOf } from '../record.js';

/** K's root is found once, before the first step. */
export function sqrtK(problem: Problem): ScheduledSolver<'K' | 'hasRoot'> {
  const { matrix, blocks } = shapesOf(problem);
  const vectors = { hasRoot: [], pivots: [problem.groups, 1, problem.groupSize], factoredW: blocks };
  return {
    name: 'sqrt-k',
    method,
    registers: { C: { C: matrix }, factor: { factor: matrix }, vectors },
    amends: { start: () => ({ hasRoot: 0 }) },
    before: { step: ({ hasRoot }) => ({ rootOfK: not(hasRoot) }) },
    phases: {
      rootOfK: {
        run: (state) => ({ ...rootOfK(state), hasRoot: 1 }),
        next: { otherwise: 'step' },
        isOnce: true,
      },
    },
  };
}
