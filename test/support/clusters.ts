import { range } from './numbers.js';

/** Noise that R can repeat, in [−1, 1]. */
export const wobble = (i) => Math.round(1000 * Math.sin(1.7 * i * i + i)) / 1000;

/** Binary outcomes in groups `g` of one size, whose effects have an sd of about `spread`. `h` is crossed with them. */
export function binaryClusters(groups, size, spread) {
  const rows = range(groups * size);
  const g = rows.map((i) => Math.floor(i / size));
  const x = rows.map((i) => wobble(i + 5000));
  const effect = (group) => spread * (wobble(group + 9000) + wobble(group + 12_000));
  const uniform = (i) => Math.acos(wobble(i)) / Math.PI;
  const y = rows.map((i) => Number(uniform(i) < 1 / (1 + Math.exp(-x[i] - effect(g[i])))));
  return { y, x, g, h: rows.map((i) => i % 7) };
}
