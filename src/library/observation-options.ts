/** What can be added to a likelihood: trials, an exposure, censoring, weights and extra zeros. */
import type { Tensor } from '@tensorflow/tfjs';
import { advised } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';
import { listOf } from '../support/words.js';
import { censoredOn, censoredWithin } from './likelihoods/continuous.js';
import { namesWhere } from './observation-models.js';
import type { Named, ObservationModel } from './observation-models/record.js';
import * as priors from './priors.js';

/** The columns that only some likelihoods take. */
export const EXTRA_COLUMNS = ['trials', 'exposure', 'censored'] as const;

export type ExtraColumn = (typeof EXTRA_COLUMNS)[number];

type Addition = ExtraColumn | 'zero';

const ADDITIONS: Record<Addition, { noun: string; suits: (model: ObservationModel) => boolean }> = {
  trials: { noun: 'trials', suits: ({ size }) => size === 'trials' },
  exposure: { noun: 'exposure', suits: ({ size }) => size === 'exposure' },
  censored: { noun: 'censored outcomes', suits: ({ tails }) => tails !== undefined },
  zero: { noun: 'extra zeros', suits: ({ zeroInflated }) => zeroInflated !== undefined },
};

/** Throws unless the likelihood, which the error calls `subject`, takes the addition. */
export function checkTakes(
  subject: string,
  model: ObservationModel,
  addition: Addition,
  remedies: readonly Remedy[] = [{ option: 'likelihood' }, { option: addition, value: false }],
): void {
  const { noun, suits } = ADDITIONS[addition];
  if (suits(model)) return;
  const text = `${subject} takes no ${noun}. Only ${listOf(namesWhere(suits), Infinity)} do.`;
  throw advised(new TypeError(text), 'unsuited-likelihood', remedies);
}

/** The model must be one that takes them. */
export const withExtraZeros = <Model extends ObservationModel>(model: Model): Model => ({
  ...model,
  hyper: { ...model.hyper, logitZero: {} },
  logLikelihood: model.zeroInflated,
  priors: (extent) => ({ ...model.priors?.(extent), logitZero: priors.normal(-1, 1.5) }),
});

/** A term for each row. `fitted` is the data that the model was made with, which say what `d` must have. */
export function logLikelihoodOf(
  { logLikelihood, tails }: ObservationModel,
  fitted: { readonly censored?: unknown; readonly upper?: unknown; readonly weights?: unknown },
): (f: Tensor, h: Named, d: Named) => Tensor {
  function unweighted(f: Tensor, h: Named, d: Named): Tensor {
    const density = logLikelihood(d.y, f, h, d);
    if (!tails || fitted.censored === undefined) return density;
    if (fitted.upper === undefined) return censoredOn(d.censored, density, () => tails(d.y, f, h, d));
    return censoredWithin(d.censored, d.y, d.upper, density, {
      logDensity: (y) => logLikelihood(y, f, h, d),
      tails: (y) => tails(y, f, h, d),
    });
  }
  return fitted.weights === undefined ? unweighted : (f, h, d) => unweighted(f, h, d).mul(d.weights);
}
