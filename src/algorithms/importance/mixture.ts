/** A mixture of components to draw points from, and its fit to weighted draws by expectation maximisation. */
import { sigmoid } from '../../../kernels/scalar/special.js';
import type { Random } from '../../support/random.js';
import { largest, sum } from '../../support/statistics.js';
import { dot, scaled } from '../vectors.js';
import { drawFrom, logDensities, type Component } from './component.js';
import { refitted, slopeOf, straightened, whitened } from './refit.js';
import { haltonPoints } from './halton.js';

/** The shares sum to 1. */
export type Mixture = readonly { readonly share: number; readonly component: Component }[];

/** Each component gets at least about this share, as a small mode far away has much leverage on the moments. */
const LEAST_SHARE = 0.03;

/** The masses may be on any scale. */
export function mixtureOf(components: readonly Component[], masses: readonly number[]): Mixture {
  const shares = masses.map((mass) => Math.max(mass / sum(masses), LEAST_SHARE));
  return components.map((component, k) => ({ component, share: shares[k] / sum(shares) }));
}

/** One evenly spread set. A point's first coordinate picks its component, and what is left of that the radial part. */
export function drawSet(mixture: Mixture, count: number, random: Random): Float64Array[] {
  return haltonPoints(count, 1 + mixture[0].component.mean.length, random).map((uniforms) => {
    let k = 0;
    let rest = uniforms[0];
    for (; k < mixture.length - 1 && rest > mixture[k].share; k++) rest -= mixture[k].share;
    return drawFrom(mixture[k].component, rest / mixture[k].share, uniforms.slice(1));
  });
}

/** log Σₖ exp(termsₖ + offsetsₖ), for each position. */
export function logSums(terms: readonly Float64Array[], offsets: readonly number[]): Float64Array {
  return terms[0].map((_, n) => {
    let most = -Infinity;
    let total = 0;
    for (let k = 0; k < terms.length; k++) most = Math.max(most, terms[k][n] + offsets[k]);
    for (let k = 0; k < terms.length; k++) total += Math.exp(terms[k][n] + offsets[k] - most);
    return most + Math.log(total);
  });
}

const logSharesOf = (mixture: Mixture): number[] => mixture.map(({ share }) => Math.log(share));

export const logDensityOf = (mixture: Mixture, positions: readonly Float64Array[]): Float64Array =>
  logSums(
    mixture.map(({ component }) => logDensities(component, positions)),
    logSharesOf(mixture),
  );

/** For each component, its part of each point's weight. */
function claimsOf(
  mixture: Mixture,
  positions: readonly Float64Array[],
  weights: Float64Array,
): Float64Array[] {
  if (mixture.length === 1) return [weights];
  const terms = mixture.map(({ component }) => logDensities(component, positions));
  const logShares = logSharesOf(mixture);
  const totals = logSums(terms, logShares);
  return terms.map((own, k) => own.map((term, n) => weights[n] * Math.exp(term + logShares[k] - totals[n])));
}

/**
 * The axis along which a component misses most: others' centres bend with it, or it has two humps, which shows as a
 * low kurtosis. `strength` sums the squares of those of the moments that stand out from their noise.
 */
function worstAxis(
  columns: readonly Float64Array[],
  weights: Float64Array,
): { axis: number; strength: number } {
  const ones = weights.map(() => 1);
  const significance = 2 + 4 * Math.log(columns.length);
  const strengths = columns.map((column, i) => {
    const square = column.map((e) => e * e);
    const skewness = slopeOf(square, column, weights).value;
    const bend = square.map((value, n) => value - 1 - skewness * column[n]);
    // Half of this one's mean square, less 1, is half the excess kurtosis. It is capped, as only a deficit matters.
    const excess = slopeOf(
      bend.map((value) => Math.min(value * value, 20) / 2 - 1),
      ones,
      weights,
    );
    const moments = [
      ...columns.slice(i + 1).map((later) => slopeOf(later, bend, weights)),
      { ...excess, value: Math.min(0, excess.value) / 2 },
    ];
    return sum(moments.map(({ value, noise }) => Math.max(0, value * value - significance * noise)));
  });
  const strength = largest(strengths);
  return { axis: strengths.indexOf(strength), strength };
}

/** Of expectation maximisation, in one fit. */
const STEPS = 3;
/** A component with less of the mass than this is dropped. */
const NEGLIGIBLE = 1e-6;

/** Each component is fitted from its parent at every step, so that the shrinking of its changes does not wear off. */
function improved(
  parents: readonly Component[],
  firstClaims: readonly Float64Array[],
  positions: readonly Float64Array[],
  weights: Float64Array,
): Mixture {
  let fits = parents.map((parent, k) => ({
    parent,
    columns: whitened(parent, positions),
    claims: firstClaims[k],
  }));
  for (let step = 1; ; step++) {
    fits = fits.filter(({ claims }) => sum(claims) > NEGLIGIBLE);
    const mixture = mixtureOf(
      fits.map(({ parent, columns, claims }) => refitted(parent, columns, scaled(claims, 1 / sum(claims)))),
      fits.map(({ claims }) => sum(claims)),
    );
    if (step === STEPS || parents.length === 1) return mixture;
    fits = claimsOf(mixture, positions, weights).map((claims, k) => ({ ...fits[k], claims }));
  }
}

const MOST_COMPONENTS = 6;
/** A component is split if its worst axis has this strength, and it has this many effective draws for each coordinate. */
const SPLITTING = { strength: 0.01, draws: 10 };

/** Fits the mixture to the weighted positions, and splits each component that their shape calls for. The weights sum to 1. */
export function adapted(start: Mixture, positions: readonly Float64Array[], weights: Float64Array): Mixture {
  const parents = start.map(({ component }) => component);
  const mixture = improved(parents, claimsOf(start, positions, weights), positions, weights);
  let room = MOST_COMPONENTS - mixture.length;
  const parts = claimsOf(mixture, positions, weights).flatMap((claims, k) => {
    const { component } = mixture[k];
    const own = scaled(claims, 1 / sum(claims));
    if (room <= 0 || !(1 / dot(own, own) >= SPLITTING.draws * component.mean.length))
      return [{ component, claims }];
    const columns = straightened(component, whitened(component, positions));
    const { axis, strength } = worstAxis(columns, own);
    if (strength < SPLITTING.strength) return [{ component, claims }];
    room--;
    // The halves overlap, each leaning to its own side.
    return [-3, 3].map((lean) => ({
      component,
      claims: claims.map((claim, n) => claim * sigmoid(lean * columns[axis][n])),
    }));
  });
  if (parts.length === mixture.length) return mixture;
  return improved(
    parts.map(({ component }) => component),
    parts.map(({ claims }) => claims),
    positions,
    weights,
  );
}
