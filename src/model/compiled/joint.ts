import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { OnBackend } from './backend.js';
import type { ModelParts } from './parts.js';

/** `jointDensity` on the model's backend, as a function of the hyperparameters and the whitened latent values. */
export function compileJoint({ backend, problem, approximation }: ModelParts): OnBackend<BatchFunction> {
  const { hyperSize, distributions } = problem;
  const shapes = [[hyperSize], [distributions.normalCount]];
  return new OnBackend(backend, (device) => {
    const { settings } = approximation.current;
    return trace(() => new BatchFunction(device, shapes, (h, z) => distributions.joint(settings, h, z)));
  });
}
