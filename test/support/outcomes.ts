/** Simulated times to an event, and categories. The tests hold R's results for these data. */
import { normals, randomStream } from '../../src/support/random.js';

import { range } from './numbers.js';

const noise = (count, seed) => Array.from(normals(randomStream(seed), count));

function uniforms(count, seed) {
  const random = randomStream(seed);
  return range(count).map(() => random());
}

function times(count) {
  const x = noise(count, 11);
  const arm = range(count).map((i) => (i % 2 ? 'treated' : 'control'));
  const effects = noise(10, 12);
  const site = range(count).map((i) => Math.floor((10 * i) / count));
  const exact = uniforms(count, 13).map(
    (u, i) => Math.exp(2 + 0.4 * x[i] + 0.5 * (i % 2) + 0.5 * effects[site[i]]) * (-Math.log(u)) ** 0.7,
  );
  const ends = uniforms(count, 14).map((u) => 5 + 25 * u);
  const time = exact.map((each, i) => Math.min(each, ends[i]));
  const event = exact.map((each, i) => Number(each <= ends[i]));
  // Visits are every 3 units, and every seventh event is seen as it happens.
  const lo = time.map((each, i) => (!event[i] || i % 7 === 0 ? each : 3 * Math.floor(each / 3)));
  const hi = lo.map((each, i) => (event[i] ? each + (i % 7 === 0 ? 0 : 3) : null));
  return { x, arm, site, time, event, lo, hi };
}

export const TIMES = times(120);

function choices(count) {
  const x = noise(count, 21);
  const arm = range(count).map((i) => 'pq'[i % 2]);
  const group = range(count).map((i) => Math.floor((12 * i) / count));
  const effects = noise(24, 22);
  const choice = uniforms(count, 23).map((u, i) => {
    const ofCar = Math.exp(0.3 + 0.8 * x[i] + 0.9 * effects[group[i]]);
    const ofWalk = Math.exp(-0.2 - 0.6 * x[i] + 0.7 * (i % 2) + 0.8 * effects[12 + group[i]]);
    const point = u * (1 + ofCar + ofWalk);
    return point < 1 ? 'bus' : point < 1 + ofCar ? 'car' : 'walk';
  });
  const rating = uniforms(count, 24).map(
    (u, i) => 1 + [-1, 0.2, 1.5].filter((cut) => cut < 0.9 * x[i] + Math.log(u / (1 - u))).length,
  );
  return { x, arm, group, choice, rating, weight: range(count).map((i) => 1 + (i % 3)) };
}

export const CHOICES = choices(180);
