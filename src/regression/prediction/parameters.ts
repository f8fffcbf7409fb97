/** The distribution of the outcome's parameters u at each row: a Gaussian around an optimum, or posterior draws. */
import type { Tensor } from '@tensorflow/tfjs';
import { moved } from '../../algorithms/vectors.js';
import { deltaMethod, entry, inUserOrder, type Pair, type Quantities } from '../../fit/delta-method.js';
import { drawsThatFit, valuesOverDraws, type DeriveOptions } from '../../fit/derive.js';
import type { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { contentsFor } from '../../fit/subject.js';
import { solve, type ModelParts, type Result } from '../../model/compiled/parts.js';
import { Derived } from '../../model/prediction/derived.js';
import type { Theta } from '../../model/spec/field.js';
import type { Dense } from '../../support/arrays.js';
import { errorQuoting } from '../../support/notes/note.js';
import type { Watching } from '../../support/progress.js';
import { normals, randomStream } from '../../support/random.js';
import { thinned } from '../../support/statistics.js';
import { fromValues } from '../../trace/primitives.js';
import type { Named } from '../terms/term.js';
import type { TargetRows } from './target-rows.js';

/** All that is needed of some rows, which may as well be contrasts. */
export type RowParameters = Pick<TargetRows, 'count' | 'weights' | 'parameters' | 'added'>;

export interface Gaussian {
  readonly centre: Float64Array;
  /** Row by row. `drift` is the same for the directions that the data do not determine. */
  readonly covariance: Float64Array;
  readonly drift: Float64Array;
}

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
  (rows: RowParameters) =>
  (theta: Theta, h: Named): Tensor[] =>
    rows.parameters(theta, h, rows.weights(h)).map(({ mean }) => mean);

/** The pairs in a lower triangle, row by row. */
const pairsOf = (places: readonly number[]): Pair[] =>
  places.flatMap((a) => places.filter((b) => b <= a).map((b): Pair => [a, b]));

/** Where `pairsOf` puts two of all the places. */
const pairIndex = (a: number, b: number): number => (a >= b ? (a * (a + 1)) / 2 + b : pairIndex(b, a));

/** They are worked out once, as every sweep through θ would otherwise repeat that. */
function weightsAt(
  parts: ModelParts,
  rows: RowParameters,
  mode: Result,
  signal?: AbortSignal,
): Promise<Dense[]> {
  // A compiled function needs an output.
  const define = (_: Theta, h: Named): Tensor[] => [...rows.weights(h), fromValues([0])];
  return withDerived(parts, define, signal, async (derived) => {
    const [values] = derived.outputs.length > 1 ? await derived.valuesAt([inUserOrder(parts, mode)]) : [];
    return derived.outputs.slice(0, -1).map(({ shape }, i) => ({ shape, values: values[i] }));
  });
}

/** The covariance of two places of u given h, from θ's own and from what is left given θ. Only the `varying` read θ. */
async function conditionalCovariance(
  parts: ModelParts,
  rows: RowParameters,
  mode: Result,
  varying: readonly number[],
  signal?: AbortSignal,
): Promise<(pair: Pair) => Float64Array> {
  const weights = await weightsAt(parts, rows, mode, signal);
  const pairs = pairsOf(varying);
  const define = (theta: Theta, h: Named): Tensor[] => {
    const known = weights.map(({ values, shape }) => fromValues(values, shape));
    const u = rows.parameters(theta, h, known);
    return [
      ...pairs.map(([a, b]) => (a === b ? u[a].mean : u[a].mean.add(u[b].mean))),
      ...u.map(({ variance }) => variance),
    ];
  };
  const { variances, left } = await withDerived(parts, define, signal, async (derived) => ({
    variances: await derived.variancesAt(mode),
    left: (await derived.valuesAt([inUserOrder(parts, mode)]))[0].slice(pairs.length),
  }));
  if (rows.added) left[0] = (await rows.added.under([mode], signal))[0].variance;
  const varianceOf = (a: number, b = a): Float64Array =>
    variances[pairIndex(varying.indexOf(a), varying.indexOf(b))];
  return ([a, b]) => {
    if (!varying.includes(a) || !varying.includes(b)) return a === b ? left[a] : new Float64Array(1);
    if (a === b) return varianceOf(a).map((value, row) => value + entry(left[a], row));
    // Cov(x, y) = (Var(x + y) − Var x − Var y) / 2
    const first = varianceOf(a);
    const second = varianceOf(b);
    return varianceOf(a, b).map((ofSum, row) => (ofSum - first[row] - second[row]) / 2);
  };
}

function quantitiesOf(
  parts: ModelParts,
  rows: RowParameters,
  derived: Derived,
  signal?: AbortSignal,
): Quantities {
  const places = [...derived.outputs.keys()];
  const pairs = pairsOf(places);
  return {
    needs: rows.added?.needs ?? (derived.readsTheta ? 'mode' : 'nothing'),
    pairs,
    async valuesAt(modes) {
      const values = await derived.valuesAt(modes.map((mode) => inUserOrder(parts, mode)));
      const added = await rows.added?.under(modes, signal);
      return added ? values.map((u, i) => u.with(0, moved(u[0], 1, added[i].mean))) : values;
    },
    async covariancesAt(mode) {
      const varying = places.filter((a) => derived.outputs[a].readsTheta);
      return pairs.map(await conditionalCovariance(parts, rows, mode, varying, signal));
    },
  };
}

/** Each row's u, by the delta method. */
export async function normalApproximation(
  parts: ModelParts,
  rows: RowParameters,
  optimum: Optimum,
  watching: Watching,
): Promise<(row: number) => Gaussian> {
  const { signal } = watching;
  const { estimates, covariances, drifts } = await withDerived(parts, meansOf(rows), signal, (derived) =>
    deltaMethod(parts, optimum, quantitiesOf(parts, rows, derived, signal), 'predict', watching),
  );
  const q = estimates.length;
  const square = (sums: readonly Float64Array[], row: number): Float64Array =>
    new Float64Array(q * q).map((_, at) => entry(sums[pairIndex(Math.floor(at / q), at % q)], row));
  return (row) => ({
    centre: new Float64Array(q).map((_, a) => entry(estimates[a], row)),
    covariance: square(covariances, row),
    drift: square(drifts, row),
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
  if (failed?.note)
    throw errorQuoting(`The solver failed (${failed.status}) at one of the draws.`, [failed.note]);
  return results;
}

export async function posteriorDraws(
  parts: ModelParts,
  rows: RowParameters,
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
  if (rows.added) {
    const states =
      fit.method === 'joint' || rows.added.needs === 'nothing'
        ? thinned(contentsFor(parts, fit).chains.flat(), hyperDraws).map(({ hyper, theta }) => ({
            hyper,
            mode: theta as Float64Array,
          }))
        : await solveDraws(parts, fit, hyperDraws, { signal, onProgress });
    const process = await rows.added.under(states, signal);
    for (const [i, { mean, variance }] of process.entries())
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
