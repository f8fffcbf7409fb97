/** Estimates and errors of any function of the latent values and the hyperparameters. */
import type { Tensor } from '@tensorflow/tfjs';
import { normalQuantile } from '../support/normal.js';
import { moved } from '../algorithms/vectors.js';
import { readData } from '../model/spec/data.js';
import { Derived, type Definition } from '../model/prediction/derived.js';
import { CompiledModel } from '../model/model.js';
import { NewEffects } from '../model/new-effects.js';
import { withSettings } from '../model/prediction/new-inputs.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { inFloat64, type ModelParts } from '../model/compiled/parts.js';
import { Unfitted } from '../model/spec/unfitted.js';
import type { Data, FieldModel, Fields, HyperSpec, Model, Tensors } from '../model/spec/types.js';
import { toNested, type Nested } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { errorQuoting, withMessage, type Note } from '../support/notes/note.js';
import { pause, type Watching } from '../support/progress.js';
import { randomStream } from '../support/random.js';
import { centralInterval, mean, thinned, variance } from '../support/statistics.js';
import { Fit } from './fit.js';
import { deltaMethod, entry, inUserOrder, standardErrorOf, type Quantities } from './delta-method.js';
import type { Optimum } from './optimum.js';
import { checkSameData, contentsFor } from './subject.js';

export interface DeriveOptions extends Watching {
  /** Takes the place of the function's `d`. θ stays the fitted one. */
  readonly at?: Data;
  /** Of the intervals. 0.95 by default. */
  readonly level?: number;
  /** For a fit: how many of its draws to use, evenly spaced, and the seed for θ. All, and the fit's, by default. */
  readonly hyperDraws?: number;
  readonly seed?: number;
}

/** Each is a number, or nested arrays in the tensor's shape. */
export interface Quantity {
  readonly estimate: Nested;
  /** For a fit, the posterior sd. NaN if the quantity is at a bound, or is not determined by the data. */
  readonly standardError: Nested;
  readonly lower: Nested;
  readonly upper: Nested;
}

/** `notes` is there if the quantity reads a `linearPredictor` at rows that call for one, such as a new group's. */
type NotedQuantity = Quantity & { readonly notes?: Note[]; readonly message?: string };

type Columns = Record<keyof Quantity, Float64Array>;

/** What is asked of the function. */
type Evaluator = Pick<Derived, 'outputs' | 'readsTheta' | 'valuesAt' | 'variancesAt'>;

/** Apart from the streams of a fit and of its draws of θ. */
const NEW_GROUPS_STREAM = 2 ** 29;

/** For an optimum: new groups' effects are 0 in the values, and add to the variances. */
const withVarianceOf = (added: NewEffects, derived: Derived, parts: ModelParts): Evaluator => ({
  outputs: derived.outputs,
  readsTheta: derived.readsTheta,
  valuesAt: (points) => derived.valuesAt(points),
  async variancesAt(mode) {
    const ofTheta = await derived.variancesAt(mode);
    const ofNewGroups = await added.variancesAt(...inUserOrder(parts, mode));
    return ofTheta.map((variances, i) => moved(variances, 1, ofNewGroups[i]));
  },
});

/** For a fit: each draw has its own effects of the new groups. */
const withDrawsOf = (added: NewEffects, derived: Derived, seed: number): Evaluator => ({
  outputs: derived.outputs,
  readsTheta: derived.readsTheta,
  valuesAt: (points) => added.drawsAt(points, randomStream(seed, NEW_GROUPS_STREAM)),
  variancesAt: (mode) => derived.variancesAt(mode),
});

/** `parts` must be on `float64`. */
export async function atOptimum(
  parts: ModelParts,
  derived: Evaluator,
  optimum: Optimum,
  options: DeriveOptions,
): Promise<Columns[]> {
  const { level = 0.95 } = options;
  const quantities: Quantities = {
    needs: derived.readsTheta ? 'mode' : 'nothing',
    pairs: derived.outputs.map((_, i) => [i, i]),
    valuesAt: (modes) => derived.valuesAt(modes.map((mode) => inUserOrder(parts, mode))),
    covariancesAt: (mode) => derived.variancesAt(mode),
  };
  const { estimates, covariances, drifts } = await deltaMethod(parts, optimum, quantities, 'derive', options);
  const z = normalQuantile((1 + level) / 2);
  return estimates.map((estimate, i) => {
    const standardError = estimate.map((_, j) => standardErrorOf(covariances[i][j], entry(drifts[i], j)));
    return {
      estimate,
      standardError,
      lower: moved(estimate, -z, standardError),
      upper: moved(estimate, z, standardError),
    };
  });
}

/** By default, no more draws are used than keep this many numbers in memory, unless that is under the second. */
const MOST_NUMBERS = 2 ** 25;
const FEWEST_DRAWS = 400;

export const drawsThatFit = (width: number): number =>
  Math.max(FEWEST_DRAWS, Math.floor(MOST_NUMBERS / width));

