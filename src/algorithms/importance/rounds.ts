/**
 * Adaptive importance sampling. Each round is one batch, drawn from a mixture that is fitted to all earlier rounds.
 *
 * The fit and k̂ weigh a draw against all the mixtures together (Cornuet et al. 2012), which is stable. The estimate weighs
 * it against its own alone: the later ones were fitted to it, and would bias the result by more than its error.
 */
import type { Random } from '../../support/random.js';
import { largest, logSumExp, mean, sum } from '../../support/statistics.js';
import { valuesAt, type Point, type Search, type Target } from '../target.js';
import { dot, scaled } from '../vectors.js';
import { adapted, drawSet, logDensityOf, logSums, type Mixture } from './mixture.js';
import { HIGHEST_PARETO_K, smooth, type SmoothedWeights } from './psis.js';

/** Each round is this many independent sets, whose disagreement gives the Monte Carlo error. */
export const SETS = 16;
const MOST_ROUNDS = 9;
/** The most that a round may take grows by this factor, and is such that the last round could use up the budget. */
const GROWTH = 1.5;

export interface Goal {
  readonly ess: number;
  readonly maxEvaluations: number;
}

export interface WeightedDraws extends Omit<SmoothedWeights, 'mcse'> {
  readonly points: readonly Point[];
  /** The rounds' sizes. The points come round by round, and within a round set by set. */
  readonly rounds: readonly number[];
  /** The evidence lower bound of the last mixture. */
  readonly elbo: number;
}

interface Round {
  readonly mixture: Mixture;
  readonly count: number;
  /** The mixture's, at the points of all rounds. */
  readonly logDensities: Float64Array;
}

/** Among very many draws, k̂ can be high for a tail whose largest weight is under this share of the Monte Carlo error. */
const HARMLESS = 0.2;

export const hasHeavyTail = ({ paretoK, weights, ess }: WeightedDraws): boolean =>
  paretoK > HIGHEST_PARETO_K && !(ess > 1e4 && largest(weights) * Math.sqrt(ess) < HARMLESS);

export const meets = (draws: WeightedDraws, goal: Goal): boolean =>
  draws.ess >= goal.ess && !hasHeavyTail(draws);

/** Weights that sum to 1, in proportion to the ratios raised to a power. */
function normalised(logRatios: Float64Array, power = 1): Float64Array {
  const most = largest(logRatios);
  const ratios = logRatios.map((x) => Math.exp(power * (x - most)));
  return scaled(ratios, 1 / sum(ratios));
}

/** With too few effective draws for a fit, the weights are flattened. The mixture then moves part of the way. */
function tempered(logRatios: Float64Array, dimensions: number): Float64Array {
  const ess = Math.min(20 + 4 * dimensions, logRatios.filter(Number.isFinite).length / 2);
  for (let power = 1; ; power *= 0.8) {
    const weights = normalised(logRatios, power);
    if (ess * dot(weights, weights) <= 1) return weights;
  }
}

/** Draws with less weight than this are left out of a fit, to save time. */
const LIGHTEST = 1e-7;

function fittedTo(mixture: Mixture, points: readonly Point[], logRatios: Float64Array): Mixture {
  const weights = tempered(logRatios, points[0].position.length);
  const heavy = points.filter((_, n) => weights[n] > LIGHTEST).map(({ position }) => position);
  return adapted(
    mixture,
    heavy,
    weights.filter((weight) => weight > LIGHTEST),
  );
}

/** The same, with its densities at any points that have come since. */
function upToDate({ mixture, count, logDensities: known }: Round, points: readonly Point[]): Round {
  const logDensities = new Float64Array(points.length);
  logDensities.set(known);
  logDensities.set(
    logDensityOf(
      mixture,
      points.slice(known.length).map(({ position }) => position),
    ),
    known.length,
  );
  return { mixture, count, logDensities };
}

