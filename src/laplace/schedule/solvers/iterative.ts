/** The sparse algebra's solver with no factor. Newton's steps need no determinant, so the probes run once, at the mode. */
import type { IterativeSystem } from '../../iterative/system.js';
import { not } from '../../method/logic.js';
import type { Factors } from '../../sparse/linear-system.js';
import type { SparseProblem } from '../../sparse/problem.js';
import type { Phase, ScheduledSolver } from '../phase.js';
import { sparseCholesky, type Own } from './sparse-cholesky.js';

export function iterative(
  problem: SparseProblem,
  system: IterativeSystem,
  factors: Factors,
): ScheduledSolver<Own> {
  const usual = sparseCholesky(problem, factors);
  const probe: Phase<Own> = {
    run(state) {
      const { mean, error, isDefinite, ...others } = system.probe(state);
      return {
        ...others,
        logDet: state.logDet.add(mean),
        logMarginalError: error.mul(0.5),
        isIndefinite: not(isDefinite),
      };
    },
    next: { isIndefinite: 'saddle', hasConverged: 'finish', otherwise: 'outOfProducts' },
    queued: { ending: 1 },
  };
  const probed = { selected: factors.factor.shape, diagonal: [system.size], excess: [] };
  return {
    ...usual,
    name: 'iterative',
    registers: { ...usual.registers, matrices: { ...usual.registers?.matrices, ...probed } },
    before: { ...usual.before, finish: () => ({ probe: 1 }) },
    phases: { ...usual.phases, probe },
  };
}
