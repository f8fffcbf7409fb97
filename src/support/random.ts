/** Seeded streams of random numbers. */
import { randomNormal } from 'd3-random';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { mersenne } from 'pure-rand/generator/mersenne';

/** Draws from [0, 1). */
export type Random = () => number;

export const freshSeed = (): number => Math.floor(Math.random() * 2 ** 31);

/** Streams with one seed and different numbers start from different states. */
export function randomStream(seed = freshSeed(), stream = 0): Random {
  // Large odd multipliers keep small seeds and small stream numbers from ever meeting.
  const generator = mersenne(
    seed + Math.imul(Math.floor(seed / 2 ** 32), 0x85ebca6b) + Math.imul(stream, 0x9e3779b1),
  );
  return () => uniformFloat64(generator);
}

export function normals(random: Random, count: number): Float64Array {
  const draw = randomNormal.source(random)();
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = draw();
  return values;
}

/** In place, by Fisher and Yates's method. */
export function shuffle<T extends { length: number; [index: number]: unknown }>(items: T, random: Random): T {
  for (let i = items.length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    const item = items[i];
    items[i] = items[j];
    items[j] = item;
  }
  return items;
}
