/** The data beside data sets that the fitted model gives for the same design, with new latent values. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { solveOptimum } from '../fit/subject.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { summariseLatent } from '../model/prediction/summarise-latent.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { circularOutcome } from '../refits/simulation/mechanism.js';
import { heldIn, type State } from '../refits/simulation/simulator.js';
import { statesOf } from '../refits/simulation/states.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { randomStream } from '../support/random.js';
import { BETWEEN } from '../model/spec/outcomes.js';
import { centreOf } from '../library/likelihoods/means.js';
import type { Observation, Observations } from './observations.js';
import { sampled } from './sampler.js';

export const USUAL_DRAWS = 1000;

export interface Drawing extends Watching {
  readonly draws: number;
  readonly seed: number;
  readonly signal: AbortSignal;
}

export interface Replicates {
  readonly observations: Observations;
  /** Each outcome, with a draw in place of a censored one. A masked one is NaN here and in `simulated`. */
  readonly completed: readonly number[];
  /** For each observation, its value in each data set. */
  readonly simulated: readonly Float64Array[];
  readonly notes: readonly Note[];
}

/** Throws unless the calls say how all the data arise, as simulations would otherwise be of another model. */
function checkSimulable({ calls, rows, hasOtherTerms, isCircular }: Observations): void {
  calls.forEach(centreOf);
  if (isCircular) throw circularOutcome();
  if (hasOtherTerms)
    throw new TypeError(
      "logLikelihood has terms that are not the library's likelihoods of data, as for censoring or truncation that is " +
        'written by hand, so its observations cannot be simulated.',
    );
  if (rows.some(({ weight }) => weight !== 0 && weight !== 1))
    throw new TypeError(
      "logLikelihood weights or mixes the library's likelihoods, so its observations cannot be simulated. It may only " +
        'add their terms, or mask them. For weights that count rows, repeat the rows.',
    );
}

/** Another seed, whose streams have nothing to do with those of the first. */
const seedAfter = (seed: number): number => Math.floor(randomStream(seed)() * 2 ** 31);

/** With θ drawn from its distribution given the data. */
export async function statesGivenData(
  parts: ModelParts,
  subject: Optimum | Fit,
  { draws, seed, signal }: Drawing,
): Promise<State[]> {
  if (Fit.contentsOf(subject)) return statesOf(parts, subject, true, { draws, seed, signal });
  const mode = await solveOptimum(parts, subject as Optimum, signal);
  const latent = await summariseLatent(parts, [mode], { draws, seed, signal });
  return (latent.draws ?? []).map((theta) => ({ hyper: mode.hyper, theta }));
}

const MOST_TRIES = 10_000;

/** By rejection. A tail that is never hit is so steep that nearly all of it lies at the bound. */
function completedValue({ y, side, upper, weight }: Observation, draw: () => number): number {
  if (weight === 0) return NaN;
  const end = side === BETWEEN ? upper : Infinity;
  for (let tries = 0; side !== 0 && tries < MOST_TRIES; tries++) {
    const value = draw();
    if (side * (value - y) > 0 && value <= end) return value;
  }
  return y;
}

/** A censored outcome is drawn given all the data, so that if the model is right the whole is a data set from it. */
async function completedData(
  parts: ModelParts,
  observations: Observations,
  subject: Optimum | Fit,
  { seed, signal }: Drawing,
): Promise<number[]> {
  if (observations.rows.every(({ side }) => side === 0))
    return observations.rows.map(({ y, weight }) => (weight === 0 ? NaN : y));
  const drawing = { draws: 1, seed: seedAfter(seed), signal };
  const states = await statesGivenData(parts, subject, drawing);
  const values = await sampled(parts, observations, states, {
    ...drawing,
    latent: 'given',
    choose: completedValue,
  });
  return values.map(([value]) => value);
}

function notesOn({ rows }: Observations, { draws, seed }: Drawing): Note[] {
  const text = `The data are set beside ${draws} simulations of them, each with new latent values, from seed ${seed}.`;
  const notes = [noteOf('observations-simulated', text)];
  const masked = rows.filter(({ weight }) => weight === 0).length;
  if (masked > 0)
    notes.push(
      noteOf('observations-left-out', `The likelihood masks ${masked} of the rows, which are left out.`),
    );
  const censored = rows.filter(({ side, weight }) => side !== 0 && weight !== 0).length;
  if (censored > 0)
    notes.push(
      noteOf(
        'censored-imputed',
        `${censored} of the outcomes are censored. Each is replaced by a draw from beyond its limit, given the data, ` +
          'so beyond the limits the model is compared with itself.',
      ),
    );
  return notes;
}

/** For each observation, its value in each data set, with new latent values. A masked one has NaN, unless `withMasked`. */
export async function newDataSets(
  parts: ModelParts,
  observations: Observations,
  subject: Optimum | Fit,
  options: Watching & Pick<Drawing, 'draws' | 'seed'> & { readonly withMasked?: boolean },
): Promise<Float64Array[]> {
  checkSimulable(observations);
  const drawing = { ...options, signal: untilDisposed(parts, options.signal) };
  const states = await statesOf(parts, subject, heldIn(parts.problem).length > 0, drawing);
  const isDrawn = ({ weight, isUnclaimed }: Observation): boolean =>
    weight !== 0 || (options.withMasked === true && !isUnclaimed);
  const choose = (row: Observation, draw: () => number): number => (isDrawn(row) ? draw() : NaN);
  return sampled(parts, observations, states, { ...drawing, latent: 'new', choose });
}

export async function replicatesOf(
  parts: ModelParts,
  observations: Observations,
  subject: Optimum | Fit,
  drawing: Drawing,
): Promise<Replicates> {
  return {
    observations,
    simulated: await newDataSets(parts, observations, subject, drawing),
    completed: await completedData(parts, observations, subject, drawing),
    notes: notesOn(observations, drawing),
  };
}
