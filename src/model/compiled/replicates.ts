/** Simulated or reduced data sets, and one compiled model that serves them all. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { normals, type Random } from '../../support/random.js';
import { map, select, sequence } from '../../trace/primitives.js';
import type { Entry } from '../spec/data.js';
import { Hyperparameters } from '../spec/hyperparameters.js';
import { assemble, type ModelParts } from './parts.js';
import { VaryingData } from './varying.js';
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

/** The model with these entries varying in its likelihood. Its prior keeps its own data, as it did to draw θ. */
export function withSimulatedData(
  { spec, data, hyper }: ModelParts,
  entries: readonly string[],
): VaryingData {
  const keyOf = (name: string): string => `the simulated ${name}`;
  const copies = entries.map((name) => [keyOf(name), data.get(name) as Entry] as const);
  const merged = (d: Record<string, Tensor>): Record<string, Tensor> => {
    const properties = entries.map((name) => [name, { value: d[keyOf(name)], enumerable: true }] as const);
    return Object.create(d, Object.fromEntries(properties)) as typeof d;
  };
  const simulated: Spec = {
    ...spec,
    logLikelihood: (theta, h, d) => spec.logLikelihood(theta, h, merged(d)),
  };
  return new VaryingData({ spec: simulated, data: new Map([...data, ...copies]), hyper }, entries.map(keyOf));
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
  return assemble(masked, data, new Hyperparameters(masked.hyper), options, problem.route, backend);
}
