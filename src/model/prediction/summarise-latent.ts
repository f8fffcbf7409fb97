/** θ's distribution as users see it: at one proposal, or mixed over many. */
import { sizeOf } from '../../../kernels/memory.js';
import { trace } from '../../autodiff/tape.js';
import { toNested } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { randomStream } from '../../support/random.js';
import { readData, type Dataset } from '../spec/data.js';
import { momentsOf } from './latent.js';
import type { LatentState, Moments } from './moments.js';
import { layoutAt } from './new-fields.js';
import type { Layout } from '../spec/field.js';
import { withSettings } from './new-inputs.js';
import type { ModelParts } from '../compiled/parts.js';
import { checkLikelihoodAt, simulateObservations } from './predictive.js';
import { untilDisposed } from './until-disposed.js';
import type { Latent, LatentOptions } from '../spec/types.js';

export function checkLatentOptions(options: LatentOptions, more: Record<string, check.Check> = {}): void {
  const checks = {
    at: check.checkObject,
    covariance: check.boolean,
    draws: check.wholeFrom(0),
    predictive: check.boolean,
  };
  check.checkOptions('options', options, { ...checks, seed: check.seed, ...check.WATCHING, ...more });
  if (options.predictive && !options.draws)
    throw new TypeError('options.predictive needs a number of `draws`.');
}

/** The moments of an equal mixture, with one more part than the `count` so far. */
function including(mixture: Moments, count: number, part: Moments): Moments {
  const share = 1 / (count + 1);
  const gap = part.mean.map((value, i) => value - mixture.mean[i]);
  const blend = (old: number, added: number, i: number, j: number): number =>
    old + share * (added - old + (1 - share) * gap[i] * gap[j]);
  const n = gap.length;
  return {
    ...part,
    mean: mixture.mean.map((value, i) => value + share * gap[i]),
    variance: mixture.variance.map((value, i) => blend(value, part.variance[i], i, i)),
    covariance: mixture.covariance.map((value, at) =>
      blend(value, part.covariance[at], Math.floor(at / n), at % n),
    ),
  };
}

/** One state's share of the draws, which are spread evenly over them all. */
export const drawsFor = (state: number, states: number, draws: number): number =>
  Math.round(((state + 1) * draws) / states) - Math.round((state * draws) / states);

type Flat = Pick<Latent, 'mean' | 'sd' | 'draws'>;

/** With each field's own part of it. */
function withFields(flat: Flat, layout?: Layout): Flat & Pick<Latent, 'fields'> {
  if (!layout) return flat;
  let end = 0;
  const fields = [...layout].map(([name, shape]) => {
    const first = (end += sizeOf(shape)) - sizeOf(shape);
    const own = (all: number[]) => (all.length > 0 ? toNested(all, shape, first) : []);
    return [
      name,
      { mean: own(flat.mean), sd: own(flat.sd), ...(flat.draws && { draws: flat.draws.map(own) }) },
    ] as const;
  });
  return { ...flat, fields: Object.fromEntries(fields) };
}

/** After a failure: NaN for each value, or nothing if their number is not known. */
export function unknownLatent({ problem }: ModelParts, isSizeKnown: boolean): Flat {
  const mean = Array<number>(isSizeKnown ? problem.latentSize : 0).fill(NaN);
  const sd = Array<number>(isSizeKnown ? problem.latentSize : 0).fill(NaN);
  return withFields({ mean, sd }, problem.layout);
}

function layoutFor(parts: ModelParts, size: number, at?: Dataset): Layout | undefined {
  const { layout, between } = parts.problem;
  if (!layout || !at) return layout;
  return between
    ? new Map([...layout.keys()].map((name) => [name, [size]]))
    : trace(() => layoutAt(parts, at));
}

/** The states have equal weight. */
export async function summariseLatent(
  parts: ModelParts,
  states: readonly LatentState[],
  options: LatentOptions,
): Promise<Latent> {
  const { covariance: withCovariance = false, draws: count = 0 } = options;
  const signal = untilDisposed(parts, options.signal);
  const at = options.at && withSettings(await readData('options.at', options.at), parts.data);
  const random = randomStream(options.seed);
  const request = { at, covariance: withCovariance, draws: Math.ceil(count / states.length), random, signal };
  const mean: number[] = [];
  const sd: number[] = [];
  const draws: [theta: number[], hyper: Float64Array][] = [];
  let covariance: number[][] = [];
  for await (const piece of momentsOf(parts, states, request)) {
    let mixture: Moments | undefined = undefined;
    let state: number = 0;
    for await (const part of piece) {
      mixture = mixture ? including(mixture, state, part) : part;
      const n = part.mean.length;
      for (let i = 0; i < drawsFor(state, states.length, count); i++) {
        draws.push([[...part.draws.subarray(i * n, (i + 1) * n)], states[state].hyper]);
      }
      state++;
    }
    mixture?.mean.forEach((value) => mean.push(value));
    mixture?.variance.forEach((value) => sd.push(Math.sqrt(value)));
    if (mixture && withCovariance)
      covariance = toNested(mixture.covariance, [mean.length, mean.length]) as number[][];
  }
  const layout = layoutFor(parts, mean.length, at);
  if (at && options.predictive) checkLikelihoodAt(parts, at, mean.length, states[0].hyper, layout);
  const simulated =
    options.predictive && (await simulateObservations(parts, at ?? parts.data, draws, random, layout));
  signal.throwIfAborted();
  return {
    status: 'converged',
    ...withFields({ mean, sd, ...(count > 0 && { draws: draws.map(([theta]) => theta) }) }, layout),
    ...(withCovariance && { covariance }),
    ...(simulated && { predictive: simulated.map((all) => all.flatMap(({ values }) => values)) }),
  };
}
