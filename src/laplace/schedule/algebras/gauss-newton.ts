/**
 * The dense algebra with another curvature in log|B|, as FOCEi has. Newton's loop is the same. At its end the other takes
 * W's place, and only the adjoint needs the Hessian again, as that says how the mode moves.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { Curvature } from '../../../autodiff/likelihood.js';
import { reshape, select } from '../../../trace/primitives.js';
import { adjoint } from '../../method/adjoint.js';
import type { Algebra } from '../../method/algebra.js';
import { priorRoot } from '../../method/latent.js';
import { and, not, or } from '../../method/logic.js';
import { choleskySolve } from '../../method/matrices.js';
import type { Problem } from '../../method/problem.js';
import { factoriseWithRootOfK, rootOfK, sqrtK } from '../../method/sqrt-k.js';
import type { Extension, Phase, ScheduledAlgebra } from '../phase.js';

const byHessian: Algebra<'K' | 'hessian'>['adjoint'] = (_, { K, hessian: W, force }) => {
  const root = rootOfK({ K, W });
  const { factor } = factoriseWithRootOfK({ ...root, W });
  const system = { K, W, force, ...root, factor, factoredW: W };
  return adjoint(sqrtK, system);
};

const swapFor = (other: Curvature, { groups }: Problem): Phase => ({
  run(state, { settings }, solver) {
    const W = other.curvature(state.theta, state.hyper);
    const byGroup = (blocks: Tensor): Tensor => reshape(blocks, [groups, blocks.size / groups]);
    // Beside a kink, the Hessian need not be that of a maximum.
    const hessian = select(reshape(state.definite, [groups, 1]), byGroup(state.W), byGroup(W));
    return { ...solver.factorise({ ...state, W }, settings), W, hessian: reshape(hessian, W.shape) };
  },
  next: { otherwise: 'finish' },
  perSolver: () => true,
  queued: { ending: 1 },
});

/** A proposal that comes with its mode starts there, and takes no step. */
const atGivenMode = ({ mean }: Problem): Extension<'isAtMode'>['amends'] => ({
  start({ K }, { isAtMode, guess, hyper }) {
    const theta = guess.sub(mean(hyper));
    const { factor, succeeded } = priorRoot(K);
    const isPlaced = and(isAtMode, succeeded);
    return {
      isAtMode: isPlaced,
      theta: select(isPlaced, theta, 0),
      a: select(isPlaced, choleskySolve(factor, theta), 0),
    };
  },
  step: ({ takesStep, hasConverged, deltaTheta, deltaA, iterations }, { isAtMode }) => ({
    takesStep: and(takesStep, not(isAtMode)),
    hasConverged: or(hasConverged, isAtMode),
    deltaTheta: select(isAtMode, 0, deltaTheta),
    deltaA: select(isAtMode, 0, deltaA),
    iterations: select(isAtMode, 0, iterations),
  }),
});

export function withGaussNewton(
  dense: ScheduledAlgebra,
  problem: Problem,
  other: Curvature,
): ScheduledAlgebra {
  const { method, registers, amends, sizes } = dense;
  const derivatives = { ...method.derivatives, traceGradients: other.traceGradients };
  return {
    ...dense,
    method: { ...method, derivatives, adjoint: byHessian },
    registers: {
      ...registers,
      exchange: { isAtMode: [] },
      vectors: { ...registers?.vectors, hessian: sizes.blocks },
    },
    amends: { ...amends, ...atGivenMode(problem) },
    before: { finish: () => ({ gaussNewton: 1 }) },
    phases: { gaussNewton: swapFor(other, problem) },
  };
}
