/** Large simulated data sets, from a fixed sequence of numbers that any language can repeat. */
import type { RegressionOptions } from '../src/index.js';
import { Numbers } from './numbers.js';

const times = (count: number, make: () => number): number[] => Array.from({ length: count }, make);

/** Binary ratings by two crossed factors, whose effects have sds of 0.5 and 0.8. */
export function simulatedRatings(rows = 500_000, levels = 20_000): RegressionOptions {
  const numbers = new Numbers(5);
  const ofA = times(levels, () => 0.5 * numbers.normal());
  const ofB = times(levels, () => 0.8 * numbers.normal());
  const a = times(rows, () => Math.floor(levels * numbers.uniform()));
  const b = times(rows, () => Math.floor(levels * numbers.uniform()));
  const x = times(rows, () => numbers.normal());
  const y = x.map((value, i) => {
    const logit = -0.3 + 0.7 * value + ofA[a[i]] + ofB[b[i]];
    return Number(numbers.uniform() < 1 / (1 + Math.exp(-logit)));
  });
  return { formula: 'y ~ x + (1 | a) + (1 | b)', likelihood: 'bernoulli', data: { a, b, x, y } };
}

const WAVES = 100;

/** A sum of waves on the unit square, much like an exponential process with a length scale of 0.1, and noise of sd 0.2. */
export function simulatedSurface(points: number): RegressionOptions {
  const numbers = new Numbers(1);
  const waves = Array.from({ length: WAVES }, () => {
    const frequency = 10 / Math.abs(numbers.normal());
    return [frequency * numbers.normal(), frequency * numbers.normal(), 2 * Math.PI * numbers.uniform()];
  });
  const u = times(points, () => numbers.uniform());
  const v = times(points, () => numbers.uniform());
  const y = u.map((_, i) => {
    const height = waves.reduce((total, [a, b, phase]) => total + Math.cos(a * u[i] + b * v[i] + phase), 0);
    return height * Math.sqrt(2 / WAVES) + 0.2 * numbers.normal();
  });
  return {
    formula: 'y ~ gp(u, v, kernel = "matern12", isotropic = TRUE, neighbours = 20)',
    data: { u, v, y },
  };
}
