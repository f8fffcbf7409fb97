/** The registers and phases that the sparse algebra adds to the table. */
import type { Tensor } from '@tensorflow/tfjs';
import { inputNode } from '../../../graph/build.js';
import { Traced } from '../../../trace/traced.js';
import { below, everywhere, is, not } from '../../method/logic.js';
import type { Tensors } from '../../method/problem.js';
import { factorsOf, matricesAt, sparseAlgebra, sparseSolver } from '../../sparse/algebra.js';
import type { SparseProblem } from '../../sparse/problem.js';
import type { Factors } from '../../sparse/system.js';
import { COVARIANCE_FAULTS } from '../outcomes.js';
import type { Phase, ScheduledAlgebra, ScheduledSolver } from '../phase.js';
import { GOAL, type State } from '../record.js';

type Own = keyof Factors | 'Q' | 'M' | 'hasFactor';

/** A factor is reused if it takes more operations than this for each entry that a step without it visits. */
const DEAR = 30;
const MOST_REUSES = 40;

const unknown = (shape: number[]): Tensor => new Traced(inputNode(shape));

const shapesOf = (tensors: Tensors) =>
  Object.fromEntries(Object.entries(tensors).map(([name, { shape }]) => [name, shape]));

function solverOf(problem: SparseProblem, factors: Factors): ScheduledSolver<Own> {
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
          return { ...result, needsPins: not(everywhere(below(0, sparse.pivotsOf(result.factor)))) };
        },
        next: { ...(sparePins > 0 && { needsPins: 'pin' }), otherwise: 'step' },
      },
      ...(sparePins > 0 && { pin }),
    },
  };
}

/** The variances are not on the way to the gradient, and take products of their own. */
const varianceOf = (problem: SparseProblem): Phase<Own> => ({
  run(state) {
    const { loadings, system, derivatives } = problem;
    const C = problem.loadingsAt(state.hyper);
    return {
      variance: loadings.blocksOfProduct(loadings.timesInverse(C, system.inverse(state)), C).maximum(0),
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
  const reuses = !isQuadratic && system.sparse.work > DEAR * system.sparse.entries ? MOST_REUSES : 0;
  return {
    method: sparseAlgebra(problem),
    solvers: [solverOf(problem, factors)],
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
      vectors: { priorLogDet: [], MA: kept.M.shape, slopesInQ: kept.Q.shape, s2: eta },
      matrices: { ...shapesOf(kept), ...(factors.rootOfK && { R: factors.rootOfK.shape }) },
    },
    before: { posterior: ({ goal }) => ({ variance: is(goal, GOAL.posterior) }) },
    phases: { variance: varianceOf(problem) },
  };
}
