/** A solver that has only products with K and W can join the one loop. */
import { float64Device } from '../../kernels/float64/device.js';
import { trace } from '../../src/autodiff/tape.js';
import { covariances, likelihoods } from '../../src/index.js';
import { blocksTimes } from '../../src/laplace/method/blocks.js';
import { scheduledDense } from '../../src/laplace/schedule/algebras/dense.js';
import { Approximation } from '../../src/laplace/schedule/approximation.js';
import { CompiledModel } from '../../src/model/model.js';
import { fill, matMul } from '../../src/trace/primitives.js';
import { build } from '../support/models.js';
import { expectClose } from '../support/numbers.js';

/** WK is small in this model, so the series for (I + WK)⁻¹ and log|I + WK| have converged by then. */
const TERMS = 24;

const timesWK = ({ K, W }, x) => blocksTimes(W, matMul(K, x));

const bySeries = {
  needsConcavity: false,
  isSymmetric: false,
  factorise(system) {
    let power = blocksTimes(system.W, system.K);
    let logDet = fill(0, [1]);
    for (let k = 1; k <= TERMS; k++) {
      const diagonal = power.flatten().gather([0, 4, 8]);
      logDet = logDet.sub(diagonal.sum().div(k * (-1) ** k));
      power = timesWK(system, power);
    }
    return { logDet, definite: fill(1, [1]) };
  },
  solve(system, r) {
    let deltaA = r;
    for (let k = 0; k < TERMS; k++) deltaA = r.sub(timesWK(system, deltaA));
    return { deltaA, deltaTheta: matMul(system.K, deltaA) };
  },
  // Only values are asked for.
  posterior: ({ W }) => ({ blocksOfA: W.mul(NaN) }),
  amplification: () => fill(1, [1]),
};

test('it gets the mode and the log marginal, with no register of its own', async () => {
  const model = await build({
    data: { x: [0, 1, 2], y: [1, 0, 1] },
    hyper: { alpha: {} },
    covariance: (h, a, b) => covariances.matern32(a.x, b.x, h.alpha, 1),
    logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
  });
  const device = float64Device({ threads: 1 });
  const dense = scheduledDense(CompiledModel.partsOf(model).problem, device, 'lu');
  const algebra = { ...dense, solvers: [{ name: 'series', method: bySeries }] };
  const approximation = trace(() => new Approximation(algebra, device, {}));
  const [found] = await approximation.solve([{ hyper: Float64Array.of(0.7) }], { goal: 'value', mode: true });
  approximation.dispose();
  expect(found).toMatchObject({ outcome: { status: 'converged' }, solver: 'series' });
  expectClose(found.logMarginal, (await model.marginal({ alpha: 0.7 })).logMarginal, 1e-10);
  expectClose([...found.mode], (await model.latent({ alpha: 0.7 })).mean, 1e-9);
});
