/** Predictions of a regression or a Gaussian process, with intervals that allow for the hyperparameters' uncertainty. */
import { entry } from '../../fit/delta-method.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import type { Cell } from '../../formula/columns.js';
import { inFloat64, type ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import { untilDisposed } from '../../model/prediction/until-disposed.js';
import { UNKNOWN_LINK } from '../../model/spec/description.js';
import type { Data, HyperSpec, Model } from '../../model/spec/types.js';
import { zeroRows } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { normalQuantile } from '../../support/normal.js';
import { noteOf, withMessage, type Note } from '../../support/notes/note.js';
import { pause, type Watching } from '../../support/progress.js';
import { randomStream } from '../../support/random.js';
import { listOf } from '../../support/words.js';
import { checkGives, SLOT, type Outcome } from '../outcome.js';
import { categoryScaleOf, type Distribution } from './categories.js';
import { normalApproximation, posteriorDraws, type Gaussian } from './parameters.js';
import * as scales from './scales.js';
import { targetRows, type TargetRows } from './target-rows.js';

export interface PredictOptions extends Watching {
  /** New rows: the formula's columns or an object for each row, or `x` for a Gaussian process. The data's own by default. */
  readonly at?: Readonly<Record<string, Cell | ArrayLike<Cell> | Data[string]>> | readonly object[];
  /** The linear predictor, the outcome's mean (the default), or a new observation. */
  readonly scale?: 'link' | 'response' | 'observation';
  /**
   * Leaves out the terms that differ by group, unless the groups are a fixed factor. Otherwise a label that the fit did
   * not have is a new group. In a model that was written by hand, it puts the latent values at their prior mean.
   */
  readonly population?: boolean;
  /** Of the intervals. 0.95 by default. */
  readonly level?: number;
  /** Simulations for each interval on the observation scale. 4,000 by default. */
  readonly draws?: number;
  /** For a fit: how many of its draws to use, evenly spaced. Up to 1,000 by default. */
  readonly hyperDraws?: number;
  /** The fit's by default, or 1 for an optimum. */
  readonly seed?: number;
}

/** A number for each row. They are NaN at rows that were dropped, and wherever the data do not determine them. */
export interface Prediction {
  readonly mean: number[];
  readonly sd: number[];
  readonly lower: number[];
  readonly upper: number[];
  /** For an ordered or categorical outcome, except on the link scale: the labels, and each row's probability of each. */
  readonly categories?: string[];
  readonly probabilities?: number[][];
  /**
   * Those probabilities with their intervals. A categorical outcome has no mean, so it has these alone. On its link scale
   * they are each later category's log odds against the first.
   */
  readonly byCategory?: CategoryPrediction[];
  /** What was chosen for you, and any new groups or rows with no prediction. */
  readonly notes?: Note[];
  /** The notes that are warnings, in words. */
  readonly message?: string;
}

export interface CategoryPrediction extends Pick<Prediction, 'mean' | 'sd' | 'lower' | 'upper'> {
  readonly category: string;
}

type Scale = NonNullable<PredictOptions['scale']>;

/** The options, with the defaults that do not depend on the rows. */
type Settings = PredictOptions & Required<Pick<PredictOptions, 'scale' | 'level' | 'draws' | 'seed'>>;

/** A row's estimate, and the distribution of u that it came from, if that is known. */
type RowSummary = (row: number) => { estimate: scales.Estimate; u?: Distribution };

/** Summarises a new observation at a row. All rows share their random numbers. */
function simulator(
  rows: TargetRows,
  { draws: count, level, seed }: Settings,
): (row: number, draws: Float64Array[]) => scales.Estimate {
  const sizes = rows.sizes();
  const random = scales.replayable(randomStream(seed, 2));
  return (row, draws) => {
    random.rewind();
    return scales.observationUnder(draws, rows.outcome, { size: entry(sizes, row), count, level, random });
  };
}

async function fromFit(
  parts: ModelParts,
  rows: TargetRows,
  fit: Fit,
  settings: Settings,
): Promise<RowSummary> {
  const { scale, level, hyperDraws, seed, signal, onProgress } = settings;
  const simulate = scale === 'observation' ? simulator(rows, settings) : undefined;
  const drawsAt = await posteriorDraws(parts, rows, fit, { hyperDraws, seed, signal, onProgress });
  const value = (u: Float64Array): number => (scale === 'link' ? u[SLOT.f] : rows.outcome.moments(u, 1)[0]);
  return (row) => {
    const draws = drawsAt(row);
    const estimate = simulate?.(row, draws) ?? scales.ofDraws(Float64Array.from(draws, value), level);
    return { estimate, u: draws };
  };
}

async function fromOptimum(
  parts: ModelParts,
  rows: TargetRows,
  optimum: Optimum,
  settings: Settings,
): Promise<RowSummary> {
  const { scale, level, draws: count, seed } = settings;
  const { outcome } = rows;
  const z = normalQuantile((1 + level) / 2);
  const simulate = scale === 'observation' ? simulator(rows, settings) : undefined;
  const gaussianAt = await inFloat64(parts, (twin) => normalApproximation(twin, rows, optimum, settings));
  const responseAt = (gaussian: Gaussian): scales.Estimate =>
    outcome.link.name === UNKNOWN_LINK
      ? scales.meanAround(gaussian, z, (u) => outcome.moments(u, 1)[0])
      : scales.responseAround(gaussian, z, outcome);
  if (!simulate)
    return (row) => {
      const gaussian = gaussianAt(row);
      const estimate = scale === 'link' ? scales.linearised(gaussian, z) : responseAt(gaussian);
      return { estimate, u: gaussian };
    };
  const q = gaussianAt(0).centre.length;
  const normals = scales.evenNormals(count, q, randomStream(seed, 3));
  const room = zeroRows(count, q);
  const isNormal = outcome.isQuadratic && !outcome.linked;
  return (row) => {
    const gaussian = gaussianAt(row);
    const link = scales.linearised(gaussian, z);
    if (Number.isNaN(link.sd)) return { estimate: scales.UNKNOWN, u: gaussian };
    if (isNormal) return { estimate: scales.normalObservation(gaussian, z) };
    const draws = scales.drawsFrom(gaussian, normals, room);
    return { estimate: simulate(row, draws), u: draws };
  };
}

/** Says what the mean is of, where other tools give something else under the same name. */
function notesOnScale(
  { name, categories, link, linked, isInflated, isHurdle }: Outcome,
  scale: Scale,
): Note[] {
  if (categories?.isNominal) {
    const what = scale === 'link' ? `log odds against ${categories.labels[0]}` : 'probability';
    return [noteOf('predicted-scale', `The categories have no mean. The prediction is each one's ${what}.`)];
  }
  if (scale === 'link') return [];
  if (categories) {
    const scores = categories.labels.map((label, j) => `${label} as ${categories.values[j]}`);
    const isRecoded = categories.labels.some((label, j) => Number(label) !== categories.values[j]);
    const counting = isRecoded ? `, counting ${listOf(scores, 8)}` : '';
    return [noteOf('predicted-scale', `The prediction is the mean category${counting}.`)];
  }
  if (isHurdle && scale === 'response') {
    const text =
      "The prediction is the outcome's mean: the chance of passing the hurdle, times the mean past it.";
    return [noteOf('predicted-scale', text)];
  }
  if (!linked || link.name !== 'log' || isInflated || scale === 'observation') return [];
  const text = `The prediction is the mean of the ${name} distribution, and not the exponential of the linear predictor.`;
  return [noteOf('predicted-scale', text)];
}

/** With `blank` at the rows of the data that were dropped. */
export function amongAll<T>({ among }: TargetRows, values: T[], blank: T): T[] {
  if (!among || among.total === values.length) return values;
  const all = Array<T>(among.total).fill(blank);
  among.kept.forEach((row, i) => (all[row] = values[i]));
  return all;
}

function columnsOf(rows: TargetRows, estimates: scales.Estimate[]): Record<keyof scales.Estimate, number[]> {
  const all = amongAll(rows, estimates, scales.UNKNOWN);
  const column = (key: keyof scales.Estimate): number[] => all.map((estimate) => estimate[key]);
  return { mean: column('mean'), sd: column('sd'), lower: column('lower'), upper: column('upper') };
}

export const PREDICT_CHECKS = {
  at: check.anything,
  scale: check.oneOf(['link', 'response', 'observation']),
  population: check.boolean,
  level: check.probability,
  draws: check.wholeFrom(100),
  hyperDraws: check.wholeFrom(2),
  seed: check.seed,
  ...check.WATCHING,
};

export async function predict<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: PredictOptions = {},
): Promise<Prediction & { readonly notes: Note[] }> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, PREDICT_CHECKS);
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const fit = Fit.contentsOf(subject) && (subject as Fit);
  const { scale = 'response', level = 0.95, draws: count = 4000, seed = fit?.seed ?? 1 } = options;
  const settings = { ...options, scale, level, draws: count, seed, signal };
  const rows = await targetRows(parts, 'predict', {
    ...options,
    isLink: scale === 'link',
    isMean: scale === 'response',
    withWeightless: true,
    isByRow: true,
  });
  if (scale === 'response') checkGives(rows.outcome, 'mean', 'The response scale, unlike the link scale,');
  if (scale === 'observation') checkGives(rows.outcome, 'simulate', 'The observation scale');
  const summarise = fit
    ? await fromFit(parts, rows, fit, settings)
    : await fromOptimum(parts, rows, subject as Optimum, settings);

  const { categories } = rows.outcome;
  const ofCategories = categories && categoryScaleOf(categories, scale === 'link', level);
  const unknown = new Set(rows.unknown);
  const estimates: scales.Estimate[] = [];
  const byRow: scales.Estimate[][] = [];
  for (let row = 0; row < rows.count; row++) {
    const paused = pause();
    if (paused) await paused;
    signal.throwIfAborted();
    const { estimate, u } = unknown.has(row) ? { estimate: scales.UNKNOWN } : summarise(row);
    estimates.push(categories?.isNominal ? scales.UNKNOWN : estimate);
    if (ofCategories) byRow.push(ofCategories.estimatesUnder(u));
  }

  const notes = [...rows.notes, ...notesOnScale(rows.outcome, scale)];
  if (scale === 'observation' && parts.data.has('weights'))
    notes.push(noteOf('predicted-scale', 'The weights count rows, so a new observation is that of one row.'));
  const lacksInterval = ({ sd }: scales.Estimate): boolean => Number.isNaN(sd);
  const undetermined =
    estimates.filter((own, row) => (categories?.isNominal ? byRow[row] : [own]).some(lacksInterval)).length -
    unknown.size;
  if (undetermined > 0)
    notes.push(
      noteOf(
        'no-interval',
        `${undetermined} of the rows have no interval, as the data do not determine them.`,
      ),
    );
  const byCategory = ofCategories?.labels.map((category, j) => {
    const own = byRow.map((each) => each[j]);
    return { category, ...columnsOf(rows, own) };
  });
  const columns = columnsOf(rows, estimates);
  return {
    ...columns,
    ...(byCategory &&
      scale !== 'link' && {
        categories: byCategory.map(({ category }) => category),
        probabilities: columns.mean.map((_, row) => byCategory.map(({ mean }) => mean[row])),
      }),
    ...(byCategory && { byCategory }),
    ...withMessage(notes),
  };
}
