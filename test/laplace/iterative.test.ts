/** The iterative solver on every backend, against the exact one in double precision. */
import { regression } from '../../src/index.js';
import { backend, isFast, tolerance } from '../support/backend.js';
import { crossedData } from '../support/crossed.js';
import { workOf } from '../support/gpu-work.js';
import { build, expectMarginal } from '../support/models.js';
import { expectClose, flatten } from '../support/numbers.js';

const POINT = { beta: [0.3, 0.4], sd_a: 0.8, sd_b: 0.6 };
const specOf = (rows, levels) =>
  regression({
    formula: 'yes ~ x + (1 | a) + (1 | b)',
    data: crossedData(rows, levels),
    likelihood: 'bernoulli',
  });

test('the value is within its error, and the gradient, mode and sds are close', async () => {
  const spec = specOf(1200, 100);
  const exact = await build(spec, { backend: 'float64' });
  const model = await build(spec, { solver: 'iterative' });
  const points = [POINT, { ...POINT, sd_a: 2 }];
  const wanted = await exact.marginal(points);
  (await model.marginal(points)).forEach((result, i) => {
    expect(result).toMatchObject({
      status: 'converged',
      solver: 'iterative',
      notes: [{ code: 'iterative' }],
    });
    expect(result.logMarginalError).toBeGreaterThan(0);
    expect(result.logMarginalError).toBeLessThan(0.05);
    expect(Math.abs(result.logMarginal - wanted[i].logMarginal)).toBeLessThan(
      4 * result.logMarginalError + tolerance.value,
    );
    expectClose(flatten(result.gradient), flatten(wanted[i].gradient), 0.05);
    expect(wanted[i]).not.toHaveProperty('logMarginalError');
  });
  const latent = await model.latent(POINT);
  const { mean, sd } = await exact.latent(POINT);
  expectClose(latent.mean, mean, tolerance.gradient);
  expectClose(latent.sd, sd, 0.01, 0);
});

test('with one factor the matrix is diagonal, and there is no error', async () => {
  const spec = regression({
    formula: 'yes ~ x + (1 | a)',
    data: crossedData(300, 20),
    likelihood: 'bernoulli',
  });
  const h = { beta: POINT.beta, sd_a: 0.8 };
  const { logMarginal, gradient } = await (await build(spec, { backend: 'float64' })).marginal(h);
  const result = await (await build(spec, { solver: 'iterative' })).marginal(h);
  expectMarginal(result, logMarginal, gradient);
  expect(result.logMarginalError).toBeLessThan(1e-4);
});

(isFast ? test.skip : test)(
  'a model that is too large for a dense matrix is iterative, and agrees with double precision',
  async () => {
    const spec = specOf(20_000, 3200);
    const model = await build(spec);
    const { logMarginal, gradient } = await (
      await build(spec, { backend: 'float64', solver: 'iterative' })
    ).marginal(POINT);
    let result;
    const run = async () => (result = await model.marginal(POINT));
    const work = backend === 'webgpu' ? await workOf(run) : await run();
    expect(result.solver).toBe('iterative');
    expectMarginal(result, logMarginal, gradient, tolerance.largeValue);
    if (backend === 'webgpu') expect(work.dispatches).toBeLessThan(1500);
  },
);
