/** `predict` for any model. One that was written by hand is predicted through the library's likelihoods that it calls. */
import type { Tensor } from '@tensorflow/tfjs';
import { derive, type Quantity } from '../fit/derive.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { checkSameData } from '../fit/subject.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { isWrittenByHand, notMadeBy } from '../model/spec/origin.js';
import type { HyperSpec, Model } from '../model/spec/types.js';
import { circularOutcome } from '../refits/simulation/mechanism.js';
import {
  predict as predictDescribed,
  PREDICT_CHECKS,
  type Prediction,
  type PredictOptions,
} from '../regression/prediction/predict.js';
import { ofDraws, UNKNOWN, type Estimate } from '../regression/prediction/scales.js';
import type { Named } from '../regression/terms/term.js';
import * as check from '../support/checks.js';
import { normalQuantile } from '../support/normal.js';
import { noteOf, withMessage, type Note } from '../support/notes/note.js';
import { predictor } from './fitted.js';
import { centreOf } from '../library/likelihoods/means.js';
import { observationsFor, type Observations } from './observations.js';
import { statesGivenData } from './replicates.js';
import { sampled } from './sampler.js';

type Settings = PredictOptions &
  Required<Pick<PredictOptions, 'scale' | 'level' | 'draws' | 'seed' | 'signal'>>;

/** At an optimum, the interval of a mean is made where the mean has no bounds, and carried back. */
async function ofMeans(
  model: Model,
  observations: Observations,
  subject: Optimum | Fit,
  { scale, population, level, hyperDraws, seed, signal, onProgress }: Settings,
): Promise<Estimate[]> {
  const isLink = scale === 'link';
  const predicted = predictor(CompiledModel.partsOf(model), observations, { population, isLink });
  const define = (theta: Tensor, h: Named, d: Named) => ({ value: predicted(theta, h, d) });
  const { value } = await derive(model, subject, define, { level, hyperDraws, seed, signal, onProgress });
  const { estimate, standardError, lower, upper } = value as Record<keyof Quantity, number[]>;
  const z = normalQuantile((1 + level) / 2);
  return observations.rows.map(({ call }, row) => {
    const mean = estimate[row];
    const sd = standardError[row];
    if (isLink || sd === 0 || Fit.contentsOf(subject))
      return { mean, sd, lower: lower[row], upper: upper[row] };
    const { link } = centreOf(observations.calls[call]);
    const f = link.apply(mean);
    const reach = (z * sd) / link.slope(f);
    return { mean, sd, lower: link.invert(f - reach), upper: link.invert(f + reach) };
  });
}

async function ofNewObservations(
  parts: ModelParts,
  observations: Observations,
  subject: Optimum | Fit,
  { population, level, draws, hyperDraws = 1000, seed, signal, onProgress }: Settings,
): Promise<Estimate[]> {
  observations.calls.forEach(centreOf);
  if (observations.isCircular) throw circularOutcome();
  const count = Fit.contentsOf(subject) ? hyperDraws : draws;
  const states = await statesGivenData(parts, subject, { draws: count, seed, signal });
  const simulated = await sampled(parts, observations, states, {
    draws,
    seed,
    signal,
    onProgress,
    latent: population ? 'population' : 'given',
    choose: (_, draw) => draw(),
  });
  return simulated.map((values) => ofDraws(values, level));
}

const NOT_THE_EXPONENTIAL = [
  'logNormal',
  'weibullLog',
  'truncatedPoisson',
  'truncatedNegativeBinomial',
  'hurdlePoisson',
  'hurdleNegativeBinomial',
];

function notesOn(
  { calls, outcomes, hasOtherTerms }: Observations,
  isFit: boolean,
  settings: Settings,
): Note[] {
  const { scale, population } = settings;
  const names = [...new Set(calls.map(({ name }) => name))];
  const shifted = scale === 'response' ? names.filter((name) => NOT_THE_EXPONENTIAL.includes(name)) : [];
  const texts = shifted.map(
    (name) =>
      `The prediction is the mean of the ${name} distribution, and not the exponential of its first parameter.`,
  );
  if (scale === 'observation' && !isFit)
    texts.push('The new observations are simulated with the hyperparameters taken as known.');
  if (outcomes.length > 1)
    texts.push(`The model has ${outcomes.length} outcomes, whose predictions follow one another.`);
  const notes = texts.map((text) => noteOf('predicted-scale', text));
  if (population)
    notes.push(
      noteOf(
        'terms-left-out',
        'The prediction is for the population, with the latent values at their prior mean.',
      ),
    );
  if (hasOtherTerms)
    notes.push(
      noteOf(
        'other-terms',
        "The predictions leave out the terms that are not the library's likelihoods of data.",
      ),
    );
  return notes;
}

const noteOnUnclaimed = (count: number): Note =>
  noteOf(
    'endpoint-unknown',
    `${count} of the rows have no prediction, as several likelihoods mask them and any might be theirs. To predict ` +
      "them, make one call, and pick each row's parameters by `where`.",
  );

async function predictWritten(
  model: Model,
  subject: Optimum | Fit,
  options: PredictOptions,
): Promise<Prediction & { readonly notes: Note[] }> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, PREDICT_CHECKS);
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const observations = observationsFor('predict', parts);
  const fit = Fit.contentsOf(subject) && (subject as Fit);
  if (fit) checkSameData(parts, fit);
  const { scale = 'response', level = 0.95, draws = 4000, seed = fit?.seed ?? 1 } = options;
  const settings = { ...options, scale, level, draws, seed, signal };
  const found =
    scale === 'observation'
      ? await ofNewObservations(parts, observations, subject, settings)
      : await ofMeans(model, observations, subject, settings);
  const estimates = found.map((estimate, row) => (observations.rows[row].isUnclaimed ? UNKNOWN : estimate));
  const notes = notesOn(observations, Boolean(fit), settings);
  notes.push(...subject.notes.filter(({ code }) => code === 'estimates-held'));
  const unclaimed = observations.rows.filter(({ isUnclaimed }) => isUnclaimed).length;
  if (unclaimed > 0) notes.push(noteOnUnclaimed(unclaimed));
  const undetermined = estimates.filter(({ sd }) => Number.isNaN(sd)).length - unclaimed;
  if (undetermined > 0)
    notes.push(
      noteOf(
        'no-interval',
        `${undetermined} of the rows have no interval, as the data do not determine them.`,
      ),
    );
  const column = (key: keyof Estimate): number[] => estimates.map((estimate) => estimate[key]);
  return {
    mean: column('mean'),
    sd: column('sd'),
    lower: column('lower'),
    upper: column('upper'),
    ...withMessage(notes),
  };
}

/** A model that was written by hand has a prediction for each observation of its own. For other data, see `carryOver`. */
export async function predict<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: PredictOptions = {},
): Promise<Prediction & { readonly notes: Note[] }> {
  const { spec } = CompiledModel.partsOf(model);
  check.checkObject('options', options);
  if (!isWrittenByHand(spec)) return predictDescribed(model, subject, options);
  if (options.at !== undefined)
    throw notMadeBy('regression() or gaussianProcess()', 'With `at`, predict', spec);
  return predictWritten(model, subject, options);
}
