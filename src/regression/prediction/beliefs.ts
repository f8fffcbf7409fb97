/** What a fit says about the outcome's parameters u at each row: a Gaussian around an optimum, or draws. */
import type { Tensor } from '@tensorflow/tfjs';
import { moved } from '../../algorithms/vectors.js';
import { directionsOf, inUserOrder, ratesAlong } from '../../fit/delta-method.js';
import { drawsThatFit, valuesOverDraws, type DeriveOptions } from '../../fit/derive.js';
import type { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { contentsFor, solveOptimum } from '../../fit/subject.js';
import { solve, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { Derived } from '../../model/prediction/derived.js';
import { momentsOf } from '../../model/prediction/latent.js';
import type { LatentState } from '../../model/prediction/moments.js';
import type { Dataset } from '../../model/spec/data.js';
import type { Theta } from '../../model/spec/field.js';
import type { Watching } from '../../support/progress.js';
import { normals, randomStream } from '../../support/random.js';
import { thinned } from '../../support/statistics.js';
import { fromValues } from '../../trace/primitives.js';
import type { Named } from '../terms/term.js';
import type { TargetRows } from './target-rows.js';

export interface Gaussian {
  readonly centre: Float64Array;
  /** Row by row. `drift` is the same for the directions that the data do not determine. */
  readonly covariance: Float64Array;
  readonly drift: Float64Array;
}

/** An array with one number, or one for each row. */
export const entry = (values: Float64Array, row: number): number => values[row % values.length];

export async function withDerived<T>(
  parts: ModelParts,
  define: (theta: Theta, h: Named, d: Named) => Tensor[],
  signal: AbortSignal | undefined,
  work: (derived: Derived) => Promise<T>,
): Promise<T> {
  const derived = new Derived(
    parts,
    (theta, h, d) => Object.fromEntries(define(theta, h, d).entries()),
    parts.data,
    signal,
  );
  try {
    return await work(derived);
  } finally {
    derived.dispose();
  }
}

export const meansOf =
  (rows: TargetRows) =>
  (theta: Theta, h: Named): Tensor[] =>
    rows.parameters(theta, h, rows.weights(h)).map(({ mean }) => mean);

/** A Gaussian process at new inputs, under each state. */
async function processAt(
  parts: ModelParts,
  states: readonly LatentState[],
  at: Dataset,
  count: number,
  signal?: AbortSignal,
) {
  const all = states.map(() => ({ mean: new Float64Array(count), variance: new Float64Array(count) }));
  let first = 0;
  for await (const piece of momentsOf(parts, states, {
    at,
    covariance: false,
    draws: 0,
    random: randomStream(0),
    signal,
  })) {
    let [state, length] = [0, 0];
    for await (const { mean, variance } of piece) {
      all[state].mean.set(mean, first);
      all[state++].variance.set(variance, first);
      length = mean.length;
    }
    first += length;
  }
  return all;
}

/** The covariance of two places of u given h, from θ's own and from what is left given θ. */
async function covarianceGiven(
  parts: ModelParts,
  rows: TargetRows,
  mode: Result,
  varying: number[],
  signal?: AbortSignal,
) {
  const point = [inUserOrder(parts, mode)];
  // The weights are worked out once, as every sweep through θ would otherwise repeat that.
  const weights = await withDerived(
    parts,
    (_, h) => [...rows.weights(h), fromValues([0])],
    signal,
    async (derived) => {
      const [values] = derived.outputs.length > 1 ? await derived.valuesAt(point) : [];
      return derived.outputs.slice(0, -1).map(({ shape }, i) => ({ shape, values: values[i] }));
    },
  );
  const pairs = varying.flatMap((a) => varying.filter((b) => b <= a).map((b) => [a, b]));
  const define = (theta: Theta, h: Named): Tensor[] => {
    const u = rows.parameters(
      theta,
      h,
      weights.map(({ values, shape }) => fromValues(values, shape)),
    );
    return [
      ...pairs.map(([a, b]) => (a === b ? u[a].mean : u[a].mean.add(u[b].mean))),
      ...u.map(({ variance }) => variance),
    ];
  };
  const [variances, left] = await withDerived(parts, define, signal, async (derived) => [
    await derived.variancesAt(mode),
    (await derived.valuesAt(point))[0].slice(pairs.length),
  ]);
  if (rows.inputs) left[0] = (await processAt(parts, [mode], rows.inputs, rows.count, signal))[0].variance;
  const ofSum = (a: number, b: number): Float64Array | undefined =>
    variances[pairs.findIndex((pair) => pair[0] === a && pair[1] === b)];
  return (a: number, b: number): Float64Array => {
    const [both, first, second] = [ofSum(a, b), ofSum(a, a), ofSum(b, b)];
    if (a === b) return both?.map((value, row) => value + entry(left[a], row)) ?? left[a];
    return (
      both?.map((value, row) => (value - (first?.[row] ?? 0) - (second?.[row] ?? 0)) / 2) ??
      new Float64Array(1)
    );
  };
}

/** total + x × y, where each has one number or one for each row. */
const withProduct = (total: Float64Array, x: Float64Array, y: Float64Array): Float64Array =>
  new Float64Array(Math.max(total.length, x.length, y.length)).map(
    (_, row) => entry(total, row) + entry(x, row) * entry(y, row),
  );

/** As `derive` does, and TMB's `sdreport`: θ's part given h, plus the delta method through h and the mode. */
export async function aroundOptimum(
  parts: ModelParts,
  rows: TargetRows,
  optimum: Optimum,
  { signal, onProgress }: Watching,
): Promise<(row: number) => Gaussian> {
  const mode = await solveOptimum(parts, optimum, signal);
  const directions = directionsOf(parts, optimum, 'predict');
  return withDerived(parts, meansOf(rows), signal, async (derived) => {
    async function valuesAt(modes: readonly Result[]): Promise<Float64Array[][]> {
      const values = await derived.valuesAt(modes.map((each) => inUserOrder(parts, each)));
      const added = rows.inputs && (await processAt(parts, modes, rows.inputs, rows.count, signal));
      return added ? values.map((u, i) => u.with(0, moved(u[0], 1, added[i].mean))) : values;
    }
    const request = rows.inputs
      ? ({ goal: 'posterior', signal } as const)
      : derived.readsTheta && ({ goal: 'value', mode: true, signal } as const);
    const [centres] = await valuesAt([mode]);
    const places = [...centres.keys()];
    const given = await covarianceGiven(
      parts,
      rows,
      mode,
      places.filter((a) => derived.outputs[a].readsTheta),
      signal,
    );
    const triangle = (of: typeof given): Float64Array[][] =>
      places.map((a) => places.slice(0, a + 1).map((b) => of(a, b)));
    let [covariances, drifts] = [triangle(given), triangle(() => new Float64Array(1))];
    for (const [k, { vector, isFlat }] of directions.entries()) {
      const rates = await ratesAlong(parts, mode, vector, valuesAt, request);
      const added = (sums: Float64Array[][]) =>
        triangle((a, b) => withProduct(sums[a][b], rates[a], rates[b]));
      [covariances, drifts] = isFlat ? [covariances, added(drifts)] : [added(covariances), drifts];
      onProgress?.({ completed: k + 1, total: directions.length });
    }
    const q = places.length;
    const square = (sums: Float64Array[][], row: number): Float64Array =>
      new Float64Array(q * q).map((_, at) => {
        const [a, b] = [Math.floor(at / q), at % q];
        return entry(sums[Math.max(a, b)][Math.min(a, b)], row);
      });
    return (row) => ({
      centre: new Float64Array(q).map((_, a) => entry(centres[a], row)),
      covariance: square(covariances, row),
      drift: square(drifts, row),
    });
  });
}

/** Each draw of h takes a solve, so no more than these are used by default. */
const USUAL_DRAWS = 1000;

/** The model solved at some of a fit's draws, evenly spaced. */
export async function solveDraws(
  parts: ModelParts,
  fit: Fit,
  count: number,
  watching: Watching,
): Promise<Result[]> {
  const points = thinned(contentsFor(parts, fit).chains.flat(), count).map(({ hyper }) => hyper);
  const results = await solve(parts, points, [], { goal: 'posterior', ...watching });
  const failed = results.find(({ status }) => status !== 'converged');
  if (failed) throw new Error(`The solver failed (${failed.status}) at one of the draws. ${failed.message}`);
  return results;
}

export async function overDraws(
  parts: ModelParts,
  rows: TargetRows,
  fit: Fit,
  options: DeriveOptions,
): Promise<(row: number) => Float64Array[]> {
  const { seed = fit.seed, signal, onProgress } = options;
  const { hyperDraws = Math.min(USUAL_DRAWS, drawsThatFit(2 * rows.count + parts.problem.latentSize)) } =
    options;
  const define = (theta: Theta, h: Named): Tensor[] =>
    rows.parameters(theta, h, rows.weights(h)).flatMap(({ mean, variance }) => [mean, variance]);
  const draws = await withDerived(parts, define, signal, (derived) =>
    valuesOverDraws(parts, derived, fit, { ...options, hyperDraws }),
  );
  if (rows.inputs) {
    const states =
      fit.method === 'joint'
        ? thinned(contentsFor(parts, fit).chains.flat(), hyperDraws).map(({ hyper, theta }) => ({
            hyper,
            mode: theta as Float64Array,
          }))
        : await solveDraws(parts, fit, hyperDraws, { signal, onProgress });
    for (const [i, { mean, variance }] of (
      await processAt(parts, states, rows.inputs, rows.count, signal)
    ).entries())
      draws[i].values.splice(0, 2, moved(draws[i].values[0], 1, mean), variance);
  }
  // Rows share their noise, so that a curve is smooth. Each is summarised alone.
  const q = draws[0].values.length / 2;
  const z = normals(randomStream(seed, 1), draws.length * q);
  return (row) =>
    draws.map(({ values }, i) =>
      new Float64Array(q).map(
        (_, a) => entry(values[2 * a], row) + Math.sqrt(entry(values[2 * a + 1], row)) * z[i * q + a],
      ),
    );
}
