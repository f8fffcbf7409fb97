/** Draws a model's observations one by one, from the parameters that its likelihoods are given. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf } from '../../kernels/memory.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { tensorsOf } from '../model/spec/data.js';
import { withTheta } from '../model/spec/field.js';
import type { Mechanism } from '../refits/simulation/mechanism.js';
import { Simulator, type State } from '../refits/simulation/simulator.js';
import { pause, type Watching } from '../support/progress.js';
import type { Random } from '../support/random.js';
import { callsIn, parametersOf } from '../library/likelihoods/calls.js';
import { atPriorMean } from './fitted.js';
import type { Observation, Observations } from './observations.js';

/** What to keep for an observation, given the means to draw it. */
type Choice = (row: Observation, draw: () => number) => number;

export interface Sampling extends Watching {
  readonly draws: number;
  readonly seed: number;
  /** Drawn anew from their prior, those of the states, or at their prior mean. */
  readonly latent: 'new' | 'given' | 'population';
  readonly choose: Choice;
}

/** The parameters come call by call, each in its family's order. */
function drawer({ calls }: Observations, columns: readonly Float64Array[], random: Random) {
  const left = [...columns];
  const ofCalls = calls.map(({ family }) => left.splice(0, Object.keys(family.parameters).length));
  const supports = calls.map(({ family }) => Object.entries(family.parameters));
  const values: Record<string, number> = {};
  return ({ call, place, weight }: Observation, row: number): number => {
    const { family, shape } = calls[call];
    let vector = ofCalls[call][0];
    for (const [j, [name, { expected, holds }]] of supports[call].entries()) {
      const column = ofCalls[call][j];
      const width = column.length / sizeOf(shape);
      values[name] = column[place * width];
      if (name === family.vector) vector = column.subarray(place * width, (place + 1) * width);
      // A sampler that is given NaN may never return.
      if (holds(values[name])) continue;
      // The parameters of a masked row may be anything.
      if (weight === 0) return NaN;
      throw new RangeError(
        `Observation ${row}, from 0, cannot be simulated: in likelihoods.${family.name}, ${name} must be ${expected}, ` +
          `but is ${values[name]} at one of the draws.`,
      );
    }
    return family.draw(random, values, vector);
  };
}

function mechanismOf(parts: ModelParts, observations: Observations, { latent, choose }: Sampling): Mechanism {
  const { spec, hyper, data, problem } = parts;
  return {
    normals: 0,
    parameters(flat, given): Tensor[] {
      const h = hyper.tensors(given);
      const d = tensorsOf(data);
      const { calls } = withTheta(problem.layout, flat, (theta) => {
        const used = latent === 'population' ? atPriorMean(parts, theta, h, d) : theta;
        return callsIn(() => spec.logLikelihood(used, h, d));
      });
      return calls.flatMap((call) => Object.values(parametersOf(call)));
    },
    draw(parameters, random) {
      const draw = drawer(observations, parameters, random);
      return [{ values: observations.rows.map((row, i) => choose(row, () => draw(row, i))) }];
    },
  };
}

/** A gigabyte of doubles. */
const MOST_NUMBERS = 2 ** 27;

/** The data sets that are drawn between two looks at the signal. */
const AT_ONCE = 32;

/** For each observation, its value in each draw. The states are used in turn. */
export async function sampled(
  parts: ModelParts,
  observations: Observations,
  states: readonly State[],
  sampling: Sampling,
): Promise<Float64Array[]> {
  const { draws, seed, latent, signal, onProgress } = sampling;
  const { length } = observations.rows;
  if (length * draws > MOST_NUMBERS)
    throw new RangeError(
      `${draws} simulations of ${length} observations are too many to hold. The limit is ${Math.floor(MOST_NUMBERS / length)}.`,
    );
  const byRow = observations.rows.map(() => new Float64Array(draws));
  const mechanism = mechanismOf(parts, observations, sampling);
  const simulator = new Simulator(parts, parts.problem, mechanism, latent !== 'new');
  try {
    for (let first = 0; first < draws; first += AT_ONCE) {
      await pause();
      signal?.throwIfAborted();
      const numbers = Array.from({ length: Math.min(AT_ONCE, draws - first) }, (_, i) => first + i);
      const sets = await simulator.draw(seed, numbers, (number) => states[number % states.length]);
      sets.forEach(([{ values }], i) => values.forEach((value, row) => (byRow[row][first + i] = value)));
      onProgress?.({ completed: first + numbers.length, total: draws });
    }
    return byRow;
  } finally {
    simulator.dispose();
  }
}
