/** The standard normal's quantiles, and draws that are spread evenly over them. */
import { HALF_LOG_TWO_PI, logNormalCdf } from '../../kernels/scalar/special.js';
import { shuffle, type Random } from './random.js';

/** Halley's method on log Φ, from formula 26.2.23 of Abramowitz and Stegun. Each step cubes the error. */
export function normalQuantile(p: number): number {
  if (p >= 0.5) return p === 0.5 ? 0 : -normalQuantile(1 - p);
  const logP = Math.log(p);
  const t = Math.sqrt(-2 * logP);
  let x =
    (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
  for (let step = 1; Math.abs(step) > 1e-5; x -= step) {
    const logCdf = logNormalCdf(x);
    const slope = Math.exp((-x * x) / 2 - HALF_LOG_TWO_PI - logCdf);
    step = (logCdf - logP) / (slope + ((logCdf - logP) * (x + slope)) / 2);
  }
  return x;
}

/** The 95% intervals of normals. */
export function bandOf(mean: number[], sd: readonly number[]): Record<'mean' | 'lower' | 'upper', number[]> {
  const z = normalQuantile(0.975);
  const [lower, upper] = [-z, z].map((away) => mean.map((value, i) => value + away * sd[i]));
  return { mean, lower, upper };
}

/** The quantiles at the middles of this many equal steps, which stand in for a continuous shift. */
const STEPS = 2 ** 16;
let quantiles: Float64Array | undefined;

/**
 * Rows of `count` standard normals, as a Latin hypercube. In a row, every `period`-th entry belongs to one set, whose
 * probabilities are equally spaced from a random start and come in random order. `count / period` is a power of 2.
 */
export function stratifiedNormals(rows: number, count: number, period: number, random: Random): Float64Array {
  quantiles ??= new Float64Array(STEPS).map((_, i) => normalQuantile((i + 0.5) / STEPS));
  const strata = Int32Array.from({ length: count / period }, (_, i) => i);
  const width = STEPS / strata.length;
  const values = new Float64Array(rows * count);
  for (let row = 0; row < rows; row++)
    for (let set = 0; set < period; set++) {
      const shift = Math.floor(random() * width);
      shuffle(strata, random);
      for (let i = 0; i < strata.length; i++)
        values[row * count + i * period + set] = quantiles[strata[i] * width + shift];
    }
  return values;
}
