/** The registers and phases that the sparse algebra adds to the table. */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../../../graph/build.js';
import { Traced } from '../../../trace/traced.js';
import { IterativeSystem } from '../../iterative/system.js';
import { is } from '../../method/logic.js';
import { factorsOf, matricesAt, sparseAlgebra } from '../../sparse/algebra.js';
import type { SparseProblem } from '../../sparse/problem.js';
import { SparseSystem } from '../../sparse/system.js';
import { COVARIANCE_FAULTS } from '../outcomes.js';
import type { Phase, ScheduledAlgebra } from '../phase.js';
import { GOAL } from '../record.js';
import { iterative } from '../solvers/iterative.js';
import { shapesOf, sparseCholesky, type Own } from '../solvers/sparse-cholesky.js';

/** A factor is reused if it takes more operations than this for each entry that a step without it visits. */
const DEAR = 30;
const MOST_REUSES = 40;

const unknown = (shape: number[]): Tensor => new Traced(inputNode(shape));

/** The variances are not on the way to the gradient, and take products of their own. */
const varianceOf = (problem: SparseProblem): Phase<Own> => ({
  run(state) {
    const { loadings, system, derivatives } = problem;
    const C = problem.loadingsAt(state.hyper);
    return {
      variance: loadings.blocksOfCovariance(C, system.inverse(state)).maximum(0),
      score: derivatives.score(problem.predictorsAt(state, state.theta), state.hyper),
    };
  },
  next: { otherwise: 'converged' },
  isRare: true,
});

/** Must be called within a trace. */
export function scheduledSparse(problem: SparseProblem): ScheduledAlgebra<Own> {
  const { vector: eta, blockSize, hyperSize, latentSize, system, isQuadratic } = problem;
  const blocks = eta.with(2, blockSize);
  const { kept } = matricesAt(problem, unknown([hyperSize]));
  const { factors } = factorsOf(problem, kept, unknown(blocks));
  const reuses =
    !isQuadratic && system instanceof SparseSystem && system.work > DEAR * system.entries ? MOST_REUSES : 0;
  return {
    method: sparseAlgebra(problem),
    solvers: [
      system instanceof IterativeSystem
        ? iterative(problem, system, factors)
        : sparseCholesky(problem, factors),
    ],
    sizes: { groups: 1, groupSize: 1, hyperSize, vector: [1, system.size], latent: [latentSize], blocks },
    faults: {
      ...COVARIANCE_FAULTS,
      hasClosePoints: 'closePoints',
      isUndefined: 'fieldNotFinite',
      isSingular: 'precisionNotDefinite',
    },
    whenSpoilt: 'singular',
    weights: 'score',
    reuses: { afterWarmStart: reuses, afterStep: reuses },
    isQuadratic,
    registers: {
      posterior: { score: eta },
      vectors: { priorLogDet: [], slopesInM: kept.M.shape, slopesInQ: kept.Q.shape, s2: eta },
      matrices: { ...shapesOf(kept), ...(factors.rootOfK && { R: factors.rootOfK.shape }) },
    },
    before: { posterior: ({ goal }) => ({ variance: is(goal, GOAL.posterior) }) },
    phases: { variance: varianceOf(problem) },
  };
}
