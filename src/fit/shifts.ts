/**
 * An error Δ(h) in the log marginal moves a maximum, or a posterior mean, by about Σ∇Δ. So Δ is differenced along
 * directions B with BBᵀ = Σ.
 */
import { boundedLength } from '../algorithms/lbfgs.js';
import type { Direction } from '../algorithms/search/local/curvature.js';
import { combined, dot, moved } from '../algorithms/vectors.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { mean, variance } from '../support/statistics.js';
import { errorSlopes, type Chord, type Origin } from './error-slopes.js';

/** What a fit says of the hyperparameters, in their unconstrained coordinates. */
export interface Estimates extends Origin {
  readonly kind: 'maximum' | 'posterior';
  /** B's columns. */
  readonly directions: readonly Pick<Direction, 'vector' | 'latentRate'>[];
  /** The places, among all hyperparameters, of those that have no standard error. */
  readonly lacking?: ReadonlySet<number>;
}

export interface Shift {
  readonly name: string;
  /** In standard errors, with its own Monte Carlo error. */
  readonly size: number;
  readonly noise: number;
  /** The size may be wrong by a large factor, or even in its sign. */
  readonly isRough: boolean;
  /** On the natural scale. There is no `to` if the move is too long to say where it ends. */
  readonly error: number;
  readonly from: number;
  readonly to?: number;
}

/** A shift of up to this many standard errors gets no warning. */
export const TOLERATED = 0.5;

/** At a maximum, the difference spans this many standard errors, or less if a log or logit would move further than this. */
const STEP = { inErrors: 0.2, inLogs: 0.05 };

/** Δ is far from linear over more than this in a log or logit. */
const LONGEST_MOVE = 1;

/** The share of a move that takes no log or logit past that and its standard error, and the element that limits it. */
function limitOf(
  move: Float64Array,
  { coordinates }: Unconstrained,
  { directions, lacking }: Estimates,
): { share: number; index?: number } {
  let limit: ReturnType<typeof limitOf> = { share: 1 };
  coordinates.forEach(({ link, index }, i) => {
    if (link === 'identity' || lacking?.has(index)) return;
    const error = Math.hypot(...directions.map(({ vector }) => vector[i]));
    const share = Math.max(LONGEST_MOVE, error) / Math.abs(move[i]);
    if (share < limit.share) limit = { share, index };
  });
  return limit;
}

/**
 * For each estimate that has a standard error, how far it would move if the log marginal were exact. Undefined if the
 * error is too large to measure.
 */
export async function shiftsOf(
  parts: ModelParts,
  space: Unconstrained,
  estimates: Estimates,
  signal?: AbortSignal,
): Promise<Shift[] | undefined> {
  const { kind, directions } = estimates;
  const isBounded = space.coordinates.map(({ link }) => link !== 'identity');
  const chords = directions.map(({ vector, latentRate }): Chord => {
    // A posterior mean answers to Δ's slope over the whole posterior.
    if (kind === 'posterior') return { direction: vector, from: -1, to: 1 };
    const to = Math.min(STEP.inErrors, STEP.inLogs / boundedLength(vector, { isBounded }));
    return { direction: vector, from: 0, to, latentRate };
  });
  const measured = await errorSlopes(parts, space, estimates, chords, signal);
  return measured && shiftsFrom(space, estimates, measured);
}

/** Each of `rows` is an estimate of Δ's slopes along the directions. */
export function shiftsFrom(
  space: Unconstrained,
  estimates: Estimates,
  { rows, isRough }: { readonly rows: readonly Float64Array[]; readonly isRough: boolean },
): Shift[] {
  const { position, directions, lacking } = estimates;
  const isBounded = space.coordinates.map(({ link }) => link !== 'identity');
  const slopes = Float64Array.from(directions, (_, k) => mean(rows.map((row) => row[k])));
  if (!slopes.every(Number.isFinite)) throw new Error('The likelihood is not finite near the mode of theta.');

  const vectors = directions.map(({ vector }) => vector);
  const move = combined(new Float64Array(position.length), vectors, slopes);
  const limit = limitOf(move, space, estimates);
  const before = space.toNatural(position);
  const isShort = boundedLength(move, { isBounded }) <= LONGEST_MOVE;
  const after = isShort ? space.toNatural(moved(position, 1, move)) : undefined;
  const rates = space.ratesAlong(position, vectors);
  return space.elements.flatMap(({ name, index, mirror }, i) => {
    const error = Math.hypot(...rates[i]);
    if (lacking?.has(index) || !(error > 0) || mirror < index) return [];
    // When one estimate is so far out, what the slopes say of the rest means little.
    if (limit.index !== undefined && limit.index !== index && limit.index !== mirror) return [];
    const sizes = rows.map((row) => (limit.share * dot(Float64Array.from(rates[i]), row)) / error);
    const noise = sizes.length > 1 ? Math.sqrt(variance(sizes) / sizes.length) : 0;
    return { name, size: mean(sizes), noise, isRough, error, from: before[index], to: after?.[index] };
  });
}
