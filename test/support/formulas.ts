import { loadCase } from '../../reference/load.js';
import { optimize, regression } from '../../src/index.js';
import { normals, randomStream } from '../../src/support/random.js';
import { build } from './models.js';
import { range } from './numbers.js';
import { wobble } from './series.js';

export async function fitted(options) {
  const model = await build(regression(options));
  return { model, best: await optimize(model) };
}

export const valueAt = async (options, h) =>
  (await (await build(regression(options))).marginal(h)).logMarginal;

export const noise = (count, seed) => Array.from(normals(randomStream(seed), count));

const { data: sleep } = loadCase('sleepstudy');

/** Subjects are numbered 308, 311, … so that nothing can take them for indices. */
export const SLEEP = {
  reaction: sleep.y,
  day: sleep.day,
  subject: sleep.group.map((code) => 308 + 3 * code),
};

const N = 60;
const x = noise(N, 1);
const e = noise(N, 2);
const g = range(N).map((i) => `g${i % 6}`);
const f = x.map((value, i) => 0.5 * value + 0.4 * (i % 6) - 1);
const counts = f.map((value, i) => Math.floor(Math.exp(1 + value + 0.6 * e[i])));

/** N rows in six groups `g`: a covariate, noise, the linear predictor and some counts. */
export const GROUPED = { N, x, e, g, f, counts };

/** Thirty rows in six groups `g` of five, with a covariate and three labels in turn. */
export const SIX_GROUPS = {
  x: range(30).map((i) => wobble(i + 7)),
  g: range(30).map((i) => Math.floor(i / 5)),
  a: range(30).map((i) => 'pqr'[i % 3]),
  y: range(30).map((i) => 3 + wobble(i + 7) + 2 * Math.sin(2 * Math.floor(i / 5)) + wobble(i)),
};

export const rowsOf = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, cells]) => [name, rows.map((row) => cells[row])]));

export const codesOf = ({ notes }) => notes.map(({ code }) => code);
