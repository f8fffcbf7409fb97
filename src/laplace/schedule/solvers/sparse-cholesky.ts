/** The sparse algebra's solver with a factor, which has a phase of its own. */
import type { Tensor } from '@tensorflow/tfjs';
import { below, everywhere, not } from '../../method/logic.js';
import type { Tensors } from '../../method/problem.js';
import { factorsOf, sparseSolver } from '../../sparse/algebra.js';
import type { SparseCholesky } from '../../sparse/cholesky.js';
import type { Factors } from '../../sparse/linear-system.js';
import type { SparseProblem } from '../../sparse/problem.js';
import type { Phase, ScheduledSolver } from '../phase.js';
import type { State } from '../record.js';

export type Own = keyof Factors | 'Q' | 'M' | 'hasFactor';

export const shapesOf = (tensors: Tensors) =>
  Object.fromEntries(Object.entries(tensors).map(([name, { shape }]) => [name, shape]));

export function sparseCholesky(problem: SparseProblem, factors: Factors): ScheduledSolver<Own> {
  const { sparse, sparePins } = problem.system;
  const { factor, ...others } = shapesOf(factors);
  function factorise(state: State<Own>, failed?: Tensor) {
    const { factors, logDet, definite } = factorsOf(problem, state, state.W, failed);
    return { ...factors, logDetOfH: logDet, definite, hasFactor: definite };
  }
  const pin: Phase<Own> = {
    run: (state) => factorise(state, state.factor),
    next: { otherwise: 'step' },
    isRare: true,
  };
  return {
    // H is that solver's B, made sparse.
    name: 'sqrt-k',
    method: sparseSolver(problem),
    registers: { vectors: { logDetOfH: [], hasFactor: [] }, matrices: others, factor: { factor } },
    amends: { start: () => ({ hasFactor: 0 }) },
    before: { step: ({ hasFactor }) => ({ factorise: problem.isQuadratic ? not(hasFactor) : 1 }) },
    phases: {
      factorise: {
        run(state) {
          const result = factorise(state);
          if (sparePins === 0) return result;
          const pivots = (sparse as SparseCholesky).pivotsOf(result.factor);
          return { ...result, needsPins: not(everywhere(below(0, pivots))) };
        },
        next: { ...(sparePins > 0 && { needsPins: 'pin' }), otherwise: 'step' },
      },
      ...(sparePins > 0 && { pin }),
    },
  };
}
