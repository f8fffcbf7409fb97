/** From the distribution of one row's parameters to its prediction, on each scale. */
import { dot, moved } from '../../algorithms/vectors.js';
import { standardErrorOf } from '../../fit/delta-method.js';
import type { Link } from '../../library/links.js';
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

/** Of the differences in u, most of whose places are logs and logits. */
const STEP = 1e-5;

/** Those of a user's likelihood may have any units. A place that is certain, as a column is, takes no step. */
function stepAt({ centre, covariance, drift }: Gaussian, place: number): number {
  const at = place * (centre.length + 1);
  if (covariance[at] === 0 && drift[at] === 0) return 0;
  return Math.max(Math.min(STEP, 1e-3 * Math.sqrt(covariance[at]) || STEP), 1e-8 * Math.abs(centre[place]));
}

/** For each value of a function of u, its slope in each place. */
function slopesOf(gaussian: Gaussian, g: (u: Float64Array) => number[]): (value: number) => Float64Array {
  const { centre } = gaussian;
  const slopes = Array.from(centre, (x, a) => {
    const step = stepAt(gaussian, a);
    if (step === 0) return undefined;
    const below = g(centre.with(a, x - step));
    return g(centre.with(a, x + step)).map((above, j) => (above - below[j]) / (2 * step));
  });
  return (j) => Float64Array.from(slopes, (each) => each?.[j] ?? 0);
}

const around = (mean: number, z: number, sd: number): Estimate => ({
  mean,
  sd,
  lower: mean - z * sd,
  upper: mean + z * sd,
});

function quadratic(matrix: Float64Array, x: Float64Array): number {
  let total = 0;
  x.forEach((first, a) => {
    if (first !== 0) x.forEach((second, b) => (total += matrix[a * x.length + b] * first * second));
  });
  return total;
}

/** The delta method for each value of a function of u. The sd is NaN if the data do not determine it. */
export function eachLinearised(gaussian: Gaussian, z: number, g: (u: Float64Array) => number[]): Estimate[] {
  const { centre, covariance, drift } = gaussian;
  const slopesFor = slopesOf(gaussian, g);
  return g(centre).map((mean, j) => {
    const slopes = slopesFor(j);
    return around(mean, z, standardErrorOf(quadratic(covariance, slopes), quadratic(drift, slopes)));
  });
}

/** The same for a function with one value, which is f if there is none. */
export function linearised(gaussian: Gaussian, z: number, g?: (u: Float64Array) => number): Estimate {
  if (g) return eachLinearised(gaussian, z, (u) => [g(u)])[0];
  const { centre, covariance, drift } = gaussian;
  const at = SLOT.f * centre.length + SLOT.f;
  return around(centre[SLOT.f], z, standardErrorOf(covariance[at], drift[at]));
}

/** An estimate and its interval, carried over from the scale of a link that may rise or fall. */
export function unlinked({ mean, sd, lower, upper }: Estimate, link: Link): Estimate {
  const ends = [link.invert(lower), link.invert(upper)];
  return {
    mean: link.invert(mean),
    sd: Math.abs(link.slope(mean)) * sd,
    lower: Math.min(...ends),
    upper: Math.max(...ends),
  };
}

/** The mean at the estimates, with the link scale's interval carried over. */
export const responseAround = (
  gaussian: Gaussian,
  z: number,
  { link, linked, meanLink = link }: Pick<Outcome, 'link' | 'linked' | 'meanLink'>,
): Estimate => unlinked(linearised(gaussian, z, linked), meanLink);

/**
 * For a mean with no known link. Its ends are its values z errors either way along the direction in which u moves it
 * most, so they keep to its range. Where it turns or has a pole on the way, they are the delta method's.
 */
export function meanAround(gaussian: Gaussian, z: number, g: (u: Float64Array) => number): Estimate {
  const { centre, covariance } = gaussian;
  const plain = linearised(gaussian, z, g);
  const slopes = slopesOf(gaussian, (u) => [g(u)])(0);
  const q = centre.length;
  const reach = centre.map((_, a) => (z * dot(covariance.subarray(a * q, (a + 1) * q), slopes)) / plain.sd);
  const lower = g(moved(centre, -1, reach));
  const upper = g(moved(centre, 1, reach));
  return lower <= plain.mean && plain.mean <= upper ? { ...plain, lower, upper } : plain;
}

/** A normal observation needs no simulation. σ is log-normal, so σ² has mean exp(2m + 2v). */
export function normalObservation(gaussian: Gaussian, z: number): Estimate {
  const { centre, covariance } = gaussian;
  const { mean, sd: ofMean } = linearised(gaussian, z);
  const at = SLOT.dispersion;
  const sd = Math.sqrt(ofMean ** 2 + Math.exp(2 * centre[at] + 2 * covariance[at * centre.length + at]));
  return around(mean, z, sd);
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

/** A new observation's quantiles from `count` simulations, and its moments under the draws of u: exact, if they are known. */
export function observationUnder(
  draws: readonly Float64Array[],
  outcome: Outcome,
  { size, count, level, random }: { size: number; count: number; level: number; random: Random },
): Estimate {
  const moments = draws.map((u) => outcome.moments(u, size));
  const mean = meanOf(moments.map(([each]) => each));
  const sd = Math.sqrt(meanOf(moments.map(([each, variance]) => variance + (each - mean) ** 2)));
  // A sampler that is given an infinite rate may never return.
  if (!Number.isFinite(mean) && !outcome.lacks?.mean) return UNKNOWN;
  const simulated = new Float64Array(count)
    .map((_, i) => outcome.draw(random, draws[i % draws.length], size))
    .sort();
  const beyond = Math.floor(((1 - level) / 2) * count);
  if (simulated.some(Number.isNaN)) return UNKNOWN;
  return {
    mean: outcome.lacks?.mean ? meanOf(simulated) : mean,
    sd: outcome.lacks?.variance ? Math.sqrt(varianceOf(simulated)) : sd,
    lower: simulated[beyond],
    upper: simulated[count - 1 - beyond],
  };
}

/** Gives the same numbers again after each `rewind`. Rows that share them have smooth bands. */
export function replayable(source: Random): Random & { rewind(): void } {
  const kept: number[] = [];
  let next = 0;
  return Object.assign(() => (kept[next++] ??= source()), { rewind: () => void (next = 0) });
}
