/** An ordered outcome. Its cutpoints and its moments depend on the categories that the data have. */
import { sigmoid, softplus } from '../../kernels/scalar/special.js';
import { COUNT } from '../library/define.js';
import { familyOf } from '../library/likelihoods/family.js';
import * as likelihoods from '../library/likelihoods/index.js';
import { LOGIT, type Link } from '../library/links.js';
import { BY_LOGIT } from '../library/observation-models/proportions.js';
import type { ObservationModel } from '../library/observation-models/record.js';
import { logSumExp } from '../support/statistics.js';
import { SLOT, type Outcome } from './outcome.js';

export const ORDERED_LOGISTIC: ObservationModel = {
  ...BY_LOGIT,
  name: 'orderedLogistic',
  logLikelihood: (y, eta, h) => likelihoods.orderedLogistic(y, eta, h.cutpoints),
  extent: () => ({ centre: 0, spread: 2 }),
};

const cutpointsIn = (u: Float64Array): Float64Array => u.subarray(SLOT.rest);

/** Of each category against all the others. No two probabilities are subtracted, so they hold far in the tails. */
function logits(u: Float64Array): number[] {
  const edges = [-Infinity, ...cutpointsIn(u).toSorted(), Infinity].map((cutpoint) => cutpoint - u[SLOT.f]);
  return edges.slice(1).map((upper, j) => {
    const lower = edges[j];
    const inside = Math.log(-Math.expm1(lower - upper)) - softplus(-upper) - softplus(lower);
    return inside - logSumExp([-softplus(-lower), -softplus(upper)]);
  });
}

/** Its mean is that of `values`, and its link the logit of the mean's place between the lowest and the highest. */
export function orderedOutcome(labels: readonly string[], values: readonly number[]): Outcome {
  const family = familyOf(likelihoods.orderedLogistic);
  const low = values[0];
  const span = values[values.length - 1] - low;
  function probabilities(u: Float64Array): number[] {
    const shares = cutpointsIn(u).map((cutpoint) => sigmoid(cutpoint - u[SLOT.f]));
    // Draws from the estimates' normal approximation may be out of order.
    const below = [0, ...shares.sort(), 1];
    return values.map((_, j) => below[j + 1] - below[j]);
  }
  function moments(u: Float64Array): [number, number] {
    const p = probabilities(u);
    const mean = values.reduce((total, value, j) => total + p[j] * value, 0);
    return [mean, values.reduce((total, value, j) => total + p[j] * (value - mean) ** 2, 0)];
  }
  const link: Link = {
    name: LOGIT.name,
    apply: (mean) => LOGIT.apply((mean - low) / span),
    invert: (f) => low + span * sigmoid(f),
    slope: (f) => span * LOGIT.slope(f),
  };
  return {
    ...ORDERED_LOGISTIC,
    isInflated: false,
    support: COUNT,
    others: (h) => h.cutpoints.unstack(),
    link,
    linked: (u) => link.apply(moments(u)[0]),
    moments,
    draw: (random, u) => values[family.draw(random, { f: u[SLOT.f] }, cutpointsIn(u))],
    categories: { labels, values, logits },
  };
}
