/** Holds a user's mean against the likelihood's simulator. */
import { noteOf, type Note } from '../../support/notes/note.js';
import { randomStream } from '../../support/random.js';
import { mean, sum } from '../../support/statistics.js';
import type { Distribution } from '../distribution/distribution.js';

const DRAWS = 1000;

/** In standard errors. */
const FAR = 8;

/** Where one draw has more than this share of the variance, the mean of the draws says little. */
const HEAVY = 0.1;

/** A faulty simulator throws here, and not after the fit. */
export function doubtsAboutMean(distribution: Distribution, u: Float64Array, size: number): Note[] {
  const { draw } = distribution;
  if (!draw) return [];
  const random = randomStream(1);
  const draws = new Float64Array(DRAWS).map(() => draw(random, u, size));
  const average = mean(draws);
  const squares = draws.map((y) => (y - average) ** 2);
  const expected = distribution.mean?.(u, size) ?? NaN;
  const isFar = Math.abs(average - expected) > (FAR * Math.sqrt(sum(squares))) / DRAWS;
  if (!isFar || !(Math.max(...squares) < HEAVY * sum(squares))) return [];
  const brief = (x: number): number => Number(x.toPrecision(4));
  const text =
    `The likelihood's mean and its simulations disagree: where eta is ${brief(u[0])}, the mean is ${brief(expected)}, ` +
    `but ${DRAWS} simulated outcomes average ${brief(average)}. Do not trust predictions or residuals until they agree.`;
  return [noteOf('mean-not-simulated', text)];
}