/** Each round counts in proportion to its effective draws. `balanced` are the log ratios against all the mixtures. */
function weigh(points: readonly Point[], rounds: readonly Round[], noise: Target['noise']) {
  const counts = rounds.map(({ count }) => count);
  const values = Float64Array.from(points, ({ value, failure }) => (failure ? -Infinity : value));
  const all = logSums(
    rounds.map(({ logDensities }) => logDensities),
    counts.map(Math.log),
  );
  const balanced = values.map((value, n) => value - all[n]);
  const logEvidence = logSumExp(balanced);
  // A mixture's share of effective draws is 1 / E(π/q). All rounds judge it, as its own cannot show what it misses.
  const logShares = rounds.map(
    ({ logDensities }) =>
      2 * logEvidence - logSumExp(values.map((value, n) => balanced[n] + value - logDensities[n])),
  );
  const logMeanShare = logSumExp(logShares.map((share, k) => share + Math.log(counts[k] / points.length)));
  const roundOf = counts.flatMap((count, k) => Array<number>(count).fill(k));
  const own = values.map((value, n) => value - rounds[roundOf[n]].logDensities[n]);
  const rounding = 10 * noise(largest(values));
  // √N is Ionides's (2008) level. Smoothing milder weights would trim the tails by more than the error of even points.
  const smoothed = smooth(
    own.map((x, n) => x + logShares[roundOf[n]] - logMeanShare),
    rounding,
    Math.sqrt(points.length),
  );
  // What an early mixture missed is no fault if a later one covers it.
  const { paretoK } = smooth(balanced, rounding);
  const elbo = mean(own.slice(-counts[counts.length - 1]).filter(Number.isFinite));
  return {
    draws: { ...smoothed, paretoK, points, rounds: counts, elbo },
    balanced,
    lastShare: Math.exp(logShares[rounds.length - 1]),
  };
}

/** Enough to reach the goal if the next mixture is as good as the last, but leaving room to adapt if that is poor. */
function nextCount(draws: WeightedDraws, share: number, goal: Goal): number {
  const { ess, rounds, points } = draws;
  const left = MOST_ROUNDS - rounds.length;
  const budget = goal.maxEvaluations - points.length;
  const shortfall = Math.max(goal.ess - ess, hasHeavyTail(draws) ? goal.ess / 2 : 0);
  const needed = Math.max((1.1 * shortfall) / Math.min(1, share), rounds[0] / 2);
  const allowed = Math.max(2 * rounds[0], (budget * (GROWTH - 1)) / (GROWTH ** left - 1));
  return left === 0
    ? 0
    : SETS * Math.min(Math.ceil(Math.min(needed, allowed) / SETS), Math.floor(budget / SETS));
}

/** The fewest evaluations that a goal may allow. */
export const FEWEST_EVALUATIONS = 4 * SETS;

/** `onRound` gets the draws so far. If the target fails at the whole of the first round, their weights are NaN. */
export function* importanceSample(
  start: Mixture,
  goal: Goal,
  noise: Target['noise'],
  random: Random,
  onRound?: (draws: WeightedDraws) => void,
): Search<WeightedDraws> {
  const usual = Math.max(256, 24 * start[0].component.mean.length);
  const first = Math.max(FEWEST_EVALUATIONS, Math.min(usual, goal.ess, goal.maxEvaluations / 2));
  let mixture = start;
  let count = SETS * Math.floor(first / SETS);
  let points: Point[] = [];
  let rounds: Round[] = [];
  for (;;) {
    const sets = Array.from({ length: SETS }, () => drawSet(mixture, count / SETS, random));
    points = points.concat(yield* valuesAt(sets.flat()));
    rounds = [...rounds, { mixture, count, logDensities: new Float64Array(0) }].map((round) =>
      upToDate(round, points),
    );
    const { draws, balanced, lastShare } = weigh(points, rounds, noise);
    onRound?.(draws);
    count = nextCount(draws, lastShare, goal);
    if (meets(draws, goal) || !(count > 0)) return draws;
    mixture = fittedTo(mixture, points, balanced);
  }
}
