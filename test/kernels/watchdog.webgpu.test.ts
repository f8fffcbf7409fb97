/** No dispatch or submit may outlast a driver's watchdog. These count reads and work, and run nothing. */
import { groupedModel, programsOf } from '../../benchmarks/critical-path.js';
import { dispatchesOf, MOST } from '../../kernels/webgpu/dispatches.js';
import { submitsOf } from '../../kernels/webgpu/submits.js';
import { denseModel } from '../../src/library/test-model.js';
import { openDevice } from '../support/backend.js';
import { SOLVERS } from '../support/models.js';

/** A density estimate, whose normalising constant couples every latent value with every other. */
const withDenseW = (n) => ({
  ...denseModel(n),
  logLikelihood: (theta, _, d) => d.y.mul(theta.sub(theta.logSumExp())),
});

// Nothing is run, so no shader need be compiled.
beforeAll(async () => jest.spyOn(await openDevice(), 'prepare').mockResolvedValue());

async function expectBounded(spec, solver) {
  const { programs } = await programsOf(spec, solver);
  const dispatches = programs.flatMap(dispatchesOf);
  const longest = (paths) => paths.reduce((most, path) => Math.max(most, path), 0);
  expect(longest(dispatches.map(({ criticalPath }) => criticalPath))).toBeLessThanOrEqual(MOST.criticalPath);

  const pathOf = ({ program, position }) => dispatchesOf(program)[position].criticalPath;
  const submits = submitsOf(programs, 1, (await openDevice()).workPerSubmit);
  const paths = submits.map((submit) => submit.dispatches.reduce((sum, each) => sum + pathOf(each), 0));
  expect(longest(paths)).toBeLessThanOrEqual(MOST.criticalPath);
  return dispatches.flatMap(({ chains }) => chains.flatMap(({ kernels }) => kernels));
}

describe.each([32, 33, 400, 2000])('a dense W of order %i', (n) => {
  test.each(SOLVERS)('with %s, from cold and from a warm start', async (solver) => {
    const kernels = await expectBounded(withDenseW(n), solver);
    // The Jacobi decomposition, which warm starts call, is among them.
    expect(kernels.some(({ parameters }) => parameters.has('turns'))).toBe(true);
  });
});

test('a few groups with very many rows', () => expectBounded(groupedModel(1_000_000, 2), 'auto'));
