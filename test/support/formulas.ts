import { loadCase } from '../../reference/load.js';
import { optimize, regression } from '../../src/index.js';
import { normals, randomStream } from '../../src/support/random.js';
import { build } from './models.js';

export async function fitted(options) {
  const model = await build(regression(options));
  return { model, best: await optimize(model) };
}

export const noise = (count, seed) => Array.from(normals(randomStream(seed), count));

const { data: sleep } = loadCase('sleepstudy');

/** Subjects are numbered 308, 311, … so that nothing can take them for indices. */
export const SLEEP = {
  reaction: sleep.y,
  day: sleep.day,
  subject: sleep.group.map((code) => 308 + 3 * code),
};
