/** Prediction correction (Bergstrand and others, 2011), which takes out of a bin what doses and covariates explain. */
import { noteOf, type Note } from '../support/notes/note.js';
import { quantile } from '../support/statistics.js';
import { centreOf } from '../library/likelihoods/means.js';
import type { Observations } from './observations.js';

export const CORRECTIONS = ['proportional', 'additive'] as const;

type Kind = (typeof CORRECTIONS)[number];

/** What an observation's value, or a simulation of it, counts as in its bin. */
export type Corrector = (value: number, row: number) => number;

export interface Correction {
  readonly kind: Kind;
  readonly notes: readonly Note[];
  canCorrect(row: number): boolean;
  within(bin: readonly number[]): Corrector;
}

const MEANINGS: Record<Kind, string> = {
  proportional: "multiplied by its bin's median population prediction over its own",
  additive: "moved by its bin's median population prediction less its own",
};

function checkCorrectable(kind: Kind, { rows, calls }: Observations, population: readonly number[]): void {
  rows.forEach(({ call, weight }, row) => {
    if (weight === 0) return;
    if (centreOf(calls[call]).isDiscrete)
      throw new TypeError(
        `The outcomes of likelihoods.${calls[call].name} are discrete, and cannot be corrected.`,
      );
    if (kind === 'proportional' && population[row] < 0)
      throw new RangeError(
        `Observation ${row}, from 0, has a population prediction below 0, so its correction cannot be proportional. ` +
          'Ask for the additive one.',
      );
  });
}

export function correctionFor(
  kind: Kind,
  observations: Observations,
  population: readonly number[],
): Correction {
  checkCorrectable(kind, observations, population);
  const canCorrect = (row: number): boolean => kind === 'additive' || population[row] > 0;
  const notes = [noteOf('prediction-corrected', `Each value, observed or simulated, is ${MEANINGS[kind]}.`)];
  const zeros = observations.rows.filter(({ weight }, row) => weight !== 0 && !canCorrect(row)).length;
  if (zeros > 0)
    notes.push(
      noteOf(
        'observations-left-out',
        `The check leaves out ${zeros} of the observations, whose population prediction is 0, as it is before a dose.`,
      ),
    );
  function within(bin: readonly number[]): Corrector {
    const typical = quantile(Float64Array.from(bin, (row) => population[row]).sort(), 0.5);
    return kind === 'additive'
      ? (value, row) => value + typical - population[row]
      : (value, row) => (value * typical) / population[row];
  }
  return { kind, notes, canCorrect, within };
}
