import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import type { ModelParts } from './parts.js';

/** `jointDensity` on the model's backend, as a function of the hyperparameters and the whitened latent values. */
export function compileJoint({ device, problem, approximation }: ModelParts): BatchFunction {
  const { hyperSize, distributions } = problem;
  const shapes = [[hyperSize], [distributions.normalCount]];
  return trace(
    () => new BatchFunction(device, shapes, (h, z) => distributions.joint(approximation.settings, h, z)),
  );
}
