/** A model's observations, as its calls to the library's likelihoods show them. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf } from '../../kernels/memory.js';
import { gradient, trace } from '../autodiff/tape.js';
import { valuesOf } from '../graph/evaluate.js';
import { ancestry, underlying, uniformValue, type Node } from '../graph/node.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { tensorsOf } from '../model/spec/data.js';
import { withTheta } from '../model/spec/field.js';
import { sum } from '../support/statistics.js';
import { GraphFunction } from '../trace/function.js';
import { broadcast, unpack } from '../trace/primitives.js';
import { take } from '../trace/sparse.js';
import { concat } from '../trace/structural.js';
import { nodeOf, Traced } from '../trace/traced.js';
import { callsIn, type Call } from '../library/likelihoods/calls.js';

export interface Observation {
  /** Which call it belongs to, and its place among that call's terms. */
  readonly call: number;
  readonly place: number;
  readonly y: number;
  /** 1 unless it is binomial. */
  readonly trials: number;
  /** 1 if the outcome is known only to lie above y, −1 if below, and 2 if between y and `upper`. */
  readonly side: number;
  readonly upper: number;
  /** What its term is multiplied by: 0 if it is masked, and NaN if that is no fixed number. */
  readonly weight: number;
  /** Whether several calls have it and all mask it, so that nothing says which of them it belongs to. */
  readonly isUnclaimed?: boolean;
}

export interface Observations {
  readonly calls: readonly Pick<Call, 'name' | 'family' | 'shape'>[];
  readonly rows: readonly Observation[];
  /** The sizes of the runs of rows, each of which is one outcome. */
  readonly outcomes: readonly number[];
  /** Whether θ enters the log likelihood in any other way. */
  readonly hasOtherTerms: boolean;
  /** Whether an outcome is among what its own distribution is worked out from. */
  readonly isCircular: boolean;
}

/** Runs `logLikelihood` on a flat θ. Must be called within a trace. */
export function callsAt(
  { spec, hyper, data, problem }: ModelParts,
  theta: Tensor,
  h: Tensor,
  termsOf?: Parameters<typeof callsIn>[1],
): ReturnType<typeof callsIn> {
  const run = (): Tensor =>
    withTheta(problem.layout, theta, (named) => spec.logLikelihood(named, hyper.tensors(h), tensorsOf(data)));
  return callsIn(run, termsOf);
}

/** The slope of the log likelihood in each term of the calls, which shows masks and weights however they were written. */
function weighingOf(parts: ModelParts, calls: readonly Call[]) {
  const sizes = calls.map(({ shape }) => sizeOf(shape));
  const shapes = [[parts.problem.latentSize], [parts.hyper.size], [sum(sizes)]];
  const total = new GraphFunction(shapes, (theta, h, flat) => {
    const terms = unpack(
      flat,
      calls.map(({ shape }) => shape),
    );
    return [callsAt(parts, theta, h, (_, place) => terms[place]).terms.sum()];
  });
  const [slopes] = new GraphFunction(shapes, (theta, h, flat) => [
    gradient((terms) => total.call(theta, h, terms)[0], flat),
  ]).outputs;
  return {
    weights: slopes.isConstant ? valuesOf(slopes) : new Float64Array(slopes.size).fill(NaN),
    hasOtherTerms: ancestry(total.outputs).includes(total.inputs[0]),
  };
}

function rowsOf(
  { shape, y, parameters, censored, upper }: Call,
  call: number,
  weights: Float64Array,
): Observation[] {
  const spread = (node: Node | undefined, otherwise: number): Float64Array =>
    valuesOf(nodeOf(broadcast(node ? new Traced(node) : otherwise, shape)));
  const trials = spread(parameters.trials, 1);
  const sides = spread(censored, 0);
  const ends = spread(upper, NaN);
  return Array.from(spread(y, NaN), (value, place) => ({
    call,
    place,
    y: value,
    trials: trials[place],
    side: sides[place],
    upper: ends[place],
    weight: weights[place] + 0,
  }));
}

function claimed(first: Observation, second: Observation): Observation {
  if (second.weight !== 0) return second;
  return first.weight !== 0 ? first : { ...first, isUnclaimed: true };
}

/** Calls that share out the rows between them, as the two sides of a `where` do, are one outcome. */
function mergedOutcomes(byCall: readonly Observation[][]): Observation[][] {
  const outcomes: Observation[][] = [];
  for (const rows of byCall) {
    const sharesRows = (others: readonly Observation[]): boolean =>
      others.length === rows.length &&
      others.every(({ y, weight }, i) => y === rows[i].y && (weight === 0 || rows[i].weight === 0));
    const at = outcomes.findIndex(sharesRows);
    if (at < 0) outcomes.push(rows);
    else outcomes[at] = outcomes[at].map((row, i) => claimed(row, rows[i]));
  }
  return outcomes;
}

function readsItself(calls: readonly Call[]): boolean {
  const read = new Set(ancestry(calls.flatMap(({ parameters }) => Object.values(parameters))));
  return calls.some(({ y }) => uniformValue(y) === undefined && read.has(underlying(y)));
}

/** Undefined if the model calls none of the library's likelihoods on its data. */
export function observationsIn(parts: ModelParts): Observations | undefined {
  let found: Observations | undefined;
  trace(() => {
    let calls: Call[] = [];
    new GraphFunction([[parts.problem.latentSize], [parts.hyper.size]], (theta, h) => {
      ({ calls } = callsAt(parts, theta, h));
      return [];
    });
    if (calls.length === 0) return;
    const { weights, hasOtherTerms } = weighingOf(parts, calls);
    const starts = startsOf(calls);
    const outcomes = mergedOutcomes(calls.map((call, i) => rowsOf(call, i, weights.subarray(starts[i]))));
    found = {
      calls: calls.map(({ name, family, shape }) => ({ name, family, shape })),
      rows: outcomes.flat(),
      outcomes: outcomes.map(({ length }) => length),
      hasOtherTerms,
      isCircular: readsItself(calls),
    };
  });
  return found;
}

export function observationsFor(caller: string, parts: ModelParts): Observations {
  const found = observationsIn(parts);
  if (found) return found;
  throw new TypeError(
    `${caller} needs a logLikelihood that calls one of the \`likelihoods\` on its data. For any other, use derive or \`latent\`.`,
  );
}

/** Where each call's terms begin among those of all. */
function startsOf(calls: Observations['calls']): number[] {
  const sizes = calls.map(({ shape }) => sizeOf(shape));
  return sizes.map((_, i) => sum(sizes.slice(0, i)));
}

/** From a vector for each call to one with an element for each observation. */
export function byObservation({ calls, rows }: Observations, vectors: Tensor[]): Tensor {
  const starts = startsOf(calls);
  return take(
    concat(vectors, 0),
    Int32Array.from(rows, ({ call, place }) => starts[call] + place),
  );
}
