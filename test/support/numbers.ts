import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { mersenne } from 'pure-rand/generator/mersenne';

/** A seeded function that draws uniformly from [low, high). */
export function uniformStream(seed) {
  const generator = mersenne(seed);
  return (low = -1, high = 1) => low + (high - low) * uniformFloat64(generator);
}

export const range = (n) => Array.from({ length: n }, (_, i) => i);

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function flatten(value) {
  if (typeof value === 'number') return [value];
  return (
    Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value) : Object.values(value)
  ).flatMap(flatten);
}

/** Every entry is within `tolerance × (floor + size)`. A NaN fails. */
export function expectClose(actual, expected, tolerance, floor = 1) {
  const got = flatten(actual);
  const wanted = flatten(expected);
  expect(got.length).toBe(wanted.length);
  const misses = range(got.length)
    .filter(
      (i) =>
        got[i] !== wanted[i] && !(Math.abs(got[i] - wanted[i]) <= tolerance * (floor + Math.abs(wanted[i]))),
    )
    .map((i) => ({ at: i, got: got[i], wanted: wanted[i] }));
  expect(misses.slice(0, 3)).toEqual([]);
}

/** The derivative at 0, by central differences of sixth order. */
export async function slope(f, step) {
  const odd = async (k) => (await f(k * step)) - (await f(-k * step));
  return (45 * (await odd(1)) - 9 * (await odd(2)) + (await odd(3))) / (60 * step);
}
