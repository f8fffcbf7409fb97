/** An outcome whose categories have no order: the multinomial logit, with the first category as the reference. */
import * as tf from '@tensorflow/tfjs';
import { errorAt, type Expression } from '../formula/syntax.js';
import { COUNT } from '../library/define.js';
import { familyOf } from '../library/likelihoods/family.js';
import * as likelihoods from '../library/likelihoods/index.js';
import { LOGIT } from '../library/links.js';
import type { ObservationModel } from '../library/observation-models/record.js';
import { logSumExp, sum } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { SLOT, type Outcome } from './outcome.js';
import { Predictor, type PredictorOptions } from './predictor.js';

const SPREAD_OF_LOGITS = 2;

/** Its `eta` has a column for each category. */
export const CATEGORICAL: ObservationModel = {
  name: 'categorical',
  link: LOGIT,
  isDiscrete: true,
  logLikelihood: (y, eta) => likelihoods.categoricalLogit(y, eta),
  extent: () => ({ centre: 0, spread: SPREAD_OF_LOGITS }),
};

/** `eta`, from the predictors of all the categories but the reference. */
export const withReference = (predictors: readonly tf.Tensor[]): tf.Tensor =>
  tf.stack([tf.zeros(predictors[0].shape), ...predictors], -1);

/** Over all the categories, as many as any formula may have. */
const MOST_COEFFICIENTS = 1000;

function checkTerms(right: Expression, { hasOffset, fixed }: Predictor, copies: number): void {
  if (hasOffset)
    throw errorAt(right, 'a categorical outcome takes no offset, as each category would need its own.');
  const count = copies * fixed.names.length;
  if (count > MOST_COEFFICIENTS)
    throw errorAt(
      right,
      `this gives ${count} coefficients over the categories, and the limit is ${MOST_COEFFICIENTS}.`,
    );
}

/** The right side once for each category but the reference. Each starts at its log odds in the data. */
export function categoryPredictors(
  right: Expression,
  { outcome, data: { y, weights } }: { outcome: Outcome; data: { y: Float64Array; weights?: Float64Array } },
  options: PredictorOptions,
): [`category ${string}`, Predictor][] {
  const [reference, ...others] = outcome.categories?.labels ?? [];
  const total = (code: number): number =>
    sum(y.map((own, row) => (own === code ? (weights?.[row] ?? 1) : 0)));
  return others.map((label, j) => {
    const predictor = new Predictor(right, {
      ...options,
      names: options.names.within(label),
      locate: () => ({ centre: Math.log(total(j + 1) / total(0)), spread: SPREAD_OF_LOGITS }),
    });
    if (j === 0) checkTerms(right, predictor, others.length);
    if (others.length > 1 && predictor.terms.length > 0)
      options.frame.notes.add(
        'effects-by-category',
        `Each category has its own ${listOf(predictor.terms.map(({ text }) => text))}, independent of the others', in its ` +
          `log odds against ${reference}. So another reference would give another model.`,
      );
    return [`category ${label}`, predictor];
  });
}

function etaIn(u: Float64Array): number[] {
  const eta = [0];
  for (let slot = SLOT.rest; slot < u.length; slot++) eta.push(u[slot]);
  return eta;
}

function logits(u: Float64Array): number[] {
  const eta = etaIn(u);
  return eta.map((own, j) => own - logSumExp(eta.with(j, -Infinity)));
}

export function categoricalOutcome(labels: readonly string[], values: readonly number[]): Outcome {
  const family = familyOf(likelihoods.categoricalLogit);
  return {
    ...CATEGORICAL,
    isInflated: false,
    support: COUNT,
    moments: () => [NaN, NaN],
    draw: (random, u) => values[family.draw(random, {}, Float64Array.from(etaIn(u)))],
    categories: { labels, values, isNominal: true, logits },
  };
}
