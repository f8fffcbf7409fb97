/** Maximisation by L-BFGS, with a line search that leans on slopes once values drown in rounding. */
import { pointAt, type Point, type Search, type Target } from './target.js';
import { dot, moved, scaled } from './vectors.js';

export interface LbfgsSettings {
  readonly maxIterations: number;
  /** It stops when twice the gain that it predicts is below this. */
  readonly tolerance: number;
  readonly noise: Target['noise'];
  /** Whether each coordinate is a log or logit, on which a bound is infinitely far and flat. */
  readonly isBounded: readonly boolean[];
  /** Whether to give up soon at a jump or a spike, which no search along a line can resolve. */
  readonly isWary?: boolean;
  readonly onStep?: (point: Point) => void;
  /** May move on from each step's end, to a higher point. */
  readonly afterStep?: (point: Point) => Search<Point>;
  /** Ends the climb at a point that is as good as its end. */
  readonly hasArrived?: (point: Point) => boolean;
  /** Multiplies by an estimate of the inverse of the negative Hessian, if there is one. */
  readonly precondition?: (gradient: Float64Array) => Float64Array;
}

export interface LbfgsResult {
  readonly point: Point;
  readonly ending: 'converged' | 'max-iterations' | 'line-search-failed';
  readonly iterations: number;
}

/** A step, and the fall in the gradient across it. */
export interface Pair {
  readonly s: Float64Array;
  readonly y: Float64Array;
}

/** Undefined where the target does not curve down. */
export function pairBetween(from: Point, to: Point): Pair | undefined {
  const pair = { s: moved(to.position, -1, from.position), y: moved(from.gradient, -1, to.gradient) };
  return dot(pair.s, pair.y) > 0 ? pair : undefined;
}

/** One step may change a positive quantity by a factor of e³, so that none leaps onto the plateau beside a bound. */
const REACH_IF_BOUNDED = 3;
const MEMORY = 20;
const MOST_TRIALS = 40;
/** A wary line search that takes so many trials has met a jump. The climb ends at the last of these. */
const AT_JUMPS = { trials: 10, lineSearches: 4 };
/** The constants of the Wolfe conditions. */
const SUFFICIENT_GAIN = 1e-4;
const FLATTENING = 0.9;

/** The largest move in a log or logit, which unlike one in another coordinate has no units. */
export function boundedLength(move: Float64Array, { isBounded }: Pick<LbfgsSettings, 'isBounded'>): number {
  let most = 0;
  for (let i = 0; i < isBounded.length; i++) if (isBounded[i]) most = Math.max(most, Math.abs(move[i]));
  return most;
}

/** The two-loop recursion. */
function directionFrom(
  gradient: Float64Array,
  pairs: readonly Pair[],
  { precondition }: LbfgsSettings,
): Float64Array {
  let q = gradient;
  const weights = pairs.map(() => 0);
  for (let i = pairs.length - 1; i >= 0; i--) {
    weights[i] = dot(pairs[i].s, q) / dot(pairs[i].s, pairs[i].y);
    q = moved(q, -weights[i], pairs[i].y);
  }
  const last = pairs.at(-1);
  const inverse = precondition ?? ((x: Float64Array) => x);
  const firstScale = precondition ? 1 : 1 / Math.max(1, Math.sqrt(dot(q, q)));
  const scale = last ? dot(last.s, last.y) / dot(last.y, inverse(last.y)) : firstScale;
  return pairs.reduce(
    (r, { s, y }, i) => moved(r, weights[i] - dot(y, r) / dot(s, y), s),
    scaled(inverse(q), scale),
  );
}

interface LineEnd {
  readonly next?: Point;
  readonly isOutOfTrials: boolean;
}

/** A point that meets the strong Wolfe conditions, or failing that any better one. */
function* lineSearch(from: Point, direction: Float64Array, settings: LbfgsSettings): Search<LineEnd> {
  const slope = dot(from.gradient, direction);
  const noise = settings.noise(from.value);
  const longest = REACH_IF_BOUNDED / boundedLength(direction, settings);
  let low = { length: 0, slope, point: from };
  let high: { length: number; slope: number } | undefined;
  let length = Math.min(1, longest / REACH_IF_BOUNDED);
  const trials = settings.isWary ? AT_JUMPS.trials : MOST_TRIALS;
  for (let trial = 0; trial < trials; trial++) {
    const point = yield* pointAt(moved(from.position, length, direction), from.latent);
    const slopeThere = dot(point.gradient, direction);
    const hasRisen =
      point.value >= Math.max(from.value + SUFFICIENT_GAIN * length * slope, low.point.value) - noise;
    if (hasRisen && (Math.abs(slopeThere) <= FLATTENING * slope || (slopeThere > 0 && length === longest)))
      return { next: point, isOutOfTrials: false };
    if (hasRisen && slopeThere > 0) low = { length, slope: slopeThere, point };
    else high = { length, slope: slopeThere };
    // Where the slope changes sign, aim at its zero. A failed point has no slope, and may be any distance too far.
    const blind = point.failure && low.length === 0 && trial > 0 ? 0.1 : 0.5;
    const share =
      high && high.slope < 0 ? Math.min(Math.max(low.slope / (low.slope - high.slope), 0.1), 0.7) : blind;
    length = high ? low.length + share * (high.length - low.length) : Math.min(4 * length, longest);
  }
  return { next: low.point.value > from.value + noise ? low.point : undefined, isOutOfTrials: true };
}

export function* lbfgs(start: Point, settings: LbfgsSettings): Search<LbfgsResult> {
  let point = start;
  let pairs: Pair[] = [];
  let jumps = 0;
  for (let iterations = 0; iterations < settings.maxIterations; iterations++) {
    const direction = directionFrom(point.gradient, pairs, settings);
    if (dot(point.gradient, direction) <= settings.tolerance || settings.hasArrived?.(point))
      return { point, ending: 'converged', iterations };
    const { next, isOutOfTrials } = yield* lineSearch(point, direction, settings);
    if (settings.isWary && isOutOfTrials && ++jumps >= AT_JUMPS.lineSearches)
      return { point: next ?? point, ending: 'line-search-failed', iterations };
    if (!next) {
      if (pairs.length === 0) return { point, ending: 'line-search-failed', iterations };
      pairs = [];
      continue;
    }
    const pair = pairBetween(point, next);
    if (pair) pairs = [...pairs.slice(1 - MEMORY), pair];
    settings.onStep?.(next);
    point = settings.afterStep ? yield* settings.afterStep(next) : next;
  }
  return { point, ending: 'max-iterations', iterations: settings.maxIterations };
}
