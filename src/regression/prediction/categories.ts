/** From the distribution of one row's parameters to a prediction for each category. */
import { IDENTITY, LOGIT } from '../../library/links.js';
import { normalQuantile } from '../../support/normal.js';
import { SLOT, type Outcome } from '../outcome.js';
import type { Gaussian } from './parameters.js';
import * as scales from './scales.js';

/** Of u: a normal around an optimum, or draws. */
export type Distribution = Gaussian | readonly Float64Array[];

interface CategoryScale {
  readonly labels: readonly string[];
  /** One for each label. */
  estimatesUnder(u?: Distribution): scales.Estimate[];
}

/**
 * Of the probabilities, whose intervals around an optimum are made on the logit scale; or else of a categorical outcome's
 * log odds. An ordered outcome has one link scale for all its categories, and so none here.
 */
export function categoryScaleOf(
  categories: NonNullable<Outcome['categories']>,
  isLink: boolean,
  level: number,
): CategoryScale | undefined {
  if (isLink && !categories.isNominal) return undefined;
  const labels = isLink ? categories.labels.slice(1) : categories.labels;
  const link = isLink ? IDENTITY : LOGIT;
  const linked = (u: Float64Array): number[] => (isLink ? [...u.subarray(SLOT.rest)] : categories.logits(u));
  const z = normalQuantile((1 + level) / 2);
  return {
    labels,
    estimatesUnder(u) {
      if (!u) return labels.map(() => scales.UNKNOWN);
      if ('centre' in u)
        return scales.eachLinearised(u, z, linked).map((each) => scales.unlinked(each, link));
      const draws = u.map(linked);
      return labels.map((_, j) =>
        scales.ofDraws(
          new Float64Array(draws.length).map((__, i) => link.invert(draws[i][j])),
          level,
        ),
      );
    },
  };
}
