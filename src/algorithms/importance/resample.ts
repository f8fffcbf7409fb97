import type { Random } from '../../support/random.js';

/** Systematic resampling, shuffled: each draw appears within one of its expected number of times. */
export function resample<T>(draws: readonly T[], weights: Float64Array, count: number, random: Random): T[] {
  let mass = random();
  const copies = draws.flatMap((draw, i) =>
    Array<T>(-Math.floor(mass) + Math.floor((mass += count * weights[i]))).fill(draw),
  );
  return copies
    .map((draw) => ({ draw, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ draw }) => draw);
}
