/** As ../exact/smooth-root.ts, for a sparse problem. Its order of elimination is fixed, so only a process has pivots. */
import type { Tensor } from '@tensorflow/tfjs';
import { reshape } from '../../trace/primitives.js';
import { unpivotedRoot, type SmoothRoot } from '../exact/smooth-root.js';
import type { SparseProblem } from './problem.js';

export function sparseSmoothRoot(problem: SparseProblem, hyper: Tensor, W: Tensor): SmoothRoot {
  const { system, rows, vector } = problem;
  const prior = problem.prior.at(hyper);
  const matrices = {
    ...problem.matricesOf(prior),
    ...(prior.process && { rootOfK: unpivotedRoot(prior.process.covariance) }),
  };
  const failed = system.sparePins > 0 ? problem.factorise(matrices, W).factor : undefined;
  const factors = problem.factorise(matrices, W, failed);
  return {
    times(normals) {
      const v = system.expand(factors, system.timesRoot(factors, normals.transpose()));
      return reshape(rows.times(matrices.M, v).transpose(), vector.with(2, normals.shape[1] as number));
    },
    transposeTimes: (columns) =>
      system
        .timesRootTransposed(factors, problem.pulledBack(matrices, columns.transpose([2, 0, 1])))
        .transpose(),
  };
}
