/** What a model is made of, for the library's own use. */
import type { Device } from '../../kernels/devices.js';
import type { Approximation, Request, Solution } from '../laplace/approximation.js';
import type { Dataset } from './data.js';
import type { Hyperparameters } from './hyperparameters.js';
import type { LogPrior } from './log-prior.js';
import type { ArrangedProblem } from './problem.js';
import type { ModelOptions, ModelSpec, Status } from './types.js';

export interface ModelParts {
  readonly spec: ModelSpec;
  readonly options: ModelOptions;
  readonly data: Dataset;
  readonly device: Device;
  readonly hyper: Hyperparameters;
  readonly problem: ArrangedProblem;
  readonly approximation: Approximation;
  readonly logPrior: LogPrior;
}

/** A solution whose log marginal and gradient are NaN, and whose vectors are empty, unless it converged. */
export interface Result extends Omit<Solution, 'outcome'> {
  readonly hyper: Float64Array;
  readonly status: Status;
  readonly message?: string;
}

const NONE = new Float64Array(0);

/** Solves at flat hyperparameter vectors. Those that are out of bounds never reach the device. */
export async function solve(
  { hyper, approximation }: ModelParts,
  points: readonly Float64Array[],
  guesses: readonly (Float64Array | undefined)[],
  request: Request,
): Promise<Result[]> {
  approximation.assertUsable(request.signal);
  const faults = points.map((point) => hyper.fault(point));
  const proposals = points.flatMap((point, i) => (faults[i] ? [] : [{ hyper: point, guess: guesses[i] }]));
  const solutions = await approximation.solve(proposals, request);
  let next = 0;
  return points.map((point, i): Result => {
    const solution = faults[i] ? undefined : solutions[next++];
    if (solution?.outcome.status === 'converged') return { ...solution, status: 'converged', hyper: point };
    return {
      ...(solution?.outcome ?? { status: 'invalid-hyperparameters', message: faults[i] }),
      hyper: point,
      iterations: solution?.iterations ?? 0,
      solver: solution?.solver ?? approximation.settings.solvers[0],
      logMarginal: NaN,
      gradient: new Float64Array(hyper.size).fill(NaN),
      ...{ mode: NONE, variance: NONE, weights: NONE, curvature: NONE },
    };
  });
}
