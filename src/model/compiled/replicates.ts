/** Simulated or reduced data sets, and one compiled model that serves them all. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { toNested } from '../../support/arrays.js';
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

/** The model with other hyperparameters and another likelihood, on the same backend and path, so that its modes carry over. */
function variantOf(
  { spec, data, options, backend, problem }: ModelParts,
  changes: Pick<Spec, 'hyper' | 'logLikelihood'>,
): Promise<ModelParts> {
  const hyper = new Hyperparameters(changes.hyper);
  return assemble({ ...spec, ...changes }, data, hyper, options, problem.path, backend);
}

/**
 * The model with some entries of its data as further, fixed hyperparameters, which follow the others in the order
 * given. Each proposal can then bring observations of its own.
 */
export function withDataAsInputs(parts: ModelParts, entries: readonly string[]): Promise<ModelParts> {
  const { spec, data } = parts;
  const keyOf = (entry: string): string => `data.${entry}`;
  const inputs = [...data]
    .filter(([name]) => entries.includes(name))
    .sort(([a], [b]) => entries.indexOf(a) - entries.indexOf(b));
  const hyper = {
    ...spec.hyper,
    ...Object.fromEntries(
      inputs.map(([name, { values, shape }]) => [keyOf(name), { shape, fixed: toNested(values, shape) }]),
    ),
  };
  const merged = (h: Record<string, Tensor>, d: Record<string, Tensor>): Record<string, Tensor> =>
    Object.create(
      d,
      Object.fromEntries(
        entries.map((name) => [name, { value: map('barrier', h[keyOf(name)]), enumerable: true }]),
      ),
    ) as typeof d;
  return variantOf(parts, {
    hyper,
    logLikelihood: (theta, h, d) => spec.logLikelihood(theta, h, merged(h, d)),
  });
}

/** The model with a last, fixed hyperparameter: the number of a term of the likelihood to leave out. */
export function withOneLeftOut(parts: ModelParts): Promise<ModelParts> {
  const { spec } = parts;
  const key = 'the term left out';
  const hyper = { ...spec.hyper, [key]: { fixed: -1 } };
  const own = (h: Record<string, Tensor>): Record<string, Tensor> =>
    Object.fromEntries(Object.entries(h).filter(([name]) => name !== key));
  return variantOf(parts, {
    hyper,
    logLikelihood(theta, h, d) {
      const terms = spec.logLikelihood(theta, own(h), d).flatten();
      return select(map('equal', sequence(terms.size), h[key]), 0, terms);
    },
  });
}
