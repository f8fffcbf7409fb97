/** The work that a gradient asks of a GPU, which is the same on any adapter. */
import { criticalPathOf, groupedModel } from '../../benchmarks/critical-path.js';
import { denseModel } from '../../src/library/test-model.js';
import { loadCase } from '../../reference/load.js';
import { repeatedPatients, specOf } from '../../reference/models.js';
import { workOf } from '../support/gpu-work.js';
import { build, expectMarginal } from '../support/models.js';

async function dispatchesFor(model, hyper, options) {
  const work = await workOf(async () =>
    expect((await model.marginal(hyper, options)).status).toBe('converged'),
  );
  return work.dispatches;
}

test.each(['sids', 'theoph'])(
  '%s takes 25 dispatches from cold, and fewer from a start or for less',
  async (name) => {
    const reference = loadCase(name);
    const [{ hyper, mode }] = reference.points;
    const model = await build(specOf(reference));
    const cold = await dispatchesFor(model, hyper);
    expect(cold).toBeLessThanOrEqual(25);
    expect(await dispatchesFor(model, hyper, { gradient: false })).toBe(cold - 4);
    // Bursts are sized by the recent calls.
    expect(await dispatchesFor(model, hyper)).toBeLessThan(cold);
    const start = mode.map((x) => 0.97 * x);
    for (const most of [17, 17, 15])
      expect(await dispatchesFor(model, hyper, { start })).toBeLessThanOrEqual(most);
  },
);

test('one hard proposal costs later calls nothing, and several teach the schedule', async () => {
  const model = await build({
    data: { y: [-3, 3.5, 0.2] },
    hyper: { sd: {} },
    covariance: (_, d) => d.y.expandDims(1).sub(d.y).square().mul(-1).exp(),
    logLikelihood: (theta, h, d) => d.y.sub(theta).div(h.sd).square().add(1).log().mul(-2),
  });
  const easy = { sd: 10 };
  const hard = { sd: 0.3 };
  const before = await dispatchesFor(model, easy);
  const solveHard = () => workOf(async () => expect((await model.marginal(hard)).solver).toBe('sqrt-k'));
  const first = await solveHard();
  expect(first.dispatches).toBeGreaterThan(before);
  expect(await dispatchesFor(model, easy)).toBeLessThanOrEqual(before);
  await solveHard();
  expect(first.readBacks).toBeGreaterThan(1);
  expect((await solveHard()).readBacks).toBe(1);
});

test('thousands of groups are shared among workgroups, in at most 100 dispatches', async () => {
  const theoph = loadCase('theoph');
  const copies = 250;
  const [{ hyper, logMarginal, gradient }] = theoph.points;
  const model = await build(specOf(repeatedPatients(theoph, copies)));
  const scaled = Object.fromEntries(Object.entries(gradient).map(([name, x]) => [name, copies * x]));
  const { dispatches } = await workOf(async () =>
    expectMarginal(await model.marginal(hyper), copies * logMarginal, scaled, 0.02),
  );
  expect(dispatches).toBeLessThanOrEqual(100);
});

test.each([
  ['n = 1,000', () => denseModel(1000), 40_000],
  ['200,000 rows in 10 groups', () => groupedModel(200_000, 10), 5000],
])('no thread reads much in a gradient of %s', async (_, spec, most) => {
  expect((await criticalPathOf(spec())).reads).toBeLessThan(most);
});
