import { everywhere, or } from '../../method/logic.js';
import { isDefinite, lu as method } from '../../method/lu.js';
import { rootOfW } from '../../method/sqrt-w.js';
import type { Problem } from '../../method/problem.js';
import type { ScheduledSolver } from '../phase.js';
import { shapesOf } from '../record.js';

/** Each step needs to know if K⁻¹ + W is positive definite. It is if W is semi-definite, which is cheap to see. */
export const lu = (problem: Problem): ScheduledSolver<'K'> => ({
  name: 'lu',
  method,
  registers: {
    factor: { factor: shapesOf(problem).matrix },
    vectors: { rowOrder: [problem.groups, 1, problem.groupSize + 1] },
  },
  before: { step: () => ({ testConcavity: 1 }) },
  phases: {
    testConcavity: {
      run(state, { settings }) {
        const { isRoot } = rootOfW(state, settings);
        return { definite: isRoot, isConcave: everywhere(isRoot) };
      },
      next: { isConcave: 'step', otherwise: 'testDefiniteness' },
    },
    testDefiniteness: {
      run: (state) => ({ definite: or(state.definite, isDefinite(state)) }),
      next: { otherwise: 'step' },
      dead: ['factor', 'R'],
      isRare: true,
    },
  },
});
