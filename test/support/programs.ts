/** Runs a few lines against the built package, in a process of their own. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** A Gaussian process classifier, for `createModel`. */
const PREAMBLE = `
  import * as tf from '@tensorflow/tfjs';
  import { covariances, createModel, likelihoods } from 'tfjs-laplace';
  tf.env().set('PROD', true);
  const specOf = (n) => ({
    data: { x: Array.from({ length: n }, (_, i) => i / 9), y: Array.from({ length: n }, (_, i) => (i * i) % 3 % 2) },
    hyper: { rho: {} },
    covariance: (h, a, b) => covariances.matern32(a.x, b.x, 1, h.rho),
    logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
  });
  const batchOf = (count) => Array.from({ length: count }, (_, i) => ({ rho: 1 + i / count }));`;

/** Returns the JSON that they print, and anything on stderr. */
export async function runProgram(lines, { flags = [], env = {} } = {}) {
  const args = [...flags, '--input-type=module', '-e', PREAMBLE + lines];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
    env: { ...process.env, ...env },
  });
  return { ...JSON.parse(stdout), stderr };
}
