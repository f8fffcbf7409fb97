/** The visual predictive check: the data's quantiles in bins, beside the same quantiles of simulated data. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import type { HyperSpec, Model } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { centralInterval, quantile, sum } from '../support/statistics.js';
import { binned, usualBins } from './bins.js';
import {
  columnNamed,
  endpointColumn,
  labelAt,
  labelled,
  USUAL_NAMES,
  usualColumn,
  varies,
  type Column,
} from './columns.js';
import { correctionFor, CORRECTIONS, type Correction, type Corrector } from './correction.js';
import { fittedValues } from './fitted.js';
import { observationsFor, type Observations } from './observations.js';
import { replicatesOf, USUAL_DRAWS, type Replicates } from './replicates.js';

export interface PredictiveCheckOptions extends Watching {
  /** What to bin: an entry of the model's data, or a number for each observation. The entry `time` by default. */
  readonly along?: string | ArrayLike<number>;
  /** What to split by, given in the same way. The endpoints of an entry `dvid`, or else `cmt`, are kept apart in any case. */
  readonly by?: string | ArrayLike<number | string>;
  /** How many, or their edges. By default there is one for every 12 observations, up to 12. */
  readonly bins?: number | readonly number[];
  /**
   * Corrects each value for its population prediction, so that subjects with other doses and covariates can share a bin.
   * `'proportional'` is the usual kind, and `'additive'` suits data on the log scale. There is none by default.
   */
  readonly correction?: 'proportional' | 'additive';
  /** Of the simulated intervals. 0.95 by default. */
  readonly level?: number;
  /** Data sets to simulate. 1,000 by default. */
  readonly draws?: number;
  /** The fit's by default, or 1 for an optimum. */
  readonly seed?: number;
}

export interface PredictiveCheck {
  /** The name of what was binned. */
  readonly along: string;
  readonly level: number;
  /** If the values were corrected for their predictions. */
  readonly correction?: 'proportional' | 'additive';
  /** Three for each bin of each group: its 5%, 50% and 95% quantiles. */
  readonly quantiles: {
    /** Such as `dvid 2`, or empty if there is only one. */
    readonly group: string;
    /** The least, median and greatest value of `along` in the bin. */
    readonly from: number;
    readonly middle: number;
    readonly to: number;
    /** The bin's observations, and how many of them are censored. */
    readonly count: number;
    readonly censored: number;
    readonly probability: number;
    readonly observed: number;
    /** The median of that quantile over the simulated data sets, and its interval. */
    readonly simulated: number;
    readonly lower: number;
    readonly upper: number;
  }[];
  readonly notes: Note[];
}

export const PROBABILITIES = [0.05, 0.5, 0.95];

/** What the observations are plotted along, and the panel that each belongs to. */
export interface Axes {
  readonly along?: Column;
  readonly groups: readonly string[];
  readonly notes: readonly Note[];
}

function given(option: string, values: ArrayLike<number | string>, count: number): Column {
  if (values.length !== count)
    throw check.misuse(`options.${option}`, `as long as the ${count} observations`, values);
  const cells = Array.from(values);
  if (cells.every(Number.isFinite))
    return { name: option === 'by' ? 'group' : 'x', values: cells as number[] };
  if (option !== 'by' || !cells.every((cell) => typeof cell === 'string'))
    throw new TypeError(
      `options.${option} must hold finite numbers${option === 'by' ? ', or else text' : ''}.`,
    );
  return labelled('group', cells);
}

/** Whether no value of `by` occurs with two endpoints. */
function separates(by: Column, endpoint: Column): boolean {
  const endpoints = new Map(by.values.map((value, row) => [value, endpoint.values[row]]));
  return by.values.every((value, row) => endpoints.get(value) === endpoint.values[row]);
}

export function axesOf(
  parts: ModelParts,
  observations: Observations,
  options: Pick<PredictiveCheckOptions, 'along' | 'by'>,
): Axes {
  const { rows, calls } = observations;
  function chosen(option: 'along' | 'by'): Column | undefined {
    const choice = options[option];
    if (choice === undefined) return undefined;
    return typeof choice === 'string'
      ? columnNamed(parts, observations, choice)
      : given(option, choice, rows.length);
  }
  const along = chosen('along') ?? usualColumn(parts, observations, USUAL_NAMES.along);
  if (along?.levels && options.along !== undefined)
    throw new TypeError(`${along.name} holds labels, which cannot be binned.`);
  const by = chosen('by');
  const found = endpointColumn(parts, observations);
  // Whatever else the observations are split by, two endpoints stay apart.
  const endpoint = found && varies(found) && !(by && separates(by, found)) ? found : undefined;
  const splits = [endpoint, by].filter((column) => column !== undefined).filter(varies);
  const labels = rows.map((_, row) =>
    splits.map((column) => `${column.name} ${labelAt(column, row)}`).join(', '),
  );
  // Two likelihoods are two endpoints, whose values must never share a bin.
  const counted = [...rows.keys()].filter((row) => rows[row].weight !== 0);
  const pairs = new Set(counted.map((row) => `${rows[row].call} ${labels[row]}`));
  const mixesCalls = calls.length > 1 && pairs.size > new Set(counted.map((row) => labels[row])).size;
  const groups = mixesCalls
    ? labels.map((label, row) => `likelihood ${rows[row].call + 1}${label && `, ${label}`}`)
    : labels;
  const notes = endpoint ? [noteOf('bins-chosen', `The observations are split by ${endpoint.name}.`)] : [];
  return { along: along?.levels ? undefined : along, groups, notes };
}

