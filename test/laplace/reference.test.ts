import { CASE_NAMES, loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { backend, isFast, isSampled, isThorough, longTest, tolerance } from '../support/backend.js';
import { build, expectFailure, expectMarginal, SOLVERS } from '../support/models.js';
import { expectClose } from '../support/numbers.js';

// SwiftShader takes minutes over a larger case, and the suite on Deno has them. LARGEST_ON_WEBGPU=1000 adds them here.
const LARGEST = backend !== 'webgpu' ? Infinity : Number(process.env.LARGEST_ON_WEBGPU ?? 250);
const LARGEST_FOR_EVERY_SOLVER = isFast ? 1000 : isThorough ? 300 : 100;
/** A software adapter compiles each solver slowly, so without THOROUGH=1 it tries them on one case of each structure. */
const ONE_OF_EACH = isSampled ? ['sids', 'sleepstudy'] : ['sids', 'student', 'density', 'sleepstudy'];
const NOT_LOG_CONCAVE = ['motorcycle', 'student'];

const cases = CASE_NAMES.map((name) => ({ name, ...loadCase(name) })).filter(
  ({ points }) => points[0].mode.length <= LARGEST,
);

describe.each(cases)('$name', (reference) => {
  const { points } = reference;
  const n = points[0].mode.length;
  const proposals = points.map(({ hyper }) => hyper);
  const limit = n > 500 ? tolerance.largeValue : tolerance.value;

  const check = n > 250 ? longTest : test;

  check('by default, with its mode and sd', async () => {
    const model = await build(specOf(reference));
    expect([model.latentSize, model.blockSize]).toEqual([n, reference.blockSize]);
    const results = await model.marginal(proposals);
    for (const [i, point] of points.entries()) {
      expectMarginal(results[i], point.logMarginal, point.gradient, limit);
      const { mean, sd } = await model.latent(point.hyper);
      expectClose([mean, sd], [point.mode, point.sd], tolerance.gradient);
    }
  });

  if (n > LARGEST_FOR_EVERY_SOLVER) return;
  if (backend === 'webgpu' && !isThorough && !ONE_OF_EACH.includes(reference.name)) return;
  check.each(SOLVERS)('with %s', async (solver) => {
    const results = await (await build(specOf(reference), { solver })).marginal(proposals);
    for (const [i, point] of points.entries()) {
      expect(results[i].solver).toBe(solver);
      if (solver === 'sqrt-w' && NOT_LOG_CONCAVE.includes(reference.model))
        expectFailure(results[i], 'indefinite-curvature');
      else expectMarginal(results[i], point.logMarginal, point.gradient, limit);
    }
  });
});
