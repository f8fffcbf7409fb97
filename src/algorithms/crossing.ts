/** Follows a profile's signed root ζ = √deviance, which is nearly straight, outwards to where it crosses a level. */

export interface Walk {
  /** ζ at a place on the line, or NaN if it cannot be had. */
  readonly rootAt: (t: number) => Promise<number>;
  readonly level: number;
  /** About one standard error, with the sign of the side to follow. */
  readonly step: number;
  /** How far to go. */
  readonly furthest: number;
}

/** Places on the way to the level, for the curve. */
const STAGES = 4;
const MOST_TRIALS = 60;
const TOLERANCE = 1e-6;

/** From t = 0, where ζ is 0. Infinite if ζ stays below the level, and NaN if it could not be followed so far. */
export async function crossingOf({ rootAt, level, step, furthest }: Walk): Promise<number> {
  let inside = { t: 0, excess: -level };
  let outside: typeof inside | undefined;
  let stride = (step * level) / (STAGES - 0.1);
  let wasInside: boolean | undefined;
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    if (Math.abs(inside.t) >= furthest) return step * Infinity;
    // False position; or halving, while the far end is too steep for that or has failed.
    const share =
      outside && outside.excess < 2 * level ? inside.excess / (inside.excess - outside.excess) : 0.5;
    const t = outside
      ? inside.t + share * (outside.t - inside.t)
      : Math.sign(step) * Math.min(Math.abs(inside.t + stride), furthest);
    const excess = (await rootAt(t)) - level;
    if (Math.abs(excess) < TOLERANCE) return t;
    if (outside && Math.abs(outside.t - inside.t) < TOLERANCE * Math.abs(step))
      return Number.isNaN(outside.excess) ? NaN : t;
    const isInside = excess < 0;
    // The Illinois rule: an end that has stayed put twice counts for half.
    if (outside && isInside === wasInside) (isInside ? outside : inside).excess /= 2;
    wasInside = outside ? isInside : undefined;
    stride *= Math.min(3, Math.max(0.5, level / STAGES / Math.abs(excess - inside.excess)));
    if (isInside) inside = { t, excess };
    else outside = { t, excess };
  }
  return NaN;
}
