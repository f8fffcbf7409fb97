/** What float64 does differently once a dense matrix is large: sketches, reused factors, and no stored distances. */
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { covariances, likelihoods } from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { openDevice } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { build, expectMarginal } from '../support/models.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

const LIKELIHOODS = {
  poisson: (theta, _, d) => likelihoods.poissonLog(d.y, theta),
  student: (theta, _, d) => likelihoods.studentT(d.y, 6, theta, 1.5),
};

function modelOf(n, likelihood = 'poisson', kernel = 'squaredExponential') {
  const uniform = uniformStream(n);
  const x = range(n).map(() => uniform(-2, 2));
  return {
    data: { x, y: x.map((at, i) => Math.floor(Math.exp(Math.sin(at)) * uniform(0, i % 40 ? 2 : 9))) },
    hyper: { alpha: {}, rho: {} },
    covariance: (h, a, b) => covariances[kernel](a.x, b.x, h.alpha, h.rho),
    logLikelihood: LIKELIHOODS[likelihood],
  };
}

test.each([
  ['poisson', 'squaredExponential'],
  ['poisson', 'matern12'],
  ['student', 'matern52'],
])('%s under %s agrees with plain LU steps, from cold and from a start', async (...names) => {
  const spec = modelOf(211, ...names);
  const model = await build(spec);
  const judge = await build(spec, { solver: 'lu' });
  const logUniform = (min, max) => fc.double({ min, max, noNaN: true }).map(Math.exp);
  await fc.assert(
    fc.asyncProperty(logUniform(-3, 1), logUniform(-2, 3), async (alpha, rho) => {
      const { logMarginal, gradient } = await judge.marginal({ alpha, rho });
      const { mean: start } = await model.latent({ alpha: 1.2 * alpha, rho: rho / 1.2 });
      for (const options of [{}, { start }])
        expectMarginal(await model.marginal({ alpha, rho }, options), logMarginal, gradient);
    }),
    { seed: 1, numRuns: 15 },
  );
});

test.each([
  ['a smooth K, from cold', 1, false, 1],
  ['a smooth K, from a start', 1, true, 1],
  ['a rough K, from a start', 0.005, true, 2],
])('counts the full factorisations for %s', async (_, rho, isWarm, expected) => {
  const model = await build(modelOf(420));
  const start = isWarm ? (await model.latent({ alpha: 1.1, rho })).mean : undefined;
  const { machine, schedule } = CompiledModel.partsOf(model).approximation.current;
  await model.marginal({ alpha: 1, rho }, { start });
  const { programs } = machine.executor.runner;
  const phases = [];
  programs.forEach((run, i) => (programs[i] = () => run(phases.push(schedule.rows[i].name))));
  expect((await model.marginal({ alpha: 1, rho }, { start })).status).toBe('converged');
  expect(phases.filter((phase) => phase === 'step' || phase === 'warmStart')).toHaveLength(expected);
});

test('a tight maxIterations is spent on exact steps', async () => {
  const h = { alpha: 1, rho: 1 };
  const exact = await (await build(modelOf(211), { solver: 'sqrt-w' })).marginal(h);
  expect(await (await build(modelOf(211), { maxIterations: exact.iterations })).marginal(h)).toEqual(exact);
});

test('a proposal reserves under 6 n² doubles, data included', async () => {
  const before = tf.engine().state.numBytes;
  await (await build(modelOf(300, 'poisson', 'matern32'))).marginal({ alpha: 1, rho: 1 });
  // tfjs counts four bytes an element.
  expect((tf.engine().state.numBytes - before) / 4).toBeLessThan(6 * 300 ** 2);
});

test("SKIM's two wide products are computed once each way", async () => {
  const reference = loadCase('skim');
  const { machine, schedule } = CompiledModel.partsOf(await build(specOf(reference))).approximation.current;
  const stepsOf = (phase) =>
    machine.executor.image.programs[schedule.rows.findIndex(({ name }) => name === phase)].steps;
  const isWide = ({ kind, a }) => kind === 'product' && Math.max(a.rows, a.columns) === 200;
  expect(['start', 'pullback'].map((phase) => stepsOf(phase).filter(isWide).length)).toEqual([2, 2]);
});

// The first is worked out on the host in stretches, and the second in the loops that read it.
test.each([151, 301])('a large constant reads the same through any view at order %i', async (n) => {
  const [x, weights] = [uniformStream(1), uniformStream(2)].map((uniform) =>
    range(n).map(() => Math.fround(uniform())),
  );
  const order = range(n).map((i) => (i * i) % n);
  const entry = (i, j) => Math.abs(x[i] - 2 * x[j]) + (i < j ? 1 : 0);
  const [result] = await runCompiled(
    await openDevice(),
    (w) => {
      const values = tf.tensor(x);
      const index = tf.range(0, n);
      const gaps = values.expandDims(1).sub(values.mul(2)).abs();
      const table = tf.where(index.expandDims(1).less(index), gaps.add(1), gaps);
      const rows = table.mul(w);
      return [rows, table.transpose().mul(w), rows.gather(order).mul(table)].map((a) => a.sum(1));
    },
    [weights],
  );
  const rowSums = (term) => range(n).map((i) => sum(weights.map((w, j) => w * term(i, j))));
  const terms = [entry, (i, j) => entry(j, i), (i, j) => entry(order[i], j) * entry(i, j)];
  expectClose(result, terms.flatMap(rowSums), 1e-12);
});
