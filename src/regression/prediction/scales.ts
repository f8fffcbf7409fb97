/** From the distribution of one row's parameters to its prediction, on each scale. */
import { standardErrorOf } from '../../fit/delta-method.js';
import { normalQuantile } from '../../support/normal.js';
import { shuffle, type Random } from '../../support/random.js';
import { centralInterval, mean as meanOf, variance as varianceOf } from '../../support/statistics.js';
import { SLOT, type Outcome } from '../outcome.js';
import type { Gaussian } from './parameters.js';

export interface Estimate {
  readonly mean: number;
  readonly sd: number;
  readonly lower: number;
  readonly upper: number;
}

export const UNKNOWN: Estimate = { mean: NaN, sd: NaN, lower: NaN, upper: NaN };

/** Of the differences in u, whose places are logs and logits wherever they are taken. */
const STEP = 1e-5;

const quadratic = (matrix: Float64Array, x: Float64Array): number =>
  matrix.reduce((total, value, at) => total + value * x[Math.floor(at / x.length)] * x[at % x.length], 0);

/** The delta method for a function of u, which is f if there is none. The sd is NaN if the data do not determine it. */
export function linearised(
  { centre, covariance, drift }: Gaussian,
  z: number,
  g?: (u: Float64Array) => number,
): Estimate {
  const slopes = centre.map((x, a) =>
    g ? (g(centre.with(a, x + STEP)) - g(centre.with(a, x - STEP))) / (2 * STEP) : Number(a === SLOT.f),
  );
  const mean = g?.(centre) ?? centre[SLOT.f];
  const sd = standardErrorOf(quadratic(covariance, slopes), quadratic(drift, slopes));
  return { mean, sd, lower: mean - z * sd, upper: mean + z * sd };
}

/** The mean at the estimates, with the link scale's interval carried over. */
export function responseAround(gaussian: Gaussian, z: number, { link, linked }: Outcome): Estimate {
  const { mean, sd, lower, upper } = linearised(gaussian, z, linked);
  return {
    mean: link.invert(mean),
    sd: link.slope(mean) * sd,
    lower: link.invert(lower),
    upper: link.invert(upper),
  };
}

/** A normal observation needs no simulation. σ is log-normal, so σ² has mean exp(2m + 2v). */
export function normalObservation(gaussian: Gaussian, z: number): Estimate {
  const { centre, covariance } = gaussian;
  const { mean, sd: ofMean } = linearised(gaussian, z);
  const at = SLOT.dispersion;
  const sd = Math.sqrt(ofMean ** 2 + Math.exp(2 * centre[at] + 2 * covariance[at * centre.length + at]));
  return { mean, sd, lower: mean - z * sd, upper: mean + z * sd };
}

export const ofDraws = (values: Float64Array, level: number): Estimate => ({
  mean: meanOf(values),
  sd: Math.sqrt(varianceOf(values)),
  ...centralInterval(values, level),
});

/** For each of q places, the standard normal's quantiles in an order of its own, with a variance of just 1. */
export function evenNormals(count: number, q: number, random: Random): Float64Array[] {
  const quantiles = new Float64Array(count).map((_, i) => normalQuantile((i + 0.5) / count));
  const spread = Math.sqrt(meanOf(quantiles.map((x) => x * x)));
  return Array.from({ length: q }, () =>
    shuffle(
      quantiles.map((x) => x / spread),
      random,
    ),
  );
}

/** centre + Lz, with L the Cholesky factor of a covariance that may be singular. */
export function drawsFrom(
  { centre, covariance }: Gaussian,
  z: readonly Float64Array[],
  draws: Float64Array[],
): Float64Array[] {
  const q = centre.length;
  const L = covariance.slice();
  for (let a = 0; a < q; a++)
    for (let b = 0; b <= a; b++) {
      let rest = L[a * q + b];
      for (let c = 0; c < b; c++) rest -= L[a * q + c] * L[b * q + c];
      L[a * q + b] =
        a === b
          ? Math.sqrt(rest > 1e-12 * covariance[a * q + a] ? rest : 0)
          : L[b * q + b] && rest / L[b * q + b];
    }
  draws.forEach((u, i) => {
    u.set(centre);
    for (let a = 0; a < q; a++) for (let b = 0; b <= a; b++) u[a] += L[a * q + b] * z[b][i];
  });
  return draws;
}

/** A new observation's exact moments under the draws of u, and quantiles from `count` simulations. */
export function observationUnder(
  draws: readonly Float64Array[],
  outcome: Outcome,
  { size, count, level, random }: { size: number; count: number; level: number; random: Random },
): Estimate {
  const moments = draws.map((u) => outcome.moments(u, size));
  const mean = meanOf(moments.map(([each]) => each));
  const sd = Math.sqrt(meanOf(moments.map(([each, variance]) => variance + (each - mean) ** 2)));
  // A sampler that is given an infinite rate may never return.
  if (!Number.isFinite(mean)) return UNKNOWN;
  const simulated = new Float64Array(count)
    .map((_, i) => outcome.draw(random, draws[i % draws.length], size))
    .sort();
  const beyond = Math.floor(((1 - level) / 2) * count);
  return { mean, sd, lower: simulated[beyond], upper: simulated[count - 1 - beyond] };
}

/** Gives the same numbers again after each `rewind`. Rows that share them have smooth bands. */
export function replayable(source: Random): Random & { rewind(): void } {
  const kept: number[] = [];
  let next = 0;
  return Object.assign(() => (kept[next++] ??= source()), { rewind: () => void (next = 0) });
}
