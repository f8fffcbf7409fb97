import { trace } from '../autodiff/tape.js';
import { Approximation } from '../laplace/approximation.js';
import { SOLVERS } from '../laplace/state.js';
import * as check from '../support/checks.js';
import { deviceFor } from './backends.js';
import { readData, type Dataset } from './data.js';
import { Hyperparameters } from './hyperparameters.js';
import { LogPrior } from './log-prior.js';
import { CompiledModel } from './model.js';
import type { ModelParts } from './parts.js';
import { problemOf } from './problem.js';
import type { Data, HyperSpec, Model, ModelOptions, ModelSpec } from './types.js';

const SPEC_CHECKS = {
  data: check.anything,
  hyper: check.anything,
  covariance: check.callable,
  logLikelihood: check.callable,
  mean: check.callable,
  logPrior: check.callable,
  blockSize: check.wholeFrom(1),
};

const OPTION_CHECKS = {
  backend: check.oneOf(['auto', 'webgpu', 'tensorflow', 'float64']),
  solver: check.oneOf(['auto', ...SOLVERS]),
  tolerance: check.positive,
  maxIterations: check.wholeFrom(1),
};

/** Checks a latent Gaussian model, runs its functions once to trace them, and compiles it for a backend. */
export async function createModel<D extends Data, const H extends HyperSpec>(
  spec: ModelSpec<D, H>,
  options: ModelOptions = {},
): Promise<Model<H, D>> {
  check.checkOptions('spec', spec, SPEC_CHECKS);
  for (const key of ['covariance', 'logLikelihood']) check.callable(`spec.${key}`, Reflect.get(spec, key));
  check.checkOptions('options', options, OPTION_CHECKS);
  const hyper = new Hyperparameters(spec.hyper);
  const data = await readData('data', spec.data ?? {});
  return new CompiledModel(
    await assemble({ ...(spec as unknown as ModelSpec) }, data, hyper, { ...options }),
  ) as unknown as Model<H, D>;
}

export async function assemble(
  spec: ModelSpec,
  data: Dataset,
  hyper: Hyperparameters,
  options: ModelOptions,
): Promise<ModelParts> {
  const [problem, logPrior] = trace(() => [problemOf(spec, data, hyper), new LogPrior(spec, hyper)] as const);
  const device = await deviceFor(options.backend, problem);
  const approximation = trace(() => new Approximation(problem, device, options));
  await approximation.prepare();
  return { spec, options, data, device, hyper, problem, approximation, logPrior };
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
    parts.approximation.dispose();
    parts.logPrior.dispose();
  }
}

/** Does some work with the same model in double precision. */
export function inFloat64<T>(parts: ModelParts, work: (twin: ModelParts) => Promise<T>): Promise<T> {
  const { spec, data, hyper, options, device } = parts;
  if (device.precision === 64) return work(parts);
  return using(assemble(spec, data, hyper, { ...options, backend: 'float64' }), work);
}
