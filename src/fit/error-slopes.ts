/** How the error of the Laplace approximation changes along some directions in the hyperparameters. */
import { isCentral } from '../algorithms/search/local/curvature.js';
import { moved } from '../algorithms/vectors.js';
import { LaplaceError, type ErrorAtMode } from '../model/compiled/laplace-error.js';
import { solve, withCompiled, type ModelParts, type Result } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { marginalTarget, type ModelTarget, type TargetOptions } from './target.js';

/** A difference along a direction, between two multiples of it. */
export interface Chord {
  readonly direction: Float64Array;
  readonly from: number;
  readonly to: number;
  /** The rate at which θ's mode moves along the direction. A short chord that has it takes no solve. */
  readonly latentRate?: Float64Array;
}

/** The latent values, over all modes or their rates, that may be held at once. */
const MOST_KEPT = 2 ** 23;

/** In one batch, as each end also takes a copy of the expansion's probes. */
const MOST_CHORDS = 64;

/** Whether a search can keep a mode for each coordinate, and has a use for them. */
export const keepsModes = ({ problem }: ModelParts, space: Unconstrained): boolean =>
  !problem.isGaussian() && problem.order.length * space.coordinates.length <= MOST_KEPT;

/** The marginal as a target, which also tells a search how θ's mode moves, if the error will be wanted. */
export function targetWithRates(
  parts: ModelParts,
  space: Unconstrained,
  options: TargetOptions,
): ModelTarget {
  const plain = marginalTarget(parts, space, options);
  if (options.warm || !keepsModes(parts, space)) return plain;
  const withModes = marginalTarget(parts, space, { ...options, warm: true });
  return {
    ...plain,
    async evaluate(queries) {
      if (!queries.some(isCentral)) return plain.evaluate(queries);
      const points = await withModes.evaluate(queries);
      // A climb would start its next solve from a mode that it was given.
      return points.map((point, i) => (isCentral(queries[i]) ? point : { ...point, latent: undefined }));
    },
  };
}

/** A position, and the solution there with its mode, if that is at hand. */
export interface Origin {
  readonly position: Float64Array;
  readonly solution?: Result;
}

export interface Slopes extends Pick<ErrorAtMode, 'isRough'> {
  /** One for each estimate of the error, with a slope for each chord. */
  readonly rows: readonly Float64Array[];
}

/**
 * The slopes of the exact log marginal less Laplace's, along chords through the origin. Undefined if that error is too
 * large to measure. Throws if a solve fails.
 */
export async function errorSlopes(
  parts: ModelParts,
  space: Unconstrained,
  { position, solution }: Origin,
  chords: readonly Chord[],
  signal?: AbortSignal,
): Promise<Slopes | undefined> {
  async function solvedAt(hypers: readonly Float64Array[], guess?: Float64Array): Promise<Result[]> {
    if (hypers.length === 0) return [];
    const request = { goal: 'value', mode: true, isRepeatable: true, signal } as const;
    const results = await solve(parts, hypers, Array<typeof guess>(hypers.length).fill(guess), request);
    if (results.some(({ status }) => status !== 'converged'))
      throw new Error('The solver fails near the estimates.');
    return results;
  }
  const centre = solution ?? (await solvedAt([space.toNatural(position)]))[0];

  /** At both ends of each chord, in turn. */
  async function modesAlong(some: readonly Chord[]): Promise<Result[]> {
    const ends = some.flatMap(({ direction, from, to, latentRate }) =>
      [from, to].map((t) => {
        if (t === 0) return centre;
        const hyper = space.toNatural(moved(position, t, direction));
        return latentRate ? { ...centre, hyper, mode: moved(centre.mode, t, latentRate) } : hyper;
      }),
    );
    const solved = await solvedAt(
      ends.filter((end) => end instanceof Float64Array),
      centre.mode,
    );
    return ends.map((end) => (end instanceof Float64Array ? (solved.shift() as Result) : end));
  }

  async function slopesBy(error: LaplaceError): Promise<Slopes | undefined> {
    const estimator = await error.near(centre);
    if (!estimator) return undefined;
    const errors: ErrorAtMode[] = [];
    const batch = Math.min(MOST_CHORDS, Math.ceil(MOST_KEPT / (2 * centre.mode.length)));
    for (let first = 0; first < chords.length; first += batch) {
      const ends = await modesAlong(chords.slice(first, first + batch));
      const distinct = [...new Set(ends)];
      const found = await estimator(distinct);
      errors.push(...ends.map((end) => found[distinct.indexOf(end)]));
    }
    const rows = Array.from(errors[0].estimates, (_, row) =>
      Float64Array.from(
        chords,
        ({ from, to }, k) => (errors[2 * k + 1].estimates[row] - errors[2 * k].estimates[row]) / (to - from),
      ),
    );
    return { rows, isRough: errors.some(({ isRough }) => isRough) };
  }
  return withCompiled(parts, 'error', (owner) => new LaplaceError(owner, signal), slopesBy);
}
