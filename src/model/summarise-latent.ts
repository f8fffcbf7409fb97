/** θ's distribution as users see it: at one proposal, or mixed over many. */
import * as check from '../support/checks.js';
import { toNested } from '../support/arrays.js';
import { randomStream } from '../support/random.js';
import { readData } from './data.js';
import { momentsOf, type Moments } from './latent.js';
import { withSettings } from './new-inputs.js';
import type { ModelParts, Result } from './parts.js';
import { simulateObservations } from './predictive.js';
import type { Latent, LatentOptions } from './types.js';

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

/** The laws of total expectation, variance and covariance. */
function mix(parts: readonly Moments[]): Omit<Moments, 'draws'> {
  const average = (like: Float64Array, entry: (part: Moments, i: number) => number): Float64Array =>
    like.map((_, i) => parts.reduce((total, part) => total + entry(part, i), 0) / parts.length);
  const mean = average(parts[0].mean, (part, i) => part.mean[i]);
  const spread = (part: Moments, i: number, j: number): number =>
    (part.mean[i] - mean[i]) * (part.mean[j] - mean[j]);
  const n = mean.length;
  return {
    mean,
    variance: average(mean, (part, i) => part.variance[i] + spread(part, i, i)),
    covariance: average(
      parts[0].covariance,
      (part, at) => part.covariance[at] + spread(part, Math.floor(at / n), at % n),
    ),
  };
}

/** `results` have converged, and have equal weight. Draws come from each in turn. */
export async function summariseLatent(
  parts: ModelParts,
  results: readonly Result[],
  options: LatentOptions,
): Promise<Latent> {
  const { covariance = false, draws = 0, signal } = options;
  const at = options.at && withSettings(await readData('options.at', options.at), parts.data);
  const random = randomStream(options.seed);
  const each = Math.ceil(draws / results.length);
  const latent = {
    mean: [] as number[],
    sd: [] as number[],
    covariance: [] as number[][],
    draws: [] as number[][],
  };
  for await (const piece of momentsOf(parts, results, { at, covariance, draws: each, random, signal })) {
    const mixed = mix(piece);
    const n = mixed.mean.length;
    mixed.mean.forEach((value, i) => {
      latent.mean.push(value);
      latent.sd.push(Math.sqrt(mixed.variance[i]));
    });
    if (covariance) latent.covariance = toNested(mixed.covariance, [n, n]) as number[][];
    for (let draw = 0; draw < draws; draw++) {
      const first = Math.floor(draw / results.length) * n;
      latent.draws.push([...piece[draw % results.length].draws.subarray(first, first + n)]);
    }
  }
  const withHyper = latent.draws.map((theta, i): [number[], Float64Array] => [
    theta,
    results[i % results.length].hyper,
  ]);
  return {
    status: 'converged',
    mean: latent.mean,
    sd: latent.sd,
    ...(covariance && { covariance: latent.covariance }),
    ...(draws > 0 && { draws: latent.draws }),
    ...(options.predictive && {
      predictive: await simulateObservations(parts, at ?? parts.data, withHyper, random),
    }),
  };
}
