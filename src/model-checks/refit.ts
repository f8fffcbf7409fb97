/** Checks the cavity's leave-one-out densities by solving the model again without the terms that sway it most. */
import { using, solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { withOneLeftOut } from '../model/compiled/replicates.js';
import { thinned } from '../support/statistics.js';

export interface Cavities {
  /** For each mode, each term's log predictive density. */
  readonly rows: readonly number[][];
  /** For each term, the most by which leaving it out moves its latent values, in posterior sds. */
  readonly shifts: readonly number[];
}

export interface Refitted {
  readonly rows: number[][];
  readonly refitted: number[];
  /** Terms that may be wrong, and could not be refitted. */
  readonly doubtful: number[];
}

/** The cavity's error grows as the cube of the shift, and is small below this. */
const SMALL_SHIFT = 0.6;
/** A value this near its refit is kept, which for a fit saves a solve at every draw. */
const DISCREPANCY = 0.1;
/** Terms are tried so many at a time, by falling shift, until all of a batch agree. */
const BATCH = 16;
/** At how many of a fit's draws they are tried, and how many solves may be spent in all, for each draw and besides. */
const TRIAL_DRAWS = 3;
const BUDGET = { each: 12, besides: 200 };

export async function refit(
  parts: ModelParts,
  modes: readonly Result[],
  { rows, shifts }: Cavities,
  signal?: AbortSignal,
): Promise<Refitted> {
  const suspects = [...shifts.keys()]
    .filter((term) => shifts[term] > SMALL_SHIFT)
    .sort((a, b) => shifts[b] - shifts[a]);
  const result: Refitted = { rows: rows.map((row) => [...row]), refitted: [], doubtful: [] };
  if (suspects.length === 0) return result;
  return using(withOneLeftOut(parts), async (masked) => {
    let budget = BUDGET.besides + BUDGET.each * modes.length;
    /** p(yᵢ | the rest) = p(y) / p(the rest), for each pair of a draw and a term. */
    async function byRatio(pairs: readonly (readonly [draw: number, term: number])[]): Promise<number[]> {
      budget -= pairs.length;
      const points = pairs.map(([draw, term]) => {
        const point = new Float64Array(masked.hyper.size);
        point.set(modes[draw].hyper);
        return point.with(-1, term);
      });
      const results = await solve(
        masked,
        points,
        pairs.map(([draw]) => modes[draw].mode),
        { goal: 'value', signal },
      );
      return results.map(({ logMarginal }, i) => modes[pairs[i][0]].logMarginal - logMarginal);
    }

    const trials = thinned([...modes.keys()], TRIAL_DRAWS);
    for (let isOff = true; isOff && suspects.length > 0;) {
      if (budget <= 0) return { ...result, doubtful: [...result.doubtful, ...suspects] };
      const terms = suspects.splice(0, BATCH);
      const tried = await byRatio(terms.flatMap((term) => trials.map((draw) => [draw, term] as const)));
      isOff = false;
      for (const term of terms) {
        const own = tried.splice(0, trials.length);
        if (own.every((value, k) => Math.abs(value - rows[trials[k]][term]) <= DISCREPANCY)) continue;
        isOff = true;
        const isAffordable = modes.length === trials.length || budget >= modes.length;
        const values =
          modes.length === trials.length
            ? own
            : isAffordable
              ? await byRatio(modes.map((_, draw) => [draw, term]))
              : [NaN];
        const succeeded = values.every(Number.isFinite);
        (succeeded ? result.refitted : result.doubtful).push(term);
        if (succeeded) values.forEach((value, draw) => (result.rows[draw][term] = value));
      }
    }
    return result;
  });
}
