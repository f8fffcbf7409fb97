/** Observations simulated from the model's likelihood. */
import { float64Device } from '../../kernels/float64/device.js';
import { trace } from '../autodiff/tape.js';
import { BatchFunction } from '../compile/batch-function.js';
import type { Random } from '../support/random.js';
import { tensorsOf, usedTensors, type Dataset } from './data.js';
import { noteObservations, type Observed } from './observations.js';
import type { ModelParts } from './parts.js';

export interface Simulated {
  /** The entry of the data that was observed, if y was one. */
  readonly entry?: string;
  readonly values: number[];
}

/** For each pair of θ and hyperparameters, a draw from each of the library's likelihoods that the model calls. */
export async function simulateObservations(
  { spec, hyper }: ModelParts,
  data: Dataset,
  points: readonly [theta: ArrayLike<number>, hyper: Float64Array][],
  random: Random,
): Promise<Simulated[][]> {
  let tensors: ReturnType<typeof tensorsOf> = {};
  let observed: Observed[] = [];
  const device = float64Device();
  const compiled = trace(
    () =>
      new BatchFunction(device, [[points[0][0].length], [hyper.size]], (theta, h) => {
        observed = noteObservations(() =>
          spec.logLikelihood(theta, hyper.tensors(h), (tensors = tensorsOf(data))),
        );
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
      observed.map((part) => ({
        entry: [...usedTensors(tensors)].find(([, tensor]) => tensor === part.y)?.[0],
        values: part.draw(outputs.splice(0, part.parameters.length), random),
      })),
    );
  } finally {
    compiled.dispose();
  }
}
