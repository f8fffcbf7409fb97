/** Pathfinder (Zhang, Carpenter, Gelman and Vehtari 2022): the best of the Gaussians along an L-BFGS path. */
import type { Random } from '../support/random.js';
import { mean } from '../support/statistics.js';
import { drawFrom, type Gaussian } from './gaussian.js';
import { lbfgs, pairBetween, type LbfgsSettings, type Pair } from './lbfgs.js';
import type { Point, Search, Target } from './target.js';
import { dot, entrywise, moved } from './vectors.js';

const HISTORY = 6;
const ELBO_DRAWS = 25;
/** A longer path is thinned to this many candidates. */
const MOST_CANDIDATES = 24;

export function* pathFrom(start: Point, settings: LbfgsSettings): Search<Point[]> {
  const path = [start];
  yield* lbfgs(start, { ...settings, onStep: (point) => path.push(point) });
  return path;
}

/** The diagonal of a BFGS update to a rescaled diagonal (Gilbert and Lemaréchal 1989). */
function updatedDiagonal(diagonal: Float64Array, { s, y }: Pair): Float64Array {
  const a = dot(y, entrywise(diagonal, y));
  const b = dot(y, s);
  const c = dot(
    s,
    s.map((value, i) => value / diagonal[i]),
  );
  return diagonal.map((d, i) => b / (a / d + y[i] ** 2 - (a * (s[i] / d) ** 2) / c));
}

/**
 * The Gaussian whose covariance is the BFGS inverse Hessian H. It is kept as a product of factors, H = SSᵀ, which
 * each pair updates to (I − pqᵀ)S with p = s/sᵀy and q = y + H⁻¹s √(sᵀy / sᵀH⁻¹s).
 */
function gaussianAt({ position, gradient }: Point, diagonal: Float64Array, pairs: readonly Pair[]): Gaussian {
  const scales = diagonal.map(Math.sqrt);
  const factors: { p: Float64Array; q: Float64Array; det: number }[] = [];
  let logDet = scales.reduce((total, scale) => total + Math.log(scale), 0);
  for (const { s, y } of pairs) {
    const inner = factors
      .reduceRight((x, { p, q, det }) => moved(x, dot(q, x) / det, p), s)
      .map((x, i) => x / diagonal[i]);
    const curved = factors.reduce((x: Float64Array, { p, q, det }) => moved(x, dot(p, x) / det, q), inner);
    const ratio = Math.sqrt(dot(s, y) / dot(s, curved));
    factors.push({ p: s.map((x) => x / dot(s, y)), q: moved(y, ratio, curved), det: -1 / ratio });
    logDet -= Math.log(ratio);
  }
  const spread = (z: Float64Array): Float64Array =>
    factors.reduce((x, { p, q }) => moved(x, -dot(q, x), p), entrywise(scales, z));
  const whitened = entrywise(
    scales,
    factors.reduceRight((x, { p, q }) => moved(x, -dot(p, x), q), gradient),
  );
  return { mean: moved(position, 1, spread(whitened)), logDet, spread };
}

function gaussiansAlong(path: readonly Point[]): Gaussian[] {
  const every = Math.ceil(path.length / MOST_CANDIDATES);
  let diagonal: Float64Array = path[0].position.map(() => 1);
  let pairs: Pair[] = [];
  return path.flatMap((point, i) => {
    const pair = i > 0 ? pairBetween(path[i - 1], point) : undefined;
    if (pair) {
      diagonal = updatedDiagonal(diagonal, pair);
      pairs = [...pairs.slice(1 - HISTORY), pair];
    }
    return (path.length - 1 - i) % every === 0 ? [gaussianAt(point, diagonal, pairs)] : [];
  });
}

/** For each path, the Gaussian with the highest estimated evidence lower bound. */
export async function bestAlong(
  target: Target,
  paths: readonly Point[][],
  random: Random,
): Promise<Gaussian[]> {
  const candidates = paths.map(gaussiansAlong);
  const draws = await drawFrom(target, candidates.flat(), ELBO_DRAWS, random);
  return candidates.map((gaussians) => {
    const bounds = draws
      .splice(0, gaussians.length)
      .map((some) => mean(some.map(({ logRatio }) => logRatio)));
    // The last wins a tie, as when the target fails somewhere under all of them.
    return gaussians[
      bounds.reduce((best, bound, i) => (bound >= bounds[best] || Number.isNaN(bounds[best]) ? i : best), 0)
    ];
  });
}
