/** How a model makes observations from θ and h. */
import type { Tensor } from '@tensorflow/tfjs';
import { ancestry, uniformValue } from '../../graph/node.js';
import { entry } from '../../fit/delta-method.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { observe } from '../../model/prediction/predictive.js';
import { usedTensors, type Dataset } from '../../model/spec/data.js';
import { withTheta, type Layout } from '../../model/spec/field.js';
import type { Observed } from '../../model/spec/observations.js';
import { checkGives } from '../../regression/outcome.js';
import type { TargetRows } from '../../regression/prediction/target-rows.js';
import type { Random } from '../../support/random.js';
import { sum } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';
import { unpack } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';

export interface Simulated {
  /** The entry of the data that these values can take the place of, if there is one. */
  readonly entry?: string;
  readonly values: number[];
}

export interface Mechanism {
  /** How many standard normals it takes besides θ. */
  readonly normals: number;
  /** Must be called within a trace, and before `draw`. θ is in the user's order. */
  parameters(theta: Tensor, h: Tensor, z: Tensor): Tensor[];
  draw(parameters: Float64Array[], random: Random): Simulated[];
}

export const circularOutcome = (name = 'the outcome'): TypeError =>
  new TypeError(
    `The distribution of ${name} depends on ${name} itself, as in an autoregression, so it cannot be simulated.`,
  );

/** By the library's likelihoods that `logLikelihood` calls. */
export function ofLikelihoods(parts: ModelParts, at: Dataset, layout?: Layout): Mechanism {
  let calls: (Observed & Pick<Simulated, 'entry'>)[] = [];
  return {
    normals: 0,
    parameters(theta, h) {
      const { tensors, observed } = observe(parts, at, theta, h, layout);
      if (observed.length === 0)
        throw new TypeError(
          'Observations can be simulated only if logLikelihood calls one of the `likelihoods`.',
        );
      const used = [...usedTensors(tensors)];
      calls = observed.map((call) => ({ ...call, entry: used.find(([, tensor]) => tensor === call.y)?.[0] }));
      const parameters = calls.flatMap((call) => call.parameters);
      const read = new Set(ancestry(parameters.map(nodeOf)));
      const ofData = calls.filter(({ entry: name, y }) => name ?? (y && nodeOf(y).isConstant));
      const circular = ofData.find(
        ({ y }) => y && uniformValue(nodeOf(y)) === undefined && read.has(nodeOf(y)),
      );
      if (circular) throw circularOutcome(circular.entry);
      return parameters;
    },
    draw: (parameters, random) =>
      calls.map((call) => ({
        entry: call.entry,
        values: call.draw(parameters.splice(0, call.parameters.length), random),
      })),
  };
}

/** A regression's outcome at some rows, as the spec's `y` holds it. */
export function ofRows({ problem, hyper }: ModelParts, rows: TargetRows): Mechanism {
  const { outcome, newGroups, undetermined, count } = rows;
  checkGives(outcome, 'simulate', 'Simulating outcomes');
  if (undetermined.length > 0)
    throw new RangeError(
      `The new rows have times, inputs or groups that ${listOf(undetermined)} was not fitted to, and its values there ` +
        'cannot be simulated. Only a term such as (x | g) can have new groups.',
    );
  const sizes = rows.sizes();
  const isUnknown = new Set(rows.unknown);
  const shapes = newGroups.map(({ normals }) => [normals]);
  return {
    normals: sum(shapes.flat()),
    parameters(flat, given, z) {
      const h = hyper.tensors(given);
      const u = withTheta(problem.layout, flat, (theta) => rows.parameters(theta, h, rows.weights(h)));
      const means = u.map(({ mean }) => mean);
      const normals = unpack(z, shapes);
      newGroups.forEach(
        (groups, i) => (means[groups.slot] = means[groups.slot].add(groups.value(normals[i], h))),
      );
      return means;
    },
    draw(parameters, random) {
      const u = new Float64Array(parameters.length);
      const values: number[] = [];
      for (let row = 0; row < count; row++) {
        for (let slot = 0; slot < u.length; slot++) u[slot] = entry(parameters[slot], row);
        // A sampler that is given NaN may never return.
        const isKnown = !isUnknown.has(row) && !u.some(Number.isNaN);
        const value = isKnown ? outcome.draw(random, u, entry(sizes, row)) : NaN;
        values.push(isKnown && outcome.categories ? outcome.categories.values.indexOf(value) : value);
      }
      return [{ entry: 'y', values }];
    },
  };
}
