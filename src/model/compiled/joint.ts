import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { jointDensity } from '../../laplace/exact/joint.js';
import type { ModelParts } from './parts.js';

/** `jointDensity` on the model's backend, as a function of the hyperparameters and the whitened latent values. */
export function compileJoint({ device, problem, approximation }: ModelParts): BatchFunction {
  const shapes = [[problem.hyperSize], [problem.groups, problem.groupSize, 1]];
  return trace(
    () => new BatchFunction(device, shapes, (h, z) => jointDensity(problem, approximation.settings, h, z)),
  );
}
