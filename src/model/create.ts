import { SOLVER_NAMES } from '../laplace/schedule/table.js';
import * as check from '../support/checks.js';
import { assemble } from './compiled/parts.js';
import { CompiledModel } from './model.js';
import { readData } from './spec/data.js';
import { Hyperparameters } from './spec/hyperparameters.js';
import type { Data, HyperSpec, Model, ModelOptions, ModelSpec } from './spec/types.js';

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
  solver: check.oneOf(['auto', ...SOLVER_NAMES]),
  tolerance: check.positive,
  maxIterations: check.wholeFrom(1),
  threads: check.wholeFrom(1),
  blas: check.boolean,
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
  const parts = await assemble({ ...(spec as unknown as ModelSpec) }, data, hyper, { ...options });
  return new CompiledModel(parts) as unknown as Model<H, D>;
}
