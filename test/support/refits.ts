import { optimize, regression } from '../../src/index.js';
import { normals, randomStream } from '../../src/support/random.js';
import { build } from './models.js';
import { range } from './numbers.js';

/** Rows in groups `g`, with a covariate `x`, a factor `f` whose level c is in row 0 alone, and a time `t`. */
export function design(groups, size) {
  const rows = range(groups * size);
  return {
    g: rows.map((i) => Math.floor(i / size)),
    t: rows.map((i) => i % size),
    x: [...normals(randomStream(7), rows.length)],
    f: rows.map((i) => (i === 0 ? 'c' : 'ab'[i % 2])),
  };
}

/** A linear predictor with noise, which `shape` turns into an outcome. It is also given a uniform number and the row. */
export function outcomeFor({ g, x }, seed, shape = (value) => value) {
  const random = randomStream(seed);
  const effects = normals(random, Math.max(...g) + 1);
  const noise = normals(random, g.length);
  return g.map((group, i) => shape(0.5 * x[i] + 0.8 * effects[group] + 0.6 * noise[i], random(), i));
}

export const count = (value, uniform) => Math.floor(Math.exp(1 + value) + uniform);

export const lacking = (values, rows) => values.map((value, i) => (rows.includes(i) ? NaN : value));

export async function fitted(options, modelOptions) {
  const model = await build(regression(options), modelOptions);
  return { model, optimum: await optimize(model) };
}

export const codesOf = ({ notes }) => notes.map(({ code }) => code);
