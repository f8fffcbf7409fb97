/** Estimates and errors of any function of the latent values and the hyperparameters. */
import type { Tensor } from '@tensorflow/tfjs';
import { normalQuantile } from '../support/normal.js';
import { moved } from '../algorithms/vectors.js';
import { readData } from '../model/spec/data.js';
import { Derived, type Definition } from '../model/prediction/derived.js';
import { CompiledModel } from '../model/model.js';
import { withSettings } from '../model/prediction/new-inputs.js';
import { inFloat64, solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import type { Data, FieldModel, Fields, HyperSpec, Model, Tensors } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { toNested, type Nested } from '../support/arrays.js';
import * as check from '../support/checks.js';
import type { Watching } from '../support/progress.js';
import { centralInterval, mean, thinned, variance } from '../support/statistics.js';
import { Fit } from './fit.js';
import type { Optimum } from './optimum.js';
import { contentsFor, solveOptimum } from './subject.js';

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

type Columns = Record<keyof Quantity, Float64Array>;

/** The steps of the differences through h, in standard errors. Shorter ones are tried if a bound is in the way. */
const STEPS = [1e-3, 1e-4, 1e-5, 1e-7];

const inUserOrder = ({ problem }: ModelParts, { mode, hyper }: Result): [number[], Float64Array] => [
  problem.positions.map((position) => mode[position]),
  hyper,
];

/** The rate at which each output changes as h moves along a direction, and the mode with it. */
async function ratesAlong(
  parts: ModelParts,
  derived: Derived,
  mode: Result,
  direction: Float64Array,
  signal?: AbortSignal,
): Promise<Float64Array[]> {
  let failure: string | undefined;
  for (const step of STEPS) {
    const points = [step, -step].map((by) => moved(mode.hyper, by, direction));
    const sides = derived.readsTheta
      ? await solve(parts, points, [mode.mode, mode.mode], { goal: 'value', mode: true, signal })
      : points.map((hyper) => ({ ...mode, hyper, message: parts.hyper.fault(hyper) }));
    failure = sides[0].message ?? sides[1].message;
    if (failure) continue;
    const [above, below] = await derived.valuesAt(sides.map((side) => inUserOrder(parts, side)));
    return above.map((values, i) => values.map((value, j) => (value - below[i][j]) / (2 * step)));
  }
  throw new Error(`The solver fails right beside the estimate, so there are no standard errors. ${failure}`);
}

/** TMB's `sdreport`: JAJᵀ for θ given h, plus the delta method through h and the mode's movement with it. */
async function atOptimum(
  parts: ModelParts,
  derived: Derived,
  optimum: Optimum,
  options: DeriveOptions,
): Promise<Columns[]> {
  const { level = 0.95, signal, onProgress } = options;
  const mode = await solveOptimum(parts, optimum, signal);
  const { elements } = new Unconstrained(parts.hyper);
  const { names, root, flat } = optimum.covariance;
  if (names.length !== elements.length)
    throw new TypeError(
      "derive needs the optimum's covariance. Leave `standardErrors: false` out of the call to optimize.",
    );
  const directions = [root, flat].flatMap((rows) =>
    (rows[0] ?? []).map((_, k) => {
      const vector = new Float64Array(parts.hyper.size);
      elements.forEach(({ index }, i) => (vector[index] = rows[i][k]));
      return { vector, isFlat: rows === flat };
    }),
  );

  const [estimates] = await derived.valuesAt([inUserOrder(parts, mode)]);
  const variances = await derived.variancesAt(mode);
  const drifts = variances.map(({ length }) => new Float64Array(length));
  for (const [k, { vector, isFlat }] of directions.entries()) {
    const rates = await ratesAlong(parts, derived, mode, vector, signal);
    (isFlat ? drifts : variances).forEach((sums, i) =>
      rates[i].forEach((rate, j) => (sums[j] += rate * rate)),
    );
    onProgress?.({ completed: k + 1, total: directions.length });
  }
  const z = normalQuantile((1 + level) / 2);
  return estimates.map((estimate, i) => {
    const standardError = variances[i].map((value, j) => (drifts[i][j] > value ? NaN : Math.sqrt(value)));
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

async function overDraws(
  parts: ModelParts,
  derived: Derived,
  fit: Fit,
  options: DeriveOptions,
): Promise<Columns[]> {
  const { chains } = contentsFor(parts, fit);
  const { latentSize } = parts.problem;
  const width = derived.outputs.reduce((total, { size }) => total + size, latentSize);
  const { level = 0.95, seed = fit.seed, signal, onProgress } = options;
  const { hyperDraws = Math.max(FEWEST_DRAWS, Math.floor(MOST_NUMBERS / width)) } = options;
  const kept = thinned(chains.flat(), hyperDraws);
  const latent = derived.readsTheta
    ? await fit.latent({ hyperDraws: kept.length, draws: kept.length, seed, signal, onProgress })
    : undefined;
  if (latent?.message) throw new Error(`The solver failed (${latent.status}). ${latent.message}`);
  const unread = new Float64Array(latentSize);
  const rows = await derived.valuesAt(
    kept.map(({ hyper }, i) => [latent?.draws?.[i] ?? unread, hyper] as const),
  );
  return derived.outputs.map(({ size }, i) => {
    const [estimate, standardError, lower, upper] = [0, 1, 2, 3].map(() => new Float64Array(size));
    for (let j = 0; j < size; j++) {
      const draws = Float64Array.from(rows, (row) => row[i][j]);
      [estimate[j], standardError[j]] = [mean(draws), Math.sqrt(variance(draws))];
      ({ lower: lower[j], upper: upper[j] } = centralInterval(draws, level));
    }
    return { estimate, standardError, lower, upper };
  });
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
): Promise<Record<Names, Quantity>>;
export function derive<H extends HyperSpec, Names extends string>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  define: (theta: Tensor, h: Tensors<H>, d: Record<string, Tensor>) => Record<Names, Tensor>,
  options?: DeriveOptions,
): Promise<Record<Names, Quantity>>;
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
  parts.approximation.assertUsable(options.signal);
  const at = options.at ? withSettings(await readData('options.at', options.at), parts.data) : parts.data;
  const derived = new Derived(parts, define as Definition, at, options.signal);
  try {
    const columns = Fit.contentsOf(subject)
      ? await overDraws(parts, derived, subject as Fit, options)
      : await inFloat64(parts, (twin) => atOptimum(twin, derived, subject as Optimum, options));
    const quantities = derived.outputs.map(({ name, shape }, i) => [
      name,
      Object.fromEntries(Object.entries(columns[i]).map(([key, values]) => [key, toNested(values, shape)])),
    ]);
    return Object.fromEntries(quantities) as Record<string, Quantity>;
  } finally {
    derived.dispose();
  }
}
