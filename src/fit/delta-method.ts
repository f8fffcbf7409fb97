/**
 * The delta method around an optimum, as in TMB's `sdreport`. Two quantities' covariance is JAJᵀ, from θ given h, plus
 * the part that comes through h, with which the mode of θ moves too.
 */
import { moved } from '../algorithms/vectors.js';
import { solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { errorQuoting, noteOf, type Note } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import type { Optimum } from './optimum.js';
import { solveOptimum } from './subject.js';

/** Two outputs, by their places. An output that is paired with itself gives its variance. */
export type Pair = readonly [number, number];

/** Functions of θ and h. Each output is an array, in which one number may stand for all. */
export interface Quantities {
  /** What the outputs need at each value of h, besides h itself. */
  readonly needs: 'nothing' | 'mode' | 'posterior';
  readonly pairs: readonly Pair[];
  valuesAt(modes: readonly Result[]): Promise<Float64Array[][]>;
  /** For each pair, the covariance of their elements in turn, given h. */
  covariancesAt(mode: Result): Promise<Float64Array[]>;
}

export interface Linearisation {
  /** For each output. */
  readonly estimates: readonly Float64Array[];
  /** For each pair. `drifts` are the same sums over the directions that the data do not determine. */
  readonly covariances: readonly Float64Array[];
  readonly drifts: readonly Float64Array[];
}

/** Of an array with one number, or one for each row. */
export const entry = (values: Float64Array, row: number): number => values[row % values.length];

/** NaN for a quantity that the data do not determine. */
export const standardErrorOf = (variance: number, drift: number): number =>
  drift > variance ? NaN : Math.sqrt(variance);

/** The steps of the differences through h, in standard errors. Shorter ones are tried if a bound is in the way. */
const STEPS = [1e-3, 1e-4, 1e-5, 1e-7];

export const inUserOrder = ({ problem }: ModelParts, { mode, hyper }: Result): [number[], Float64Array] => [
  problem.positions.map((position) => mode[position]),
  hyper,
];

/** The columns of the root of the estimates' covariance, and then the directions that the data do not determine. */
export function directionsOf(
  parts: ModelParts,
  optimum: Optimum,
  caller: string,
): { vector: Float64Array; isFlat: boolean }[] {
  const { elements } = new Unconstrained(parts.hyper);
  const { names, root, flat } = optimum.covariance;
  if (names.length !== elements.length)
    throw new TypeError(
      `${caller} needs the optimum's covariance. Leave \`standardErrors: false\` out of the call to optimize.`,
    );
  return [root, flat].flatMap((rows) =>
    (rows[0] ?? []).map((_, k) => {
      const vector = new Float64Array(parts.hyper.size);
      elements.forEach(({ index }, i) => (vector[index] = rows[i][k]));
      return { vector, isFlat: rows === flat };
    }),
  );
}

const REQUESTS = {
  nothing: undefined,
  mode: { goal: 'value', mode: true },
  posterior: { goal: 'posterior' },
} as const;

/** Another value of h, for outputs that do not read θ. */
function unsolvedAt(parts: ModelParts, mode: Result, hyper: Float64Array): Result {
  const fault = parts.hyper.fault(hyper);
  return { ...mode, hyper, note: fault ? noteOf('invalid-hyperparameters', fault) : undefined };
}

/** The model a short step to each side along a direction. */
export async function sidesAlong(
  parts: ModelParts,
  mode: Result,
  direction: Float64Array,
  needs: Quantities['needs'],
  signal?: AbortSignal,
): Promise<{ sides: Result[]; step: number }> {
  const request = REQUESTS[needs];
  let failures: Note[] = [];
  for (const step of STEPS) {
    const points = [step, -step].map((by) => moved(mode.hyper, by, direction));
    const sides = request
      ? await solve(parts, points, [mode.mode, mode.mode], { ...request, signal })
      : points.map((hyper) => unsolvedAt(parts, mode, hyper));
    failures = sides.flatMap(({ note }) => note ?? []).slice(0, 1);
    if (failures.length === 0) return { sides, step };
  }
  throw errorQuoting(
    'The solver fails right beside the estimate, so there are no standard errors.',
    failures,
  );
}

export const centralDifference = (above: Float64Array, below: Float64Array, step: number): Float64Array =>
  above.map((value, j) => (value - below[j]) / (2 * step));

/** total + x × y, element by element. */
const withProduct = (total: Float64Array, x: Float64Array, y: Float64Array): Float64Array =>
  new Float64Array(Math.max(total.length, x.length, y.length)).map(
    (_, row) => entry(total, row) + entry(x, row) * entry(y, row),
  );

/** `parts` must be on `float64`, as the rates are differences. */
export async function deltaMethod(
  parts: ModelParts,
  optimum: Optimum,
  quantities: Quantities,
  caller: string,
  { signal, onProgress }: Watching,
): Promise<Linearisation> {
  const mode = await solveOptimum(
    parts,
    optimum,
    signal,
    quantities.needs === 'nothing' ? 'value' : 'posterior',
  );
  const directions = directionsOf(parts, optimum, caller);
  const [estimates] = await quantities.valuesAt([mode]);
  const covariances = await quantities.covariancesAt(mode);
  const drifts: Float64Array[] = covariances.map(() => new Float64Array(1));
  for (const [k, { vector, isFlat }] of directions.entries()) {
    const { sides, step } = await sidesAlong(parts, mode, vector, quantities.needs, signal);
    const [above, below] = await quantities.valuesAt(sides);
    const rates = above.map((values, i) => centralDifference(values, below[i], step));
    const sums = isFlat ? drifts : covariances;
    quantities.pairs.forEach(([a, b], i) => (sums[i] = withProduct(sums[i], rates[a], rates[b])));
    onProgress?.({ completed: k + 1, total: directions.length });
  }
  return { estimates, covariances, drifts };
}
