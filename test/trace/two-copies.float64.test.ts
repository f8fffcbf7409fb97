import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { BASE_VALUE } from '../support/models.js';

// The browser bundle is a whole second copy, as a linked package brings.
const PROGRAM = `
  import { createRequire } from 'node:module';
  const first = createRequire(process.cwd() + '/')('@tensorflow/tfjs/dist/tf.es2017.js');
  const tf = await import('@tensorflow/tfjs');
  const { covariances, createModel, likelihoods } = await import('tfjs-laplace');
  for (const own of [first, tf]) {
    const model = await createModel({
      data: { x: own.tensor([0, 1, 2.5]), y: [2, 0, 5] },
      hyper: { alpha: {} },
      covariance: (h, a, b) => covariances.squaredExponential(a.x, b.x, h.alpha, 0.9),
      logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, own.add(theta, 1).sub(1)),
    });
    console.log(first.Tensor !== tf.Tensor, (await model.marginal({ alpha: 1.3 })).logMarginal.toFixed(9));
  }`;

test('a model works when another copy of tfjs was loaded first', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', PROGRAM]);
  expect(stdout.trim().split('\n').slice(-2)).toEqual([`true ${BASE_VALUE}`, `true ${BASE_VALUE}`]);
});
