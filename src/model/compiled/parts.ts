/** What a model is made of, for the library's own use. */
import type { Device } from '../../../kernels/devices.js';
import { trace } from '../../autodiff/tape.js';
import { Approximation, type Request, type Solution } from '../../laplace/schedule/approximation.js';
import type { Dataset } from '../spec/data.js';
import type { Hyperparameters } from '../spec/hyperparameters.js';
import { problemOf, type DenseModel, type ModelProblem, type Path } from '../spec/problem.js';
import type { ModelOptions, Spec, Status } from '../spec/types.js';
import { deviceFor } from './backends.js';
import { LogPrior } from './log-prior.js';

export interface ModelParts {
  readonly spec: Spec;
  readonly options: ModelOptions;
  readonly data: Dataset;
  readonly device: Device;
  readonly hyper: Hyperparameters;
  readonly problem: ModelProblem;
  readonly approximation: Approximation;
  readonly logPrior: LogPrior;
  /** The part of the log prior that `optimize` and `profile` count. */
  readonly penalty: LogPrior;
}

export type DenseParts = ModelParts & { readonly problem: DenseModel };

export async function assemble(
  spec: Spec,
  data: Dataset,
  hyper: Hyperparameters,
  options: ModelOptions,
  path?: Path,
): Promise<ModelParts> {
  const problem = trace(() => problemOf(spec, data, hyper, options, path));
  const logPrior = trace(() => new LogPrior(spec, hyper, options, 'posterior'));
  const penalty = hyper.list.some(({ isPriorForSampling }) => isPriorForSampling)
    ? trace(() => new LogPrior(spec, hyper, options, 'maximum'))
    : logPrior;
  const device = await deviceFor(options, problem);
  const approximation = trace(
    () => new Approximation(problem.path === 'sparse' ? problem.sparse : problem, device, options),
  );
  await approximation.prepare();
  return { spec, options, data, device, hyper, problem, approximation, logPrior, penalty };
}

export function dispose({ approximation, logPrior, penalty }: ModelParts): void {
  approximation.dispose();
  for (const each of new Set([logPrior, penalty])) each.dispose();
}

/** Does some work with a model that is made for it, and then frees the model. */
export async function using<T>(
  made: Promise<ModelParts>,
  work: (parts: ModelParts) => Promise<T>,
): Promise<T> {
  const parts = await made;
  try {
    return await work(parts);
  } finally {
    dispose(parts);
  }
}

/** Does some work with the same model on `float64`. */
export function inFloat64<T>(parts: ModelParts, work: (twin: ModelParts) => Promise<T>): Promise<T> {
  const { spec, data, hyper, options, device, problem } = parts;
  if (device.name === 'float64') return work(parts);
  return using(assemble(spec, data, hyper, { ...options, backend: 'float64' }, problem.path), work);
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
    if (solution?.outcome.status === 'converged') {
      // Named one by one, as a spread that adds keys takes a microsecond, and this runs for every gradient.
      const { solver, iterations, logMarginal, gradient, mode, variance, weights, curvature } = solution;
      return {
        status: 'converged',
        hyper: point,
        solver,
        iterations,
        logMarginal,
        gradient,
        mode,
        variance,
        weights,
        curvature,
      };
    }
    return {
      ...(solution?.outcome ?? { status: 'invalid-hyperparameters', message: faults[i] }),
      hyper: point,
      iterations: solution?.iterations ?? 0,
      solver: solution?.solver ?? approximation.solvers[0],
      logMarginal: NaN,
      gradient: new Float64Array(hyper.size).fill(NaN),
      ...{ mode: NONE, variance: NONE, weights: NONE, curvature: NONE },
    };
  });
}
