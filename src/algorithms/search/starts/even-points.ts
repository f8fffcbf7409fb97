import type { Random } from '../../../support/random.js';

/** Points that fill the unit cube evenly: multiples of the powers of the generalised golden ratio. */
export function evenPoints(count: number, dimensions: number, random: Random = () => 0.5): Float64Array[] {
  let ratio = 2;
  for (let i = 0; i < 40; i++) ratio = (1 + ratio) ** (1 / (dimensions + 1));
  const shifts = Float64Array.from({ length: dimensions }, random);
  return Array.from({ length: count }, (_, k) =>
    shifts.map((shift, i) => (shift + (k + 1) * ratio ** -(i + 1)) % 1),
  );
}
