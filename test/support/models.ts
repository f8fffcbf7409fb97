import * as tf from '@tensorflow/tfjs';
import { covariances, createModel, likelihoods } from '../../src/index.js';
import { backend, tolerance } from './backend.js';
import { expectClose } from './numbers.js';

export const SOLVERS = ['sqrt-w', 'sqrt-k', 'lu'];

const open = [];
afterEach(() => open.splice(0).forEach((model) => model.dispose()));

/** A model on the backend under test, disposed of when the test ends. It has one thread, as jest's workers fill the cores. */
export async function build(spec, options = {}) {
  const model = await createModel({ hyper: {}, ...spec }, { backend, threads: 1, ...options });
  open.push(model);
  return model;
}

export const marginalOf = async (spec, h = {}, options = {}) => (await build(spec, options)).marginal(h);

export const fixedCovariance = (K) => () => tf.tensor(K);

/** Three Poisson counts under a squared exponential kernel. */
export const BASE = {
  data: { x: [0, 1, 2.5], y: [2, 0, 5] },
  hyper: { alpha: {}, rho: {} },
  covariance: (h, a, b) => covariances.squaredExponential(a.x, b.x, h.alpha, h.rho),
  logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta),
};

export const BASE_POINT = { alpha: 1.3, rho: 0.9 };
export const BASE_VALUE = -6.875774142;
export const BASE_GRADIENT = { alpha: -0.238664183, rho: -1.137480428 };

export function expectMarginal(result, value, gradient, limit = tolerance.value) {
  expect(result.message ?? result.status).toBe('converged');
  expect(Math.abs(result.logMarginal - value)).toBeLessThanOrEqual(limit);
  if (gradient)
    for (const name of Object.keys(gradient))
      expectClose(result.gradient[name], gradient[name], tolerance.gradient);
}

export function expectFailure(result, status, message = /./) {
  expect(result).toMatchObject({ status, logMarginal: NaN, message: expect.stringMatching(message) });
}

/** TensorFlow's vectorised ops round an element by its place in the tensor, so there a batch changes the last bits. */
export function expectSameResult(actual, expected) {
  if (backend !== 'tensorflow' || expected.status !== 'converged') return expect(actual).toEqual(expected);
  expect(actual.solver).toBe(expected.solver);
  return expectClose(
    [actual.logMarginal, actual.gradient],
    [expected.logMarginal, expected.gradient],
    tolerance.derivative,
  );
}
