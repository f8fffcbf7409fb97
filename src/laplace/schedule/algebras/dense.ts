/** The registers and solvers that the dense algebra adds to the table. */
import type { DeviceTraits } from '../../../../kernels/device.js';
import { denseAlgebra } from '../../method/dense.js';
import { diagonalOf } from '../../method/matrices.js';
import type { Problem } from '../../method/problem.js';
import { COVARIANCE_FAULTS } from '../outcomes.js';
import type { ScheduledAlgebra, DenseSolverName } from '../phase.js';
import { shapesOf } from '../record.js';
import { lu } from '../solvers/lu.js';
import { sqrtK } from '../solvers/sqrt-k.js';
import { sqrtW } from '../solvers/sqrt-w.js';
import { withGaussNewton } from './gauss-newton.js';

const SOLVERS = { 'sqrt-w': sqrtW, 'sqrt-k': sqrtK, lu };

/** In the order that solver `'auto'` tries them. */
export const DENSE_SOLVERS = Object.keys(SOLVERS) as DenseSolverName[];

/** The orders from which the factor of a warm start is reused, whose W is closer, and from which every factor is. */
const SMALLEST_TO_REUSE = { warm: 64, cold: 200 };

export function scheduledDense(
  problem: Problem,
  { parallel }: Pick<DeviceTraits, 'parallel'>,
  solver: DenseSolverName | 'auto',
): ScheduledAlgebra {
  const { groups, groupSize: n, hyperSize } = problem;
  const { vector, matrix, blocks } = shapesOf(problem);
  const named = (solver === 'auto' ? DENSE_SOLVERS : [solver]).map((name) => SOLVERS[name](problem));
  // Small groups make K's root cheap, so they start with a solver that takes any W.
  const solvers = named.filter(({ method }) => solver !== 'auto' || groups === 1 || !method.needsConcavity);
  // Only where one processor works on one K does a new factor cost more than extra steps.
  const most = !parallel && groups === 1 ? Math.min(40, Math.ceil(n / 10)) : 0;
  const readsPositive = solvers.some(({ method }) => method.readsPositiveFactors);
  const reuses = {
    afterWarmStart: n >= SMALLEST_TO_REUSE.warm && readsPositive ? most : 0,
    afterStep: n >= SMALLEST_TO_REUSE.cold ? most : 0,
  };
  const algebra: ScheduledAlgebra = {
    method: denseAlgebra(problem, reuses.afterWarmStart > 0),
    dense: problem,
    solvers,
    sizes: { groups, groupSize: n, hyperSize, vector, latent: vector, blocks },
    faults: COVARIANCE_FAULTS,
    whenSpoilt: 'roundoff',
    weights: 'a',
    reuses,
    isQuadratic: false,
    registers: { vectors: { scaleOfR: vector, z: vector }, K: { K: matrix }, R: { R: matrix } },
    amends: {
      posterior: ({ blocksOfA, scaleOfR }) => ({ variance: diagonalOf(blocksOfA), scaleOfR: scaleOfR ?? 1 }),
    },
  };
  return problem.gaussNewton ? withGaussNewton(algebra, problem, problem.gaussNewton) : algebra;
}