/** The rows that count, by their group, in order of first appearance. */
export function rowsOfGroups({ rows }: Observations, groups: readonly string[]): Map<string, number[]> {
  const byGroup = new Map<string, number[]>();
  rows.forEach(({ weight }, row) => {
    if (weight === 0) return;
    if (!byGroup.has(groups[row])) byGroup.set(groups[row], []);
    byGroup.get(groups[row])?.push(row);
  });
  return byGroup;
}

/** The three quantiles of one bin. */
function quantilesIn(
  { completed, simulated }: Replicates,
  rows: readonly number[],
  level: number,
  correct: Corrector = (value) => value,
) {
  const observed = Float64Array.from(rows, (row) => correct(completed[row], row)).sort();
  const draws = PROBABILITIES.map(() => new Float64Array(simulated[0].length));
  const values = new Float64Array(rows.length);
  for (let draw = 0; draw < draws[0].length; draw++) {
    rows.forEach((row, i) => (values[i] = correct(simulated[row][draw], row)));
    values.sort();
    PROBABILITIES.forEach((probability, j) => (draws[j][draw] = quantile(values, probability)));
  }
  return PROBABILITIES.map((probability, j) => ({
    probability,
    observed: quantile(observed, probability),
    simulated: quantile(draws[j].sort(), 0.5),
    ...centralInterval(draws[j], level),
  }));
}

export function checkAmong(
  replicates: Replicates,
  axes: Axes & { readonly along: Column },
  { bins, level = 0.95 }: Pick<PredictiveCheckOptions, 'bins' | 'level'>,
  correction?: Correction,
): PredictiveCheck {
  const { observations } = replicates;
  const { name, values: x } = axes.along;
  const groups = [...rowsOfGroups(observations, axes.groups)]
    .map(([group, rows]) => [group, rows.filter((row) => correction?.canCorrect(row) ?? true)] as const)
    .filter(([, rows]) => rows.length > 0);
  if (groups.length === 0)
    throw new RangeError('There is nothing to check, as every observation is masked or cannot be corrected.');
  const all = groups.flatMap(([group, rows]) =>
    binned(rows, x, bins ?? usualBins(rows.length)).map((own) => ({ group, rows: own })),
  );
  if (all.length === 0) throw new RangeError(`No value of ${name} lies within the edges of the bins.`);
  const quantiles = all.flatMap(({ group, rows }) => {
    const sorted = rows.map((row) => x[row]);
    const bin = {
      group,
      from: sorted[0],
      middle: quantile(sorted, 0.5),
      to: sorted[sorted.length - 1],
      count: rows.length,
      censored: rows.filter((row) => observations.rows[row].side !== 0).length,
    };
    return quantilesIn(replicates, rows, level, correction?.within(rows)).map((each) => ({
      ...bin,
      ...each,
    }));
  });
  const notes = [...replicates.notes, ...axes.notes, ...(correction?.notes ?? [])];
  if (bins === undefined)
    notes.push(
      noteOf('bins-chosen', `The bins along ${name} have about equal counts, and are cut at gaps in it.`),
    );
  const outside = sum(groups.map(([, rows]) => rows.length)) - sum(all.map(({ rows }) => rows.length));
  if (outside > 0)
    notes.push(noteOf('observations-left-out', `${outside} of the observations lie outside the bins.`));
  return { along: name, level, ...(correction && { correction: correction.kind }), quantiles, notes };
}

const columnChoice = check.satisfying(
  'the name of an entry of the data, or an array',
  (value) => typeof value === 'string' || check.isList(value),
);

const areEdges = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length > 1 &&
  value.every((edge, i) => typeof edge === 'number' && (i === 0 ? !Number.isNaN(edge) : edge > value[i - 1]));

export const binsCheck = check.satisfying(
  'a whole number of at least 1, or two or more increasing edges',
  (value) => areEdges(value) || (Number.isSafeInteger(value) && Number(value) >= 1),
);

/** The numbers of a visual predictive check, for a model that calls the library's likelihoods. `report` draws them. */
export async function predictiveCheck<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: PredictiveCheckOptions = {},
): Promise<PredictiveCheck> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, {
    along: columnChoice,
    by: columnChoice,
    bins: binsCheck,
    correction: check.oneOf(CORRECTIONS),
    level: check.probability,
    draws: check.wholeFrom(20),
    seed: check.seed,
    ...check.WATCHING,
  });
  if (!isWrittenByHand(parts.spec))
    throw new TypeError(
      'predictiveCheck needs a model that was written by hand. For any other, use residuals.',
    );
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const observations = observationsFor('predictiveCheck', parts);
  const { along, ...axes } = axesOf(parts, observations, options);
  if (!along)
    throw new TypeError(
      "The model's data have no time with a number for each observation. Say what to bin, in options.along.",
    );
  const { draws = USUAL_DRAWS, seed = Fit.contentsOf(subject)?.seed ?? 1, onProgress } = options;
  let correction: Correction | undefined;
  if (options.correction) {
    const { population } = await fittedValues(parts, observations, subject, { seed, signal });
    correction = correctionFor(options.correction, observations, population);
  }
  const replicates = await replicatesOf(parts, observations, subject, { draws, seed, signal, onProgress });
  return checkAmong(replicates, { ...axes, along }, options, correction);
}
