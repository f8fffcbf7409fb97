/** As ../exact/smooth-root.ts, for a sparse problem. Its order of elimination is fixed, so only a process has pivots. */
import type { Tensor } from '@tensorflow/tfjs';
import { unpivotedRoot, type SmoothRoot } from '../exact/smooth-root.js';
import { rootOf, timesRoot } from './distributions.js';
import type { SparseProblem } from './problem.js';

export function sparseSmoothRoot(problem: SparseProblem, hyper: Tensor, W: Tensor): SmoothRoot {
  const prior = problem.prior.at(hyper);
  const matrices = {
    ...problem.matricesOf(prior),
    ...(prior.process && { rootOfK: unpivotedRoot(prior.process.covariance) }),
  };
  const root = rootOf(problem, matrices, W);
  return {
    times: (normals) => timesRoot(problem, root, normals),
    transposeTimes: (columns) =>
      problem.system
        .timesRootTransposed(root, problem.pulledBack(matrices, columns.transpose([2, 0, 1])))
        .transpose(),
  };
}
