/** Draws of θ for simulated data sets, and one compiled model for all the data sets that lack one term. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { normals, type Random } from '../../support/random.js';
import { map, select, sequence } from '../../trace/primitives.js';
import { Hyperparameters } from '../spec/hyperparameters.js';
import { assemble, type ModelParts } from './parts.js';
import type { Spec } from '../spec/types.js';

/** θ from its prior at each point, in the internal order. */
export async function drawFromPrior(
  { problem, options }: ModelParts,
  points: readonly Float64Array[],
  random: Random,
): Promise<Float64Array[]> {
  const device = float64Device(options);
  const { normalCount, fromPrior } = problem.distributions;
  const shapes = [[problem.hyperSize], [normalCount]];
  const compiled = trace(() => new BatchFunction(device, shapes, (h, z) => [fromPrior(h, z)]));
  try {
    return (await compiled.call(points.map((h) => [h, normals(random, normalCount)]))).map(
      ([theta]) => theta,
    );
  } finally {
    compiled.dispose();
  }
}

/** The model with a last, fixed hyperparameter: the number of a term of the likelihood to leave out. */
export function withOneLeftOut({ spec, data, options, backend, problem }: ModelParts): Promise<ModelParts> {
  const key = 'the term left out';
  const own = (h: Record<string, Tensor>): Record<string, Tensor> =>
    Object.fromEntries(Object.entries(h).filter(([name]) => name !== key));
  const masked: Spec = {
    ...spec,
    hyper: { ...spec.hyper, [key]: { fixed: -1 } },
    logLikelihood(theta, h, d) {
      const terms = spec.logLikelihood(theta, own(h), d).flatten();
      return select(map('equal', sequence(terms.size), h[key]), 0, terms);
    },
  };
  // On the same backend and path, so that the model's modes carry over.
  return assemble(masked, data, new Hyperparameters(masked.hyper), options, problem.path, backend);
}
