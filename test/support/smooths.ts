import { range } from './numbers.js';
import { wobble } from './series.js';

const N = 150;
const rows = range(N);
const x = rows.map((i) => ((i * 37) % N) / N + wobble(i) / 400);
const z = rows.map((i) => ((i * 61) % 149) / 149);
const hour = rows.map((i) => (i * 7) % 24);
const f = rows.map((i) => 'pqr'[i % 3]);
const g = rows.map((i) => `g${Math.floor(i / 15)}`);
const noise = rows.map((i) => wobble(i + 11));
const mean = rows.map(
  (i) => Math.sin(5 * x[i]) * (1 + (i % 3) / 2) + z[i] ** 2 + 0.4 * Math.cos((Math.PI * hour[i]) / 12),
);

/** Data that any language can repeat: `y` is continuous, and `count` has effects of the groups `g` too. */
export const CURVES = {
  x,
  z,
  hour,
  f,
  g,
  y: rows.map((i) => mean[i] + 0.7 * noise[i]),
  count: rows.map((i) =>
    Math.floor(Math.exp(1.5 + 0.5 * mean[i] + 0.3 * Math.sin(2 * Math.floor(i / 15)) + 0.5 * noise[i])),
  ),
};
