/** Observations simulated from the model's likelihood. */
import { float64Device } from '../../kernels/float64/device.js';
import { trace } from '../autodiff/tape.js';
import { BatchFunction } from '../compile/batch-function.js';
import type { Random } from '../support/random.js';
import { tensorsOf, type Dataset } from './data.js';
import { noteObservations, type Observed } from './observations.js';
import type { ModelParts } from './parts.js';

/** For each pair of θ and hyperparameters, a draw of all that the library's likelihoods observe, in call order. */
export async function simulateObservations(
  { spec, hyper }: ModelParts,
  data: Dataset,
  points: readonly [theta: ArrayLike<number>, hyper: Float64Array][],
  random: Random,
): Promise<number[][]> {
  let observed: Observed[] = [];
  const device = float64Device();
  const compiled = trace(
    () =>
      new BatchFunction(device, [[points[0][0].length], [hyper.size]], (theta, h) => {
        observed = noteObservations(() => spec.logLikelihood(theta, hyper.tensors(h), tensorsOf(data)));
        if (observed.length === 0) {
          throw new TypeError(
            'Observations can be simulated only if logLikelihood calls one of the `likelihoods`.',
          );
        }
        return observed.flatMap(({ parameters }) => parameters);
      }),
  );
  try {
    return (await compiled.call(points)).map((outputs) =>
      observed.flatMap((part) => part.draw(outputs.splice(0, part.parameters.length), random)),
    );
  } finally {
    compiled.dispose();
  }
}
