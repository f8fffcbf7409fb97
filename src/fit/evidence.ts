/** The log evidence: the marginal likelihood with the hyperparameters integrated out too. */
import type { Goal, WeightedDraws } from '../algorithms/importance/rounds.js';
import { meets } from '../algorithms/importance/rounds.js';
import { modesOf } from '../algorithms/frame.js';
import { run } from '../algorithms/target.js';
import { varianceOfSum } from '../draws/weighted.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { drawsAround } from './importance.js';
import { searchSettings } from './starts.js';
import { priorTarget } from './target.js';

export interface LogEvidence {
  readonly estimate: number;
  readonly mcse: number;
}

export const UNKNOWN: LogEvidence = { estimate: NaN, mcse: NaN };

const logIntegralOf = ({ logMean, weights, rounds }: WeightedDraws): LogEvidence => ({
  estimate: logMean,
  mcse: Math.sqrt(varianceOfSum(weights, rounds)),
});

/** Whether each free hyperparameter has a prior of its own, and there is no other term. Their mass is then finite. */
export const hasProperPriors = ({ spec, hyper }: ModelParts): boolean =>
  !spec.logPrior && hyper.list.every(({ prior, isFixed }) => prior || isFixed);

/** Whether bounds, an ordering or fixed elements leave some prior only a part of its mass. */
const hasCutPrior = ({ hyper }: ModelParts): boolean =>
  hyper.list.some(({ prior, isFixed, lower, upper, constraint, fixed, shape }) => {
    if (!prior || isFixed) return false;
    if (!constraint)
      return lower.some((bound) => bound > prior.lower) || upper.some((bound) => bound < prior.upper);
    const held = fixed.filter((value) => !Number.isNaN(value)).length;
    return (
      constraint === 'ordered' || !prior[constraint] || held > (constraint === 'correlation' ? shape[0] : 0)
    );
  });

const PRIOR_GOAL: Goal = { ess: 4000, maxEvaluations: 100_000 };

/** Priors that are cut are scaled to a mass of 1 again, which is found as the posterior's was. It takes no solves. */
export async function logEvidenceOf(
  draws: WeightedDraws,
  parts: ModelParts,
  space: Unconstrained,
  seed: number,
): Promise<LogEvidence> {
  const whole = logIntegralOf(draws);
  if (!hasProperPriors(parts) || !hasCutPrior(parts)) return whole;
  const target = priorTarget(parts, space);
  const settings = searchSettings(target, space, seed);
  const modes = await run(target, modesOf(1, settings));
  if (modes.top.failure) return UNKNOWN;
  const fromPrior = await run(target, drawsAround(modes, settings, PRIOR_GOAL, settings.random));
  if (!meets(fromPrior, { ...PRIOR_GOAL, ess: PRIOR_GOAL.ess / 10 })) return UNKNOWN;
  const mass = logIntegralOf(fromPrior);
  return { estimate: whole.estimate - mass.estimate, mcse: Math.hypot(whole.mcse, mass.mcse) };
}
