/**
 * Half the work on a K that is symmetric by construction. With H ones below the diagonal and halves on it,
 *
 *     ⟨Ω, ∂K/∂h⟩ = ⟨(Ω + Ωᵀ) ∘ H, ∂K/∂h⟩,
 *
 * and the compiler leaves out the terms that H makes zero. K itself is then computed below the diagonal, and mirrored.
 */
import { flip, lowerHalf } from '../../trace/primitives.js';
import { cotangentOf, throughCovariance } from '../method/adjoint.js';
import { allFinite, not, wellDefined } from '../method/logic.js';
import { serialDenseOf, type Result, type Shortcut } from '../schedule/phase.js';

export const oneTriangle: Shortcut<'R' | 'z' | 'scaleOfR'> = (context) => {
  const { settings } = context;
  const problem = serialDenseOf(context);
  if (!problem?.isSymmetric) return undefined;
  const H = lowerHalf(problem.groupSize);
  return {
    amends: {
      start: ({ K }) => ({ isNotFinite: not(wellDefined(K.mul(H), settings)), isAsymmetric: 0 }),
      // One triangle of R must stand for both, and an LU factor's rounding cancels only between the two.
      adjoint: (_, { R }, solver): Result => (solver.isSymmetric ? {} : { R: R.add(flip(R)).mul(0.5) }),
      pullback({ apartFromK }, state) {
        const { left, right, halfOfR } = cotangentOf(state);
        const folded = left
          .mul(flip(right))
          .add(right.mul(flip(left)))
          .sub(halfOfR.mul(2))
          .mul(H);
        const gradient = throughCovariance(problem, state.hyper, folded).add(apartFromK);
        return { gradient, isFinite: allFinite(gradient) };
      },
    },
  };
};
