/** Summaries of importance samples. Their errors come from the disagreement of each round's independent sets. */
import { SETS, type WeightedDraws } from '../algorithms/importance/rounds.js';
import { dot } from '../algorithms/vectors.js';
import { normalQuantile } from '../support/normal.js';

import { sum, variance } from '../support/statistics.js';
import type { Summary } from './convergence.js';

type Weights = Pick<WeightedDraws, 'weights' | 'rounds'>;

/** A run that chanced to miss the rare large weights has sets that agree too well. So this much of the variance that independent points would have is mixed in. */
const CAUTION = 0.1;

/** The variance of the sum of centred terms. The points of a set depend on each other, so a set counts as one draw. */
export function varianceOfSum(terms: Float64Array, rounds: readonly number[]): number {
  let end = 0;
  const bySets = rounds.map((count) => {
    const sums = Array.from({ length: SETS }, () => sum(terms.subarray(end, (end += count / SETS))));
    return SETS * variance(sums);
  });
  return (1 - CAUTION) * sum(bySets) + CAUTION * terms.length * variance(terms);
}

function momentsOf(values: Float64Array, { weights, rounds }: Weights) {
  const mean = dot(weights, values);
  const terms = values.map((value, i) => weights[i] * (value - mean));
  const spread = sum(terms.map((term, i) => term * (values[i] - mean)));
  const error = varianceOfSum(terms, rounds);
  return { mean, sd: Math.sqrt(spread), mcse: Math.sqrt(error), ess: spread / error };
}

/** The values that have weight, in order, each with the share of the weight below it and half its own. */
function ranked(values: Float64Array, weights: Float64Array): { order: number[]; ranks: number[] } {
  const order = [...values.keys()].filter((i) => weights[i] > 0).sort((i, j) => values[i] - values[j]);
  let below = 0;
  return { order, ranks: order.map((i) => (below += weights[i]) - weights[i] / 2) };
}

export function weightedQuantiles(
  values: Float64Array,
  weights: Float64Array,
  levels: readonly number[],
  { order, ranks } = ranked(values, weights),
): number[] {
  return levels.map((level) => {
    const above = ranks.findIndex((rank) => rank >= level);
    if (above <= 0) return values[order.at(above) ?? -1] ?? NaN;
    const low = values[order[above - 1]];
    const high = values[order[above]];
    return low + ((high - low) * (level - ranks[above - 1])) / (ranks[above] - ranks[above - 1]);
  });
}

/** Ranks are kept this far from 0 and 1, as the outermost draws have next to no weight. */
const OUTERMOST_RANK = 1e-9;

/** Each ESS is the number of independent draws that would be as precise: for the ranks' normal scores, and the tails. */
export function summariseWeighted(all: Float64Array, draws: Weights): Summary {
  // A draw with no weight may be infinite.
  const values = all.map((value, i) => (draws.weights[i] > 0 ? value : 0));
  const ranking = ranked(values, draws.weights);
  const [q5, median, q95] = weightedQuantiles(values, draws.weights, [0.05, 0.5, 0.95], ranking);
  const scores = new Float64Array(values.length);
  ranking.order.forEach(
    (i, k) =>
      (scores[i] = normalQuantile(Math.min(Math.max(ranking.ranks[k], OUTERMOST_RANK), 1 - OUTERMOST_RANK))),
  );
  const { mean, sd, mcse } = momentsOf(values, draws);
  const tails = [q5, q95].map(
    (q) =>
      momentsOf(
        values.map((value) => Number(value <= q)),
        draws,
      ).ess,
  );
  return {
    mean,
    sd,
    q5,
    median,
    q95,
    mcse,
    essBulk: momentsOf(scores, draws).ess,
    essTail: Math.min(...tails),
    rhat: NaN,
  };
}
