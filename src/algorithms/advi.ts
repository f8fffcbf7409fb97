/**
 * Automatic differentiation variational inference (Kucukelbir et al. 2017). Steps are taken in the coordinates that
 * the current Gaussian whitens, so no learning rate depends on units, and the answer is an average of iterates.
 */
import type { Random } from '../support/random.js';
import { drawFrom, type Gaussian } from './gaussian.js';
import type { Target } from './target.js';
import { dot, lowerTimes, moved, upperTimes, type Triangle } from './vectors.js';

export interface AdviSettings {
  readonly fullRank: boolean;
  /** Monte Carlo draws for each gradient, which go in one batch. */
  readonly batch: number;
  readonly maxIterations: number;
  /** On the change between successive averages, in standard deviations. */
  readonly tolerance: number;
  readonly onIteration?: (completed: number) => void;
}

/** The covariance is LLᵀ. A mean-field L is held as rows of one entry. */
interface Parameters {
  readonly mean: Float64Array;
  readonly root: Triangle;
  /** The mean's last move, whitened. */
  readonly move?: Float64Array;
}

const FIRST_RATE = 0.25;
/** A mean-field Gaussian does not whiten correlations, and momentum carries its mean along them. */
const MOMENTUM = 0.8;
const FIRST_WINDOW = 25;
/** In standard deviations, and in the log of one. */
const LONGEST_MOVE = 1;
const LONGEST_STRETCH = 0.3;

const diagonalOf = (root: Triangle): Float64Array => Float64Array.from(root, (row) => row[row.length - 1]);
const clip = (x: number, limit: number): number => Math.max(-limit, Math.min(limit, x));

function times(root: Triangle, x: Float64Array, product: typeof lowerTimes): Float64Array {
  return root[root.length - 1].length === 1 ? x.map((value, i) => value * root[i][0]) : product(root, x);
}

const gaussianOf = ({ mean, root }: Parameters): Gaussian => ({
  mean,
  logDet: diagonalOf(root).reduce((total, scale) => total + Math.log(scale), 0),
  spread: (z) => times(root, z, lowerTimes),
});

async function step(
  target: Target,
  current: Parameters,
  rate: number,
  { batch }: AdviSettings,
  random: Random,
): Promise<Parameters> {
  const { mean, root } = current;
  const draws = (await drawFrom(target, [gaussianOf(current)], batch, random, true))[0].filter(
    ({ point }) => !point.failure,
  );
  if (draws.length === 0) return { mean, root: root.map((row) => row.map((x) => x / 2)) };
  // Lᵀ∇ + z has the right expectation, and vanishes draw by draw when the target is this Gaussian.
  const residuals = draws.map(({ point, normals }) =>
    moved(normals, 1, times(root, point.gradient, upperTimes)),
  );
  const average = (term: (residual: Float64Array, z: Float64Array) => number): number =>
    residuals.reduce((total, residual, k) => total + term(residual, draws[k].normals), 0) / draws.length;
  const move = mean.map((_, i) =>
    clip(MOMENTUM * (current.move?.[i] ?? 0) + rate * average((residual) => residual[i]), LONGEST_MOVE),
  );
  // L becomes LU, with U lower triangular and near the identity.
  const update = root.map((row, i) =>
    row.map((_, k) => {
      const j = i - (row.length - 1 - k);
      const slope = rate * average((residual, z) => residual[i] * z[j]);
      return j === i
        ? Math.exp(clip(slope / 2, LONGEST_STRETCH))
        : clip(slope, LONGEST_STRETCH / Math.sqrt(mean.length));
    }),
  );
  return {
    move,
    mean: moved(mean, 1, times(root, move, lowerTimes)),
    root: root.map((row, i) =>
      row.length === 1 ? row.map((x) => x * update[i][0]) : upperTimes(update.slice(0, i + 1), row),
    ),
  };
}

/** The root mean square change in the means and in L's rows, in standard deviations. */
function distance(a: Parameters, b: Parameters): number {
  const squares = a.root.map((row, i) => {
    const change = moved(row, -1, b.root[i]);
    return ((a.mean[i] - b.mean[i]) ** 2 + dot(change, change)) / dot(row, row);
  });
  return Math.sqrt(squares.reduce((total, square) => total + square, 0) / squares.length);
}

const blend = (a: Parameters, share: number, b: Parameters): Parameters => {
  const towards = (x: Float64Array, y: Float64Array): Float64Array => moved(x, share, moved(y, -1, x));
  return { mean: towards(a.mean, b.mean), root: a.root.map((row, i) => towards(row, b.root[i])) };
};

export async function fitGaussian(
  target: Target,
  start: { mean: Float64Array; scales: Float64Array },
  settings: AdviSettings,
  random: Random,
): Promise<{ gaussian: Gaussian; converged: boolean }> {
  const root = Array.from(start.scales, (scale, i) =>
    new Float64Array(settings.fullRank ? i + 1 : 1).with(-1, scale),
  );
  let current: Parameters = { mean: start.mean, root };
  let previous = current;
  let previousChange = Infinity;
  let rate = FIRST_RATE;
  let window = FIRST_WINDOW;
  for (let done = 0; done < settings.maxIterations;) {
    let average = current;
    let taken = 0;
    while (taken < window && done < settings.maxIterations) {
      current = await step(target, current, rate, settings, random);
      average = blend(average, 1 / ++taken, current);
      done++;
      settings.onIteration?.(done);
    }
    const change = distance(average, previous);
    if (taken === window && change < settings.tolerance)
      return { gaussian: gaussianOf(average), converged: true };
    // Once the averages stop closing in, what is left is noise.
    if (change > previousChange / 2) {
      rate = rate / Math.SQRT2;
      window = 2 * window;
    }
    previous = average;
    previousChange = change;
  }
  return { gaussian: gaussianOf(previous), converged: false };
}
