/**
 * The dense algebra with another curvature in log|B|, as FOCEi has (Wang 2007). Newton's loop is the same. At its end the
 * other takes W's place, and only the adjoint needs the true one again, as that says how the mode moves.
 */
import type { Curvature } from '../../../autodiff/likelihood.js';
import { adjoint } from '../../method/adjoint.js';
import type { Algebra } from '../../method/algebra.js';
import { factoriseWithRootOfK, rootOfK, sqrtK } from '../../method/sqrt-k.js';
import type { ScheduledAlgebra } from '../phase.js';

const trueAdjoint: Algebra<'K' | 'hessian'>['adjoint'] = (_, { K, hessian: W, force }) => {
  const root = rootOfK({ K, W });
  const { factor } = factoriseWithRootOfK({ ...root, W });
  const system = { K, W, force, ...root, factor, factoredW: W };
  return adjoint(sqrtK, system);
};

export function withGaussNewton(dense: ScheduledAlgebra, other: Curvature): ScheduledAlgebra {
  const { method, registers, sizes } = dense;
  const derivatives = { ...method.derivatives, traceGradients: other.traceGradients };
  return {
    ...dense,
    method: { ...method, derivatives, adjoint: trueAdjoint },
    registers: { ...registers, vectors: { ...registers?.vectors, hessian: sizes.blocks } },
    before: { finish: () => ({ gaussNewton: 1 }) },
    phases: {
      gaussNewton: {
        run(state, { settings }, solver) {
          const W = other.curvature(state.theta, state.hyper);
          return { ...solver.factorise({ ...state, W }, settings), W, hessian: state.W };
        },
        next: { otherwise: 'finish' },
        perSolver: () => true,
        queued: { ending: 1 },
      },
    },
  };
}
