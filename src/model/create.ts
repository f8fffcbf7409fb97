import { SOLVER_CHOICES } from '../laplace/schedule/approximation.js';
import * as check from '../support/checks.js';
import { assemble } from './compiled/parts.js';
import type { Definition } from './compiled/varying.js';
import { CompiledModel } from './model.js';
import { CURVATURES } from './spec/curvature.js';
import { readData } from './spec/data.js';
import { describeModel } from './spec/describe.js';
import { Hyperparameters } from './spec/hyperparameters.js';
import { originOf } from './spec/origin.js';
import type {
  Data,
  FieldModel,
  FieldModelSpec,
  Fields,
  HyperSpec,
  Model,
  ModelOptions,
  ModelSpec,
  Spec,
} from './spec/types.js';

const SPEC_CHECKS = {
  data: check.anything,
  hyper: check.anything,
  covariance: check.callable,
  latent: check.callable,
  logLikelihood: check.callable,
  mean: check.callable,
  logPrior: check.callable,
  blockSize: check.wholeFrom(1),
  description: check.checkObject,
  origin: check.checkObject,
};

const OPTION_CHECKS = {
  backend: check.oneOf(['auto', 'webgpu', 'tensorflow', 'float64']),
  solver: check.oneOf(SOLVER_CHOICES),
  curvature: check.oneOf(CURVATURES),
  seed: check.seed,
  tolerance: check.positive,
  maxIterations: check.wholeFrom(1),
  threads: check.wholeFrom(1),
  blas: check.boolean,
};

/** What `latent` takes the place of, and what to do instead. */
const NOT_WITH_LATENT = {
  covariance: 'Make it one of the fields, with fields.process.',
  mean: 'Add the mean in logLikelihood.',
  blockSize: 'Leave it out, and it is found.',
};

function checkSpec(spec: Spec): void {
  check.checkOptions('spec', spec, SPEC_CHECKS);
  for (const key of [spec.latent ? 'latent' : 'covariance', 'logLikelihood'])
    check.callable(`spec.${key}`, Reflect.get(spec, key));
  for (const [key, advice] of Object.entries(spec.latent ? NOT_WITH_LATENT : {}))
    if (Reflect.get(spec, key) !== undefined)
      throw new TypeError(`A spec with \`latent\` cannot also have \`${key}\`. ${advice}`);
}

/** Reads the spec's data and hyperparameters, and completes its description. */
export async function definitionOf(spec: Spec): Promise<Definition> {
  const hyper = new Hyperparameters(spec.hyper);
  const data = await readData('data', spec.data ?? {});
  const own = { ...spec, origin: originOf(spec), description: describeModel(spec, data, hyper) };
  return { spec: own, data, hyper };
}

/** Checks a latent Gaussian model, runs its functions to trace them, and compiles it for a backend. */
export function createModel<D extends Data, const H extends HyperSpec, F extends Fields>(
  spec: FieldModelSpec<D, H, F>,
  options?: ModelOptions,
): Promise<FieldModel<H, D, F>>;
export function createModel<D extends Data, const H extends HyperSpec>(
  spec: ModelSpec<D, H>,
  options?: ModelOptions,
): Promise<Model<H, D>>;
export async function createModel(spec: Spec, options: ModelOptions = {}): Promise<unknown> {
  checkSpec(spec);
  check.checkOptions('options', options, OPTION_CHECKS);
  const { spec: own, data, hyper } = await definitionOf(spec);
  return new CompiledModel(await assemble(own, data, hyper, { ...options }));
}
