/** Predictions of a regression or a Gaussian process, with intervals that allow for the hyperparameters' uncertainty. */
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import type { Cell } from '../../formula/columns.js';
import { inFloat64, type ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import type { Data, HyperSpec, Model } from '../../model/spec/types.js';
import { zeroRows } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { normalQuantile } from '../../support/normal.js';
import { pause, type Watching } from '../../support/progress.js';
import { randomStream } from '../../support/random.js';
import { mean } from '../../support/statistics.js';
import { SLOT } from '../outcome.js';
import { aroundOptimum, overDraws } from './beliefs.js';
import * as scales from './scales.js';
import { targetRows, type TargetRows } from './target-rows.js';

export interface PredictOptions extends Watching {
  /** New rows: the formula's columns, or `x` for a Gaussian process. The data's own by default. */
  readonly at?: Readonly<Record<string, Cell | ArrayLike<Cell> | Data[string]>>;
  /** The linear predictor, the outcome's mean (the default), or a new observation. */
  readonly scale?: 'link' | 'response' | 'observation';
  /** Leaves out the terms that differ by group. Otherwise a label that the fit did not have is a new group. */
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
  /** For an ordered outcome, except on the link scale: the labels, and each row's probability of each. */
  readonly categories?: string[];
  readonly probabilities?: number[][];
  /** Names any new groups, and any rows with no prediction. */
  readonly message?: string;
}

/** A row's estimate, and the draws of u that its probabilities are averaged over. */
type RowSummary = (row: number) => [scales.Estimate, Float64Array[]];

async function summariser(
  parts: ModelParts,
  rows: TargetRows,
  subject: Optimum | Fit,
  options: PredictOptions,
): Promise<RowSummary> {
  const { scale = 'response', level = 0.95, draws: count = 4000, hyperDraws, signal, onProgress } = options;
  const isFit = Fit.contentsOf(subject) !== undefined;
  const { seed = isFit ? (subject as Fit).seed : 1 } = options;
  const [{ outcome }, z] = [rows, normalQuantile((1 + level) / 2)];
  const [sizes, random] = [
    scale === 'observation' ? rows.sizes() : [],
    scales.replayable(randomStream(seed, 2)),
  ];
  function observation(row: number, draws: Float64Array[], simulations = count): scales.Estimate {
    random.rewind();
    return scales.observationUnder(draws, outcome, {
      size: sizes[row % sizes.length],
      count: simulations,
      level,
      random,
    });
  }
  if (isFit) {
    const drawsAt = await overDraws(parts, rows, subject as Fit, { hyperDraws, seed, signal, onProgress });
    const value = (u: Float64Array): number => (scale === 'link' ? u[SLOT.f] : outcome.moments(u, 1)[0]);
    return (row) => {
      const draws = drawsAt(row);
      return [
        scale === 'observation'
          ? observation(row, draws)
          : scales.ofDraws(Float64Array.from(draws, value), level),
        draws,
      ];
    };
  }
  const gaussianAt = await inFloat64(parts, (twin) => aroundOptimum(twin, rows, subject as Optimum, options));
  const q = gaussianAt(0).centre.length;
  const [normals, room] =
    scale === 'observation'
      ? [scales.evenNormals(count, q, randomStream(seed, 3)), zeroRows(count, q)]
      : [[], []];
  return (row) => {
    const gaussian = gaussianAt(row);
    const link = scales.linearised(gaussian, z);
    if (scale !== 'observation')
      return [scale === 'link' ? link : scales.responseAround(gaussian, z, outcome), [gaussian.centre]];
    if (Number.isNaN(link.sd)) return [scales.UNKNOWN, [gaussian.centre]];
    if (outcome.name !== 'normal') {
      const draws = scales.drawsFrom(gaussian, normals, room);
      return [observation(row, draws), draws];
    }
    // A normal observation needs no simulation. σ is log-normal, so σ² has mean exp(2m + 2v).
    const at = SLOT.dispersion;
    const sd = Math.sqrt(
      link.sd ** 2 + Math.exp(2 * gaussian.centre[at] + 2 * gaussian.covariance[at * q + at]),
    );
    return [{ mean: link.mean, sd, lower: link.mean - z * sd, upper: link.mean + z * sd }, []];
  };
}

/** With `blank` at the rows of the data that were dropped. */
export function amongAll<T>({ among }: TargetRows, values: T[], blank: T): T[] {
  if (!among || among.total === values.length) return values;
  const all = Array<T>(among.total).fill(blank);
  among.kept.forEach((row, i) => (all[row] = values[i]));
  return all;
}

export async function predict<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: PredictOptions = {},
): Promise<Prediction> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, {
    ...{
      at: check.anything,
      scale: check.oneOf(['link', 'response', 'observation']),
      population: check.boolean,
    },
    ...{
      level: check.probability,
      draws: check.wholeFrom(100),
      hyperDraws: check.wholeFrom(2),
      seed: check.seed,
    },
    ...check.WATCHING,
  });
  parts.approximation.assertUsable(options.signal);
  const isLink = options.scale === 'link';
  const rows = await targetRows(parts, 'predict', { ...options, isLink });
  const summarise = await summariser(parts, rows, subject, options);
  const categories = isLink ? undefined : rows.outcome.categories;
  const [unknown, blank] = [new Set(rows.unknown), categories?.labels.map(() => NaN) ?? []];
  const [estimates, probabilities]: [scales.Estimate[], number[][]] = [[], []];
  for (let row = 0; row < rows.count; row++) {
    const paused = pause();
    if (paused) await paused;
    options.signal?.throwIfAborted();
    const [estimate, draws] = unknown.has(row) ? [scales.UNKNOWN, []] : summarise(row);
    estimates.push(estimate);
    const each = categories && draws.map((u) => categories.probabilities(u));
    if (each) probabilities.push(blank.map((_, j) => mean(each.map((p) => p[j]))));
  }
  const column = (key: keyof scales.Estimate): number[] =>
    amongAll(
      rows,
      estimates.map((estimate) => estimate[key]),
      NaN,
    );
  const undetermined = estimates.filter(({ sd }) => Number.isNaN(sd)).length - unknown.size;
  const message = [
    ...rows.notes,
    ...(undetermined > 0
      ? [`${undetermined} of the rows have no interval, as the data do not determine them.`]
      : []),
  ].join(' ');
  return {
    ...{ mean: column('mean'), sd: column('sd'), lower: column('lower'), upper: column('upper') },
    ...(categories && {
      categories: [...categories.labels],
      probabilities: amongAll(rows, probabilities, blank),
    }),
    ...(message && { message }),
  };
}