/** For each of the draws that are used: the hyperparameters, and each output's elements. */
export async function valuesOverDraws(
  parts: ModelParts,
  derived: Evaluator,
  fit: Fit,
  options: DeriveOptions,
): Promise<{ hyper: Float64Array; values: Float64Array[] }[]> {
  if (derived.readsTheta) checkSameData(parts, fit);
  const { chains } = contentsFor(parts, fit);
  const { latentSize } = parts.problem;
  const width = derived.outputs.reduce((total, { size }) => total + size, latentSize);
  const { seed = fit.seed, signal, onProgress } = options;
  const { hyperDraws = drawsThatFit(width) } = options;
  const kept = thinned(chains.flat(), hyperDraws);
  const latent = derived.readsTheta
    ? await fit.latent({ hyperDraws: kept.length, draws: kept.length, seed, signal, onProgress })
    : undefined;
  if (latent?.message) throw errorQuoting(`The solver failed (${latent.status}).`, latent.notes);
  const unread = new Float64Array(latentSize);
  const rows = await derived.valuesAt(
    kept.map(({ hyper }, i) => [latent?.draws?.[i] ?? unread, hyper] as const),
  );
  return kept.map(({ hyper }, i) => ({ hyper, values: rows[i] }));
}

async function overDraws(
  parts: ModelParts,
  derived: Evaluator,
  fit: Fit,
  options: DeriveOptions,
): Promise<Columns[]> {
  const { level = 0.95, signal } = options;
  const rows = await valuesOverDraws(parts, derived, fit, options);
  const columns: Columns[] = [];
  for (const [i, { size }] of derived.outputs.entries()) {
    const estimate = new Float64Array(size);
    const standardError = new Float64Array(size);
    const lower = new Float64Array(size);
    const upper = new Float64Array(size);
    for (let j = 0; j < size; j++) {
      const paused = pause();
      if (paused) await paused;
      signal?.throwIfAborted();
      const draws = Float64Array.from(rows, ({ values }) => values[i][j]);
      const interval = centralInterval(draws, level);
      estimate[j] = mean(draws);
      standardError[j] = Math.sqrt(variance(draws));
      lower[j] = interval.lower;
      upper[j] = interval.upper;
    }
    columns.push({ estimate, standardError, lower, upper });
  }
  return columns;
}

function columnsOf(
  parts: ModelParts,
  subject: Optimum | Fit,
  derived: Derived,
  added: NewEffects | undefined,
  options: DeriveOptions,
): Promise<Columns[]> {
  if (Fit.contentsOf(subject)) {
    const fit = subject as Fit;
    const evaluator = added ? withDrawsOf(added, derived, options.seed ?? fit.seed) : derived;
    return overDraws(parts, evaluator, fit, options);
  }
  return inFloat64(parts, (twin) =>
    atOptimum(twin, added ? withVarianceOf(added, derived, twin) : derived, subject as Optimum, options),
  );
}

/**
 * For an optimum, the value at the mode with a delta-method error and a Wald interval, as TMB's `sdreport` gives. For
 * a fit, the posterior mean, sd and quantiles, with each draw of θ beside its own draw of h.
 */
export function derive<H extends HyperSpec, F extends Fields, Names extends string>(
  model: FieldModel<H, Data, F>,
  subject: Optimum<H> | Fit,
  define: (theta: Tensors<F>, h: Tensors<H>, d: Record<string, Tensor>) => Record<Names, Tensor>,
  options?: DeriveOptions,
): Promise<Record<Names, NotedQuantity>>;
export function derive<H extends HyperSpec, Names extends string>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  define: (theta: Tensor, h: Tensors<H>, d: Record<string, Tensor>) => Record<Names, Tensor>,
  options?: DeriveOptions,
): Promise<Record<Names, NotedQuantity>>;
export async function derive(
  model: unknown,
  subject: Optimum | Fit,
  define: unknown,
  options: DeriveOptions = {},
): Promise<Record<string, Quantity>> {
  const parts = CompiledModel.partsOf(model);
  check.callable("derive's third argument", define);
  check.checkOptions('options', options, {
    at: check.checkObject,
    level: check.probability,
    hyperDraws: check.wholeFrom(2),
    seed: check.seed,
    ...check.WATCHING,
  });
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const at = options.at ? withSettings(await readData('options.at', options.at), parts.data) : parts.data;
  const unfitted = new Unfitted();
  const derived = unfitted.during(() => new Derived(parts, define as Definition, at, signal));
  try {
    const added = unfitted.isEmpty
      ? undefined
      : new NewEffects(parts, define as Definition, at, unfitted, signal);
    const columns = await columnsOf(parts, subject, derived, added, { ...options, signal });
    signal.throwIfAborted();
    const quantities = derived.outputs.map(({ name, shape }, i) => {
      const numbers = Object.entries(columns[i]).map(
        ([key, values]) => [key, toNested(values, shape)] as const,
      );
      const notes = added?.notesOn(i) ?? [];
      return [name, { ...Object.fromEntries(numbers), ...(notes.length > 0 && withMessage(notes)) }];
    });
    return Object.fromEntries(quantities) as Record<string, Quantity>;
  } finally {
    derived.dispose();
  }
}
