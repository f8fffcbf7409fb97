/** The groups of latent values that are independent of each other, such as subjects, and their observations. */
import type { Tensor } from '@tensorflow/tfjs';
import { trace } from '../autodiff/tape.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { runsRead } from '../model/prediction/runs-read.js';
import { GraphFunction } from '../trace/function.js';
import { take } from '../trace/sparse.js';
import { parametersOf, type Call } from '../library/likelihoods/calls.js';
import { byObservation, callsAt, type Observations } from './observations.js';

/** The group of an observation that reads no latent value. */
export const NO_GROUP = -1;

export interface Groups {
  /** For each latent value in the user's order, and for each observation. */
  readonly ofLatent: Int32Array;
  readonly ofRow: readonly number[];
}

/** Each element reads whatever any of its term's parameters does. */
const readBy = (call: Call): Tensor =>
  Object.values(parametersOf(call))
    .map((parameter) => (parameter.rank > 1 ? parameter.sum(1) : parameter))
    .reduce((total, parameter) => total.add(parameter));

export function groupsIn(parts: ModelParts, observations: Observations): Groups {
  const { problem, hyper } = parts;
  const sets = problem.distributions.independentSets();
  const ofLatent = Int32Array.from(problem.positions, (position) => sets.latent(position));
  const graph = trace(
    () =>
      new GraphFunction([[sets.count], [hyper.size]], (groups, h) => {
        const { calls } = callsAt(parts, take(groups, ofLatent), h);
        return [byObservation(observations, calls.map(readBy))];
      }),
  );
  const ofRow = runsRead(graph.outputs[0], graph.inputs[0], 1);
  // A masked observation may read two groups that the solver keeps apart.
  return ofRow ? { ofLatent, ofRow } : { ofLatent: ofLatent.fill(0), ofRow: observations.rows.map(() => 0) };
}
