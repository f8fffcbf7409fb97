/** A seeded surface over a square, and a survey of it that has gaps. */
import { normals, randomStream, type Random } from '../../src/support/random.js';

export const SIDE = 100;
export const TRUTH = { sd: 1, rho: 10, sigma: 0.3 };

/** Discs with no data. */
const GAPS = [
  { x: 28, y: 68, radius: 13 },
  { x: 72, y: 30, radius: 10 },
  { x: 78, y: 80, radius: 6 },
];

const WAVES = 1000;
const HELD_OUT = 500;

export type Places = Record<'x' | 'y', number[]>;

/** By random Fourier features. The Matérn 3/2 kernel's frequencies are Student's t with 3 degrees of freedom. */
export function randomSurface(rho: number, random: Random): (x: number, y: number) => number {
  const waves = Array.from({ length: WAVES }, () => {
    const [east, north, ...others] = normals(random, 5);
    const scale = Math.sqrt(3) / (rho * Math.hypot(...others));
    return { east: scale * east, north: scale * north, phase: 2 * Math.PI * random() };
  });
  return (x, y) => {
    let total = 0;
    for (const { east, north, phase } of waves) total += Math.cos(east * x + north * y + phase);
    return total * Math.sqrt(2 / WAVES);
  };
}

function scatter(count: number, inGaps: boolean, random: Random): Places {
  const places: Places = { x: [], y: [] };
  while (places.x.length < count) {
    const x = SIDE * random();
    const y = SIDE * random();
    if (GAPS.some((gap) => Math.hypot(x - gap.x, y - gap.y) < gap.radius) !== inGaps) continue;
    places.x.push(x);
    places.y.push(y);
  }
  return places;
}

/** Each part has its own random stream, so a larger survey adds to a smaller one of the same surface. */
export function survey(count: number) {
  const surface = randomSurface(TRUTH.rho, randomStream(1, 0));
  const truthAt = ({ x, y }: Places): number[] => x.map((at, i) => TRUTH.sd * surface(at, y[i]));
  const places = scatter(count, false, randomStream(1, 1));
  const noise = normals(randomStream(1, 2), count);
  return {
    truthAt,
    data: { ...places, z: truthAt(places).map((value, i) => value + TRUTH.sigma * noise[i]) },
    heldOut: {
      'among the data': scatter(HELD_OUT, false, randomStream(1, 3)),
      'in the gaps': scatter(HELD_OUT, true, randomStream(1, 4)),
    },
  };
}
