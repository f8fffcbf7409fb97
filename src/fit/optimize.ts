import type { Curvature } from '../inference/curvature.js';
import { maximise, type Maximum } from '../inference/maximise.js';
import { CompiledModel } from '../model/model.js';
import { solve, type ModelParts } from '../model/parts.js';
import type { HyperInput, HyperSpec, HyperValues, Model } from '../model/types.js';
import { Unconstrained } from '../model/unconstrained.js';
import * as check from '../support/checks.js';
import type { Watching } from '../support/progress.js';
import { randomStream } from '../support/random.js';
import { climbing, readStart, scattered } from './starts.js';
import { marginalTarget } from './target.js';

export interface OptimizeOptions<H extends HyperSpec = HyperSpec> extends Watching {
  /** How many (4 by default), or the starts themselves. The first is each `init`, or the middle of each prior. */
  readonly starts?: number | readonly HyperInput<H>[];
  /** For the other starts. 1 by default. */
  readonly seed?: number;
  /** L-BFGS steps from each start. 1,000 by default. */
  readonly maxIterations?: number;
  /** `false` skips the Hessian, which takes two gradients per hyperparameter and also confirms the maximum. */
  readonly standardErrors?: boolean;
}

export interface Optimum<H extends HyperSpec = HyperSpec> {
  readonly status: Maximum['ending'];
  /** The estimate; or, on failure, the best point reached. */
  readonly hyper: HyperValues<H>;
  /** At the estimate, without the prior. NaN unless `status` is `'converged'`. */
  readonly logMarginal: number;
  /** On the natural scale. 0 for a fixed value, and NaN, with a `message`, where there is none. */
  readonly standardErrors: HyperValues<H>;
  readonly iterations: number;
  readonly message?: string;
}

/** The step of the Hessian's differences, in standard errors. */
const STEP = { 64: 1e-2, 32: 0.1 };

const FAILURES = {
  'no-valid-start': 'The model failed at every start. Give the hyperparameters an `init`, or pass `starts`.',
  'max-iterations':
    'L-BFGS had not converged after `maxIterations` steps. Raise that, or add priors if an estimate is running away.',
  'line-search-failed':
    "L-BFGS could not reach a stationary point. The model may fail or jump beside this one: add bounds or priors, or use backend 'float64'.",
  'not-maximum': 'L-BFGS stopped at a stationary point that is not a maximum. Try more `starts`.',
};

/** Other starts are spread this far from the first, on the unconstrained scale. */
const SPREAD = 2;

function startsFor(
  parts: ModelParts,
  space: Unconstrained,
  { starts = 4, seed = 1 }: { starts?: number | readonly unknown[]; seed?: number },
): Float64Array[] {
  if (typeof starts !== 'number')
    return starts.map((h, i) => readStart(`options.starts[${i}]`, h, parts, space));
  const random = randomStream(seed);
  return Array.from({ length: starts }, (_, i) => scattered(space, i === 0 ? 0 : SPREAD, random));
}

function caveatOf({ shape, flat }: Curvature, space: Unconstrained): string | undefined {
  if (shape === 'ridge') {
    return 'The maximum is a ridge: the data do not tell some hyperparameters apart, so there are no standard errors. Fix one, or add priors.';
  }
  if (flat.length === 0) return undefined;
  const names = flat.map((i) => space.coordinates[i].name).join(', ');
  return `No standard error for ${names}: at a bound, or not determined by the data. The others hold it fixed.`;
}

/** Maximises marginal × prior, with no Jacobian: with flat priors, this is maximum likelihood. */
export async function optimize<H extends HyperSpec>(
  model: Model<H>,
  options: OptimizeOptions<H> = {},
): Promise<Optimum<H>> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, {
    starts: (name, starts) =>
      Array.isArray(starts) && starts.length > 0 ? undefined : check.wholeFrom(1)(name, starts),
    seed: check.seed,
    maxIterations: check.wholeFrom(1),
    standardErrors: check.boolean,
    ...check.WATCHING,
  });
  const { maxIterations = 1000, standardErrors = true, signal, onProgress } = options;
  const space = new Unconstrained(parts.hyper);
  const starts = startsFor(parts, space, options);
  const { point, ending, iterations, curvature } = await maximise(
    marginalTarget(parts, space, { jacobian: false, signal }),
    starts,
    {
      ...climbing(parts, space),
      step: STEP[parts.device.precision],
      maxIterations,
      home: Float64Array.from(space.coordinates, ({ home }) => home),
      confirm: standardErrors,
      onRound: (completed) => onProgress?.({ completed, total: starts.length }),
    },
  );

  // The delta method, which is exact where the gradient is zero.
  const errors = new Float64Array(parts.hyper.size);
  space.coordinates.forEach((coordinate, i) => {
    const isKnown = curvature?.shape === 'peak' && !curvature.flat.includes(i);
    const variance = isKnown ? curvature.solve(point.position.map((_, j) => Number(i === j)))[i] : NaN;
    errors[coordinate.index] = Math.sqrt(variance) * Math.abs(coordinate.slope(point.position[i]));
  });
  const estimate = space.toNatural(point.position);
  const message =
    ending === 'converged'
      ? curvature && caveatOf(curvature, space)
      : FAILURES[ending] + (point.failure ? ` At one of them: ${point.failure}` : '');
  return {
    status: ending,
    hyper: parts.hyper.unflatten(estimate) as HyperValues<H>,
    logMarginal:
      ending === 'converged'
        ? (await solve(parts, [estimate], [], { goal: 'value', signal }))[0].logMarginal
        : NaN,
    standardErrors: parts.hyper.unflatten(errors) as HyperValues<H>,
    iterations,
    ...(message && { message }),
  };
}
