/** Where the solver runs, and why it failed at some hyperparameters. */
import { remark, warning } from '../kind.js';
import type { Remedy } from '../remedies.js';

const FLOAT64: Remedy = { option: 'backend', value: 'float64' };
const ANY_SOLVER: Remedy = { option: 'solver', value: 'auto' };

export const SOLVER_CODES = {
  'invalid-hyperparameters': warning(),
  'covariance-not-finite': warning(FLOAT64),
  'negative-variance': warning(),
  'asymmetric-covariance': warning(),
  'indefinite-covariance': warning(),
  'field-not-defined': warning(),
  'indefinite-precision': warning(),
  'likelihood-not-finite': warning({ option: 'start' }),
  'newton-out-of-iterations': warning(
    { option: 'maxIterations', of: 'createModel' },
    { option: 'start' },
    FLOAT64,
  ),
  'newton-stuck': warning(FLOAT64),
  'indefinite-curvature': warning(ANY_SOLVER, { option: 'solver', value: 'sqrt-k' }),
  'newton-at-saddle': warning({ option: 'start' }),
  roundoff: warning(ANY_SOLVER, FLOAT64),
  'sum-roundoff': warning(FLOAT64),
  overflow: warning(FLOAT64),
  'gradient-not-finite': warning(),
  'singular-system': warning(),
  'gauss-newton': remark(),
  iterative: remark(),
  'iterative-unconverged': warning({ option: 'solver', value: 'direct' }),
  'iterative-not-sampled': warning({ method: 'integrate' }),
  'close-points': warning(),
  'density-not-finite': warning(),
  'solver-failed': warning(),
  'adapter-failed': warning(FLOAT64),
  'gpu-faster': remark(FLOAT64),
  'gpu-slower': remark(),
  'gpu-failed': remark(),
};
