/** What may be wrong with an importance sample, in plain words, with what to try. */
import { HIGHEST_PARETO_K } from '../algorithms/importance/psis.js';
import { hasHeavyTail, meets, type Goal, type WeightedDraws } from '../algorithms/importance/rounds.js';
import { nearestAmong } from '../algorithms/neighbours.js';
import { causedBy, noteOf, type Note } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';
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

/** With a smaller share of effective draws, the mixtures fit so poorly that the ESS itself is in doubt. */
const LEAST_EFFICIENCY = 0.05;

export interface Findings {
  readonly hasFailed: boolean;
  readonly notes: readonly Note[];
}

/** `instead` is the method to turn to. */
export function findingsOn(draws: WeightedDraws, goal: Goal, instead: Remedy): Findings {
  const { paretoK, ess, points } = draws;
  const notes: Note[] = [];
  const finding = hasHeavyTail(draws)
    ? `Pareto k is ${paretoK.toFixed(2)}, above ${HIGHEST_PARETO_K}, and the effective sample size (ESS) is ${ess.toFixed(0)}`
    : `the effective sample size (ESS) is ${ess.toFixed(0)}, short of ${goal.ess}`;
  const isEfficient = ess >= LEAST_EFFICIENCY * points.length;
  // A run that falls short of its goal may still be precise enough to use.
  const isUsable = meets(draws, {
    ...goal,
    ess: Math.min(goal.ess, isEfficient ? FEWEST_EFFECTIVE_DRAWS : Infinity),
  });
  const after = `${points.length} evaluations, ${finding}`;
  if (!isUsable) {
    const text = `Importance sampling failed: after ${after}. The points that were drawn miss part of the posterior, or it is improper, so do not trust these numbers.`;
    notes.push(noteOf('importance-failed', text, [instead]));
  } else if (!meets(draws, goal)) {
    const text = `After ${after}, so the summary is less precise.`;
    notes.push(noteOf('importance-imprecise', text, [{ option: 'maxEvaluations' }, instead]));
  } else if (!isEfficient) {
    const text = `It took ${points.length} evaluations to reach an ESS of ${ess.toFixed(0)}. Points that are so unevenly weighted may miss part of the posterior.`;
    notes.push(noteOf('importance-inefficient', text, [instead]));
  }
  const lost = lostShareOf(draws);
  if (lost > LOST.negligible) {
    const failed = points.filter(({ failure }) => failure);
    const text =
      `The solver failed at ${failed.length} of ${points.length} evaluations. Those have no weight, so the draws avoid the ` +
      `region where it fails, which may hold ${Number((100 * lost).toPrecision(1))}% of the posterior.`;
    notes.push(causedBy(noteOf('solver-failures', text), 'The first cause:', failed[0].failure));
  }
  if (lost > LOST.ruinous) {
    const text =
      'That is too much to leave out, so do not trust these numbers. Mend the cause, which any sampler would meet. If a ' +
      'hyperparameter has run off towards a bound or infinity, the posterior is improper.';
    notes.push(noteOf('posterior-cut-off', text));
  }
  return { hasFailed: !isUsable || lost > LOST.ruinous, notes };
}
