/** Randomised quasi-Monte Carlo: each point is uniform in the unit cube, but a set of them covers it evenly. */
import { shuffle, type Random } from '../../support/random.js';

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n);
  return primes;
}

/** Keeps a coordinate away from 0 and 1, where quantiles are infinite. */
const MARGIN = 2 ** -50;

/** Halton's points, with the digits in each place permuted at random (Owen 2017), and random digits after those. */
export function haltonPoints(count: number, dimensions: number, random: Random): Float64Array[] {
  const points = Array.from({ length: count }, () => new Float64Array(dimensions));
  firstPrimes(dimensions).forEach((base, j) => {
    const digits = Int32Array.from({ length: base }, (_, digit) => digit);
    let place = 1;
    for (; place < count; place *= base) {
      shuffle(digits, random);
      for (let i = 0; i < count; i++) points[i][j] += digits[Math.floor(i / place) % base] / (place * base);
    }
    for (const point of points)
      point[j] = Math.min(Math.max(point[j] + random() / place, MARGIN), 1 - MARGIN);
  });
  return points;
}
