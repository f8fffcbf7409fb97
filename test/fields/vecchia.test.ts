/** Both of Vecchia's approximations, on every backend. That of the latent values is sparse on float64, and elsewhere dense. */
import { loadProcessCase, PROCESS_CASE_NAMES } from '../../reference/load.js';
import { processSpecOf } from '../../reference/processes.js';
import { regression } from '../../src/index.js';
import { backend, isFast, isSampled, tolerance } from '../support/backend.js';
import { pathOf } from '../support/fields.js';
import { workOf } from '../support/gpu-work.js';
import { build, expectMarginal } from '../support/models.js';
import { expectClose, slope } from '../support/numbers.js';
import { transpose } from '../support/twin.js';
import { exponential, outcomeDensity, surface } from '../support/vecchia.js';

test.each(isSampled ? ['outliers'] : PROCESS_CASE_NAMES)('the reference case %s', async (name) => {
  const reference = loadProcessCase(name);
  const model = await build(processSpecOf(reference));
  expect(pathOf(model)).toBe(isFast ? 'sparse' : 'dense');
  // Single precision cannot hold the precision of a smooth kernel with a long length scale.
  for (const { hyper, logMarginal, gradient, mode, sd } of reference.points.slice(
    0,
    backend === 'webgpu' ? 1 : undefined,
  )) {
    expectMarginal(await model.marginal(hyper), logMarginal, gradient);
    const latent = await model.latent(hyper);
    expectClose([latent.mean, latent.sd], [mode, sd], tolerance.gradient);
  }
});

const FORMULA = 'y ~ x + gp(u, v, kernel = "matern12", isotropic = TRUE, neighbours = 7)';
const POINT = { beta: [0.8, 0.4], sd_gp_u_v: 1.2, rho_gp_u_v: 3, sigma: 0.3 };

test('a normal outcome is a sum of conditionals, with the gradient of that sum', async () => {
  const data = surface(61);
  const twin = (h) =>
    outcomeDensity(
      transpose([data.u, data.v]),
      exponential(h.sd_gp_u_v, h.rho_gp_u_v),
      data.y.map(() => h.sigma ** 2),
      data.y.map((y, i) => y - h.beta[0] - h.beta[1] * data.x[i]),
      7,
    );
  const gradient = { beta: [] };
  for (const name of ['sd_gp_u_v', 'rho_gp_u_v', 'sigma'])
    gradient[name] = await slope((t) => twin({ ...POINT, [name]: POINT[name] + t }), 1e-3);
  for (const j of [0, 1])
    gradient.beta[j] = await slope(
      (t) => twin({ ...POINT, beta: POINT.beta.with(j, POINT.beta[j] + t) }),
      1e-3,
    );
  const model = await build(regression({ formula: FORMULA, data }));
  const result = await model.marginal(POINT);
  expect(model.backend).toBe(backend);
  expectMarginal(result, twin(POINT), gradient);
  expect(result.notes).toMatchObject([
    { code: 'vecchia', text: expect.stringMatching(/of the outcome: .* 61 .* 7 nearest/) },
  ]);
});

test('many points agree with double precision, in as few dispatches as a few', async () => {
  const dispatches = [];
  for (const count of [1500, 6000]) {
    const spec = regression({ formula: FORMULA, data: surface(count) });
    const model = await build(spec);
    const exact = await build(spec, { backend: 'float64', threads: 2 });
    const { logMarginal, gradient } = await exact.marginal(POINT);
    expectMarginal(await model.marginal(POINT), logMarginal, gradient, tolerance.largeValue);
    if (backend === 'webgpu') dispatches.push((await workOf(() => model.marginal(POINT))).dispatches);
  }
  if (backend !== 'webgpu') return;
  expect(dispatches[1]).toBeLessThanOrEqual(dispatches[0] + 4);
  expect(dispatches[1]).toBeLessThan(30);
});
