/** Observations simulated from the model's likelihood. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import type { Random } from '../../support/random.js';
import { fill, fromValues } from '../../trace/primitives.js';
import { only, tensorsOf, usedTensors, type Dataset } from '../spec/data.js';
import { missingFrom, pointsIn, watching } from './new-inputs.js';
import { noteObservations, type Observed } from '../spec/observations.js';
import { withTheta, type Layout } from '../spec/field.js';
import type { ModelParts } from '../compiled/parts.js';
import { checkPointwise } from './pointwise.js';

export interface Simulated {
  /** The entry of the data that was observed, if y was one. */
  readonly entry?: string;
  readonly values: number[];
}

/** An entry that the new data lack reads as undefined, which suits y. If anything else fails on it, it is named. */
export function observe(
  { spec, hyper, data, problem }: ModelParts,
  at: Dataset,
  flat: Tensor,
  h: Tensor,
  layout?: Layout,
) {
  // One process has as many values as there are points.
  const shapes = layout && problem.between ? new Map([[[...layout.keys()][0], flat.shape]]) : layout;
  const tensors = tensorsOf(at);
  const missing = new Set<string>();
  const watched = watching(tensors, (name) => data.has(name) && !at.has(name) && missing.add(name));
  try {
    const observed = noteObservations(() =>
      withTheta(shapes, flat, (theta) => spec.logLikelihood(theta, hyper.tensors(h), watched)),
    );
    return { tensors, observed };
  } catch (cause) {
    const inputs = [...missing].filter(
      (name) => missing.size === 1 || !problem.outcomeEntries.includes(name),
    );
    if (inputs.length === 0) throw cause;
    throw new TypeError(`In logLikelihood: ${missingFrom(at, data, inputs).message}`, { cause });
  }
}

/** Throws if a new observation's distribution depends on the other new points. */
export function checkLikelihoodAt(
  parts: ModelParts,
  at: Dataset,
  latentSize: number,
  h: Float64Array,
  layout?: Layout,
): void {
  const read = only(at, parts.problem.entries);
  // θ has so many values for each point, or else a size of its own.
  const sizeFor = (points: Dataset): number =>
    parts.problem.between ? (latentSize * pointsIn(points)) / pointsIn(read) : latentSize;
  trace(() =>
    checkPointwise('logLikelihood', read, parts.data, (points) => {
      const { observed } = observe(
        parts,
        points,
        fill(0.5, [Math.ceil(sizeFor(points))]),
        fromValues(h),
        layout,
      );
      return observed.flatMap(({ parameters }) => parameters);
    }),
  );
}

/** For each pair of θ and hyperparameters, a draw from each of the library's likelihoods that the model calls. */
export async function simulateObservations(
  parts: ModelParts,
  data: Dataset,
  points: readonly [theta: ArrayLike<number>, hyper: Float64Array][],
  random: Random,
  layout = parts.problem.layout,
): Promise<Simulated[][]> {
  let tensors: ReturnType<typeof tensorsOf> = {};
  let observed: Observed[] = [];
  const device = float64Device(parts.options);
  const compiled = trace(
    () =>
      new BatchFunction(device, [[points[0][0].length], [parts.hyper.size]], (theta, h) => {
        ({ tensors, observed } = observe(parts, data, theta, h, layout));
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
