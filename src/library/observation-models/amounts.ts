/** The record for amounts that may be exactly zero. */
import { noteOf, type Note } from '../../support/notes/note.js';
import { ofAmounts } from '../extents.js';
import * as likelihoods from '../likelihoods/index.js';
import { LOG } from '../links.js';
import * as priors from '../priors.js';
import { POSITIVE_HYPER, type Records } from './record.js';

/** The prior sd of the power. The dispersion has the outcome's units to the power 2 − p, and so its log moves with that. */
const SPREAD_OF_POWER = 0.3;

/** Near a power of 1 the density is a row of spikes, which can stand on whole numbers. */
function notesOnCounts(y: Float64Array, outcome: string): Note[] {
  if (!y.includes(1) || !y.every(Number.isInteger)) return [];
  const text =
    `${outcome} holds only whole numbers. For those, Tweedie's likelihood rises without end as its power nears 1, ` +
    'so any maximum with a free power is a local one.';
  return [
    noteOf('whole-outcome', text, [
      { option: 'likelihood', value: 'negativeBinomial1' },
      { option: 'fixed', of: 'power' },
    ]),
  ];
}

export const AMOUNTS = {
  tweedie: {
    hyper: { dispersion: POSITIVE_HYPER, power: { lower: 1, upper: 2 } },
    logLikelihood: (y, eta, h) => likelihoods.tweedie(y, eta, h.dispersion, h.power),
    link: LOG,
    size: 'exposure',
    dispersion: 'dispersion',
    zeroInflated: (y, eta, h) => likelihoods.zeroInflatedTweedie(y, eta, h.dispersion, h.power, h.logitZero),
    extent: ofAmounts,
    notesOn: notesOnCounts,
    priors: ({ mean = 1, excess = 1 }) => ({
      // At a power of 1.5, if the predictor explains half of the variance.
      dispersion: priors.logNormal(
        Math.log((excess * Math.sqrt(mean)) / 2),
        Math.hypot(2, SPREAD_OF_POWER * Math.log(mean)),
      ),
      power: priors.uniform(1, 2),
    }),
  },
} satisfies Records;
