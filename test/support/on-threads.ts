/** For a browser or Deno: solves a batch with and without threads, until workers have helped or it is plain that none will. */
import * as tf from '@tensorflow/tfjs';
import { Job } from '../../kernels/float64/threads/job.js';
import { covariances, createModel, likelihoods } from '../../src/index.js';

tf.env().set('PROD', true);

let byWorkers = 0;
const { accept } = Job.prototype;
Job.prototype.accept = function (...args) {
  const finished = accept.apply(this, args);
  byWorkers += finished;
  return finished;
};

async function compare() {
  const x = Array.from({ length: 90 }, (_, i) => i / 9);
  const spec = {
    data: { x, y: x.map((_, i) => (i * i) % 5) },
    hyper: { rho: {} },
    covariance: (h, a, b) => covariances.matern32(a.x, b.x, 1, h.rho),
    logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta),
  };
  const batch = x.map((rho) => ({ rho: rho + 0.1 }));
  const one = await createModel(spec, { threads: 1 });
  const two = await createModel(spec, { threads: 2 });
  const expected = JSON.stringify(await one.marginal(batch));
  let isSame = expected.includes('converged');
  for (let call = 0; call < 100 && byWorkers === 0; call++)
    isSame &&= JSON.stringify(await two.marginal(batch)) === expected;
  return { isSame, isShared: byWorkers > 0, isIsolated: Boolean(globalThis.crossOriginIsolated) };
}

void compare().then((result) => console.log(JSON.stringify(result)));
