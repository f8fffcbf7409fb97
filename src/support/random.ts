/** Seeded streams of uniform numbers. */
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { mersenne } from 'pure-rand/generator/mersenne';

/** Draws from [0, 1). */
export type Random = () => number;

export function randomStream(seed = Math.floor(Math.random() * 2 ** 32)): Random {
  const generator = mersenne(seed);
  return () => uniformFloat64(generator);
}
