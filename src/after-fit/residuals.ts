/** `residuals` for any model. One that was written by hand is set beside simulations with new latent values. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import type { HyperSpec, Model } from '../model/spec/types.js';
import {
  residuals as residualsOfDescribed,
  type ResidualOptions,
  type Residuals,
} from '../regression/prediction/residuals.js';
import * as check from '../support/checks.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { pause } from '../support/progress.js';
import { randomStream, type Random } from '../support/random.js';
import { mean } from '../support/statistics.js';
import { fittedValues, type FittedValues } from './fitted.js';
import { groupsIn, NO_GROUP } from './groups.js';
import { centreOf } from '../library/likelihoods/means.js';
import { npdeOf, rankAmong } from './npde.js';
import { observationsFor, type Observation } from './observations.js';
import { replicatesOf, USUAL_DRAWS, type Replicates } from './replicates.js';

/** With fewer simulations than this for each observation of a group, their covariance is mostly noise. */
const DRAWS_PER_ROW = 5;

/** The rows of each independent group, in order. A row that reads no latent value is a group by itself. */
function rowsByGroup(ofRow: readonly number[], rows: readonly number[]): number[][] {
  const groups = new Map<number, number[]>();
  for (const row of rows) {
    const key = ofRow[row] === NO_GROUP ? -1 - row : ofRow[row];
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(row);
  }
  return [...groups.values()];
}

async function decorrelated(
  parts: ModelParts,
  { observations, completed, simulated }: Replicates,
  random: Random,
  signal: AbortSignal,
): Promise<{ npde: number[]; notes: Note[] }> {
  const { rows, calls } = observations;
  const counted = [...rows.keys()].filter((row) => rows[row].weight !== 0);
  const continuous = counted.filter((row) => !centreOf(calls[rows[row].call]).isDiscrete);
  const most = Math.floor(simulated[0].length / DRAWS_PER_ROW);
  const npde = rows.map(() => NaN);
  const notes: Note[] = [];
  if (continuous.length < counted.length)
    notes.push(
      noteOf('no-npde', 'Counts and categories cannot be decorrelated, so they have a quantile and no NPDE.'),
    );
  let tooMany = 0;
  for (const group of rowsByGroup(groupsIn(parts, observations).ofRow, continuous)) {
    await pause();
    signal.throwIfAborted();
    if (group.length > most) {
      tooMany = Math.max(tooMany, group.length);
      continue;
    }
    const observed = group.map((row) => completed[row]);
    const own = group.map((row) => simulated[row]);
    npdeOf(observed, own, random).forEach((value, i) => (npde[group[i]] = value));
  }
  if (tooMany > 0)
    notes.push(
      noteOf(
        'no-npde',
        `A group of over ${most} observations that share latent values has no NPDE. The largest has ${tooMany}, and needs ` +
          `${DRAWS_PER_ROW * tooMany} simulations.`,
      ),
    );
  return { npde, notes };
}

function pearsonOf({ y, trials, side, weight }: Observation, fitted: number, variance: number): number {
  const hasOne = weight !== 0 && side === 0 && variance > 0 && variance < Infinity;
  return hasOne ? (y / trials - fitted) / Math.sqrt(variance) : NaN;
}

export async function residualsAmong(
  parts: ModelParts,
  replicates: Replicates,
  fitted: FittedValues,
  { seed, signal }: { readonly seed: number; readonly signal: AbortSignal },
): Promise<Required<Residuals>> {
  const { observations, completed, simulated } = replicates;
  const { rows } = observations;
  // The simulations have the streams from 1 on.
  const random = randomStream(seed, -1);
  const quantile = rows.map(({ weight, trials }, row) =>
    weight === 0 || trials === 0 ? NaN : rankAmong(completed[row], simulated[row], random),
  );
  const { npde, notes } = await decorrelated(parts, replicates, random, signal);
  return {
    observed: rows.map(({ y, trials, weight }) => (weight === 0 ? NaN : y / trials)),
    fitted: fitted.individual,
    predicted: rows.map(({ trials }, row) => mean(simulated[row]) / trials),
    quantile,
    npde,
    pearson: rows.map((each, row) => pearsonOf(each, fitted.individual[row], fitted.variance[row])),
    notes: [...replicates.notes, ...notes],
  };
}

/**
 * For a formula or a Gaussian process, each row is simulated given all the others, as for INLA's PIT. For a model that
 * was written by hand, whole data sets are simulated, and the residuals are also decorrelated within each subject.
 */
export async function residuals<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: ResidualOptions = {},
): Promise<Residuals> {
  const parts = CompiledModel.partsOf(model);
  if (!isWrittenByHand(parts.spec)) return residualsOfDescribed(model, subject, options);
  check.checkOptions('options', options, { draws: check.wholeFrom(20), seed: check.seed, ...check.WATCHING });
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const observations = observationsFor('residuals', parts);
  const { draws = USUAL_DRAWS, seed = Fit.contentsOf(subject)?.seed ?? 1, onProgress } = options;
  const replicates = await replicatesOf(parts, observations, subject, { draws, seed, signal, onProgress });
  const fitted = await fittedValues(parts, observations, subject, { seed, signal });
  return residualsAmong(parts, replicates, fitted, { seed, signal });
}
