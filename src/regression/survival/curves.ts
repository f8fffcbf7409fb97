/** Survival curves and quantiles of the time to an event, with intervals. */
import type { DeriveOptions } from '../../fit/derive.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import type { Link } from '../../library/links.js';
import { inFloat64, type ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import { untilDisposed } from '../../model/prediction/until-disposed.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { normalQuantile } from '../../support/normal.js';
import { noteOf, withMessage, type Note } from '../../support/notes/note.js';
import { printingAs } from '../../support/printing.js';
import { pause } from '../../support/progress.js';
import { doubtsAbout } from '../analysis/subject.js';
import { formulasOf } from '../formula-model.js';
import { SLOT } from '../outcome.js';
import { normalApproximation, posteriorDraws } from '../prediction/parameters.js';
import { PREDICT_CHECKS, type PredictOptions } from '../prediction/predict.js';
import * as scales from '../prediction/scales.js';
import { targetRows, type TargetRows } from '../prediction/target-rows.js';
import { isRandomByGroup } from '../terms/term.js';
import { lifetimeOf, type Lifetime } from './lifetimes.js';
import { tablesOfSurvival, type Estimated, type Survival } from './results.js';
import { labelsAt } from './row-labels.js';
import { checkTimes, listWhere, notesOnFollowUp } from './times.js';

export interface SurvivalOptions extends Omit<PredictOptions, 'scale' | 'draws'> {
  /** At which to give the chance of no event so far. None by default. */
  readonly times?: ArrayLike<number>;
  /** The shares that have had the event, for which to give the time. `[0.5]` by default, which is the median. */
  readonly quantiles?: ArrayLike<number>;
}

/** A function of the outcome's parameters u, on a scale with no bounds, and the way back from that scale. */
interface Quantity {
  readonly linked: (u: Float64Array) => number;
  readonly link: Link;
}

type Estimator = (row: number) => (quantity: Quantity) => scales.Estimate;

const scaleIn = (u: Float64Array, { power }: Lifetime): number => Math.exp(power * u[SLOT.dispersion]);

function survivalAt(time: number, lifetime: Lifetime): Quantity {
  const transformed = lifetime.transform.apply(time);
  return { linked: (u) => (transformed - u[SLOT.f]) / scaleIn(u, lifetime), link: lifetime.survival };
}

function quantileAt(probability: number, lifetime: Lifetime): Quantity {
  const z = lifetime.survival.apply(1 - probability);
  return { linked: (u) => u[SLOT.f] + scaleIn(u, lifetime) * z, link: lifetime.transform };
}

async function estimatorOf(
  parts: ModelParts,
  rows: TargetRows,
  subject: Optimum | Fit,
  options: Omit<DeriveOptions, 'at'> & { readonly level: number },
): Promise<Estimator> {
  const { level } = options;
  if (Fit.contentsOf(subject)) {
    const drawsAt = await posteriorDraws(parts, rows, subject as Fit, options);
    return (row) => {
      const draws = drawsAt(row);
      return ({ linked, link }) =>
        scales.ofDraws(
          Float64Array.from(draws, (u) => link.invert(linked(u))),
          level,
        );
    };
  }
  const z = normalQuantile((1 + level) / 2);
  const gaussianAt = await inFloat64(parts, (twin) =>
    normalApproximation(twin, rows, subject as Optimum, options),
  );
  return (row) => {
    const gaussian = gaussianAt(row);
    return (quantity) => scales.responseAround(gaussian, z, quantity);
  };
}

function notesOnGroups({ spec }: ModelParts, { newGroups }: TargetRows, isPosterior: boolean): Note[] {
  const predictors = [...(formulasOf(spec)?.predictors.values() ?? [])];
  if (!predictors.some(({ terms }) => terms.some(isRandomByGroup))) return [];
  const ofNew = isPosterior
    ? ' For a new group, the estimates are means over its possible effects.'
    : ' For a new group, the estimates are at effects of 0.';
  const text =
    "The results are conditional on a group's effects, and are not those of all the groups pooled." +
    (newGroups.length > 0 ? ofNew : '');
  return [noteOf('conditional-on-groups', text)];
}

const ALL_SURVIVE: scales.Estimate = { mean: 1, sd: 0, lower: 1, upper: 1 };

const estimated = ({ mean, sd, lower, upper }: scales.Estimate): Estimated => ({
  estimate: mean,
  standardError: sd,
  lower,
  upper,
});

const OPTION_CHECKS: Record<keyof SurvivalOptions, check.Check> = {
  at: PREDICT_CHECKS.at,
  times: checkTimes,
  quantiles: listWhere('numbers between 0 and 1', (p) => p > 0 && p < 1),
  population: check.boolean,
  level: check.probability,
  hyperDraws: PREDICT_CHECKS.hyperDraws,
  seed: check.seed,
  ...check.WATCHING,
};

const MOST_RESULTS = 2_000_000;

/** For each row: the chance of no event by each of `times`, and the median or other `quantiles` of the time to the event. */
export async function survival<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: SurvivalOptions = {},
): Promise<Survival> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, OPTION_CHECKS);
  const { at, population, level = 0.95, hyperDraws, seed, onProgress } = options;
  const times = Array.from(options.times ?? []);
  const probabilities = Array.from(options.quantiles ?? [0.5]);
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const rows = await targetRows(parts, 'survival', { at, population, isLink: false, isByRow: true });
  const lifetime = lifetimeOf(rows.outcome, 'Survival curves');
  const size = rows.count * (times.length + probabilities.length);
  if (size > MOST_RESULTS)
    throw new RangeError(`That would be ${size} results, and the limit is ${MOST_RESULTS}.`);
  const working = { level, hyperDraws, seed, signal, onProgress };
  const estimator = await estimatorOf(parts, rows, subject, working);

  const unknown = new Set(rows.unknown);
  const curves: Survival['curves'] = [];
  const quantiles: Survival['quantiles'] = [];
  let undetermined = 0;
  for (let i = 0; i < rows.count; i++) {
    const paused = pause();
    if (paused) await paused;
    signal.throwIfAborted();
    const row = rows.among?.kept[i] ?? i;
    const estimate = unknown.has(i) ? () => scales.UNKNOWN : estimator(i);
    const ofTimes = times.map((time) => {
      const isBeforeAll = !Number.isFinite(lifetime.transform.apply(time));
      return { row, time, ...estimated(isBeforeAll ? ALL_SURVIVE : estimate(survivalAt(time, lifetime))) };
    });
    const ofShares = probabilities.map((probability) => ({
      row,
      probability,
      ...estimated(estimate(quantileAt(probability, lifetime))),
    }));
    for (const point of ofTimes) curves.push(point);
    for (const point of ofShares) quantiles.push(point);
    const lacksError = [...ofTimes, ...ofShares].some(({ standardError }) => Number.isNaN(standardError));
    if (lacksError && !unknown.has(i)) undetermined++;
  }

  const isPosterior = Boolean(Fit.contentsOf(subject));
  const notes = [
    ...rows.notes,
    ...notesOnGroups(parts, rows, isPosterior),
    ...notesOnFollowUp(parts, 'times', times),
    ...notesOnFollowUp(
      parts,
      'quantiles',
      quantiles.map(({ estimate }) => estimate),
    ),
  ];
  if (isPosterior)
    notes.push(noteOf('from-draws', "These are the posterior's means, sds and central intervals."));
  if (undetermined > 0)
    notes.push(
      noteOf(
        'no-interval',
        `${undetermined} of the rows have no interval, as the data do not determine them.`,
      ),
    );
  const result = { curves, quantiles, level, ...withMessage([...notes, ...doubtsAbout(subject)]) };
  const labels = labelsAt(formulasOf(parts.spec), at);
  return printingAs(result, () => tablesOfSurvival(result, labels));
}
