/** Small crossed designs, with a normal outcome and a binary one. */
import { range, uniformStream } from './numbers.js';

export function crossedData(rows, levels, seed = 1) {
  const uniform = uniformStream(seed);
  const [a, b, c] = [levels, levels, 7].map((count) => range(rows).map(() => Math.floor(uniform(0, count))));
  const effects = range(2 * levels).map(() => uniform() + uniform());
  const x = a.map(() => uniform());
  const eta = x.map(
    (value, i) => 0.5 * value + effects[a[i]] * (1 + value / 2) + 0.7 * effects[levels + b[i]] + c[i] / 7,
  );
  const y = eta.map((value) => value + uniform() + uniform());
  const yes = eta.map((value) => Number(uniform(0, 1) < 1 / (1 + Math.exp(-value))));
  return { a, b, c, x, y, yes };
}
