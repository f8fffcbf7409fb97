/** What may be wrong with an importance sample, in plain words, with what to try. */
import { HIGHEST_PARETO_K } from '../algorithms/importance/psis.js';
import { hasHeavyTail, meets, type Goal, type WeightedDraws } from '../algorithms/importance/rounds.js';
import { nearestAmong } from '../algorithms/neighbours.js';
import { mean, thinned } from '../support/statistics.js';
import { FEWEST_EFFECTIVE_DRAWS } from './warnings.js';

/**
 * Shares of the posterior that failed solves stand for. Under the first they lie far out in its tails, and are only
 * counted. The second, cut from one tail, moves a mean by as much as the Monte Carlo error of 1,000 draws.
 */
const LOST = { negligible: 1e-4, ruinous: 0.01 };
const MOST_JUDGED = 200;

/** The share of the posterior that the failed draws would have, if each weighed as much as its nearest solved one. */
function lostShareOf({ points, weights }: WeightedDraws): number {
  const solved = [...points.keys()].filter((n) => !points[n].failure);
  const failed = points.filter(({ failure }) => failure);
  if (failed.length === 0) return 0;
  const nearest = nearestAmong(solved.map((n) => points[n].position));
  const lost =
    failed.length *
    mean(thinned(failed, MOST_JUDGED).map(({ position }) => weights[solved[nearest(position)]]));
  return lost / (1 + lost);
}

/** With a smaller share of effective draws, the proposals fit so poorly that the ESS itself is in doubt. */
const LEAST_EFFICIENCY = 0.05;

export interface Findings {
  readonly hasFailed: boolean;
  readonly warnings: readonly string[];
}

/** `remedy` is the call to make instead. */
export function findingsOn(draws: WeightedDraws, goal: Goal, remedy: string): Findings {
  const { paretoK, ess, points } = draws;
  const warnings: string[] = [];
  const finding = hasHeavyTail(draws)
    ? `Pareto k is ${paretoK.toFixed(2)}, above ${HIGHEST_PARETO_K}, and the effective sample size (ESS) is ${ess.toFixed(0)}`
    : `the effective sample size (ESS) is ${ess.toFixed(0)}, short of ${goal.ess}`;
  const isEfficient = ess >= LEAST_EFFICIENCY * points.length;
  // A run that falls short of its goal may still be precise enough to use.
  const isUsable = meets(draws, {
    ...goal,
    ess: Math.min(goal.ess, isEfficient ? FEWEST_EFFECTIVE_DRAWS : Infinity),
  });
  if (!isUsable)
    warnings.push(
      `Importance sampling failed: after ${points.length} evaluations, ${finding}. The proposals miss part of the ` +
        `posterior, or it is improper, so do not trust these numbers. Use \`${remedy}\`.`,
    );
  else if (!meets(draws, goal))
    warnings.push(
      `After ${points.length} evaluations, ${finding}, so the summary is less precise. Raise \`maxEvaluations\`, or use \`${remedy}\`.`,
    );
  else if (!isEfficient)
    warnings.push(
      `It took ${points.length} evaluations to reach an ESS of ${ess.toFixed(0)}. Proposals that fit so poorly may miss part of the posterior: compare with \`${remedy}\`.`,
    );
  const lost = lostShareOf(draws);
  if (lost > LOST.negligible) {
    const failed = points.filter(({ failure }) => failure);
    warnings.push(
      `The solver failed at ${failed.length} of ${points.length} evaluations. Those have no weight, so the draws avoid the ` +
        `region where it fails, which may hold ${Number((100 * lost).toPrecision(1))}% of the posterior. The first cause: ${failed[0].failure ?? ''}`,
    );
  }
  if (lost > LOST.ruinous)
    warnings.push(
      'That is too much to leave out, so do not trust these numbers. If a hyperparameter has run off towards a bound ' +
        'or infinity, the posterior is improper: give it a prior. Otherwise mend the cause, which `sample` would meet too.',
    );
  return { hasFailed: !isUsable || lost > LOST.ruinous, warnings };
}
