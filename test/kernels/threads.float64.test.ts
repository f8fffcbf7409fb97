/** Batches on several threads. Who solves what depends on timing, so these tests repeat a call until workers have helped. */
import { float64Device } from '../../kernels/float64/device.js';
import { MOST_DOUBLES } from '../../kernels/float64/heap.js';
import { Job } from '../../kernels/float64/threads/job.js';
import { loadCase } from '../../reference/load.js';
import { posteriorSpecOf, specOf } from '../../reference/models.js';
import { calibrate, optimize, pathfinder, sample } from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { longTest } from '../support/backend.js';
import { BASE, BASE_POINT, build } from '../support/models.js';
import { range, sum, uniformStream } from '../support/numbers.js';
import { runProgram } from '../support/programs.js';

const { pool, heap } = float64Device().backend;
const sids = loadCase('sids');

let answers;
beforeEach(() => (answers = jest.spyOn(Job.prototype, 'accept')));
afterEach(() => {
  jest.restoreAllMocks();
  for (const worker of pool.workers) worker.receive({ kind: 'failed' });
  pool.failedAt = -Infinity;
});

const solvedByWorkers = () => sum(answers.mock.results.map(({ value }) => value));

function scattered({ points: [{ hyper }] }, count, spread = 1) {
  const uniform = uniformStream(count);
  const moved = (x) => (Array.isArray(x) ? x.map(moved) : x * Math.exp(spread * uniform()));
  return range(count).map(() =>
    Object.fromEntries(Object.entries(hyper).map(([name, x]) => [name, moved(x)])),
  );
}

/** Every result must be the expected one, with workers or before they have started. */
async function untilShared(call, expected) {
  answers.mockClear();
  for (let attempt = 0; attempt < 500 && solvedByWorkers() === 0; attempt++)
    expect(await call()).toEqual(expected);
  expect(solvedByWorkers()).toBeGreaterThan(0);
}

/** A model whose workers have started, and a call with its right answer. */
async function working(threads = 2) {
  const model = await build(specOf(sids), { threads });
  const batch = scattered(sids, 60);
  const expected = await (await build(specOf(sids))).marginal(batch);
  const call = (options) => model.marginal(batch, options);
  await untilShared(call, expected);
  return { model, call, expected };
}

test('no worker starts for one thread, for one proposal at a time, or for little work', async () => {
  await (await build(specOf(sids), { threads: 1 })).marginal(scattered(sids, 400));
  const model = await build(specOf(sids), { threads: 4 });
  for (const h of scattered(sids, 200)) await model.marginal(h);
  await (await build(BASE, { threads: 4 })).marginal([BASE_POINT, BASE_POINT]);
  expect(pool.workers.size).toBe(0);
});

// student changes solver and fails here and there, so its workers meet phases that they have no code for.
test.each([
  ['sids', 1],
  ['student', 5],
  ['theoph', 0.5],
])('%s has the same bits on any number of threads, cold and warm', async (name, spread) => {
  const reference = loadCase(name);
  const batch = scattered(reference, 41, spread);
  const one = await build(specOf(reference));
  for (const [threads, options] of [
    [2, {}],
    [3, { start: reference.points[0].mode }],
  ]) {
    const model = await build(specOf(reference), { threads });
    await untilShared(() => model.marginal(batch, options), await one.marginal(batch, options));
    expect(pool.workers.size).toBeLessThan(threads);
  }
});

test('a worker hands back a proposal that needs a phase with no code yet', async () => {
  const { model, call, expected } = await working();
  const { executor } = CompiledModel.partsOf(model).approximation.current.machine;
  const [worker] = pool.workers;
  worker.free(executor);
  executor.modules.delete(Math.max(...executor.modules.keys()));
  await untilShared(call, expected);
  expect(answers.mock.calls.some(([, { lacking }]) => lacking >= 0)).toBe(true);
});

longTest.each([
  [
    'sample',
    (model) => sample(model, { seed: 1, chains: 5, warmup: 40, draws: 40 }).then(({ draws }) => draws),
  ],
  ['calibrate', (model) => calibrate(model, { seed: 1, replicates: 10, warmup: 10, draws: 3, thin: 1 })],
  ['optimize', (model) => optimize(model, { seed: 1 })],
  ['pathfinder', (model) => pathfinder(model, { seed: 1, draws: 50 }).then(({ draws }) => draws)],
])('%s has the same bits on any number of threads', async (_, fit) => {
  const model = await build(posteriorSpecOf(sids), { threads: 3 });
  await untilShared(() => fit(model), await fit(await build(posteriorSpecOf(sids))));
});

test('overlapping calls each get their own results and progress', async () => {
  const { model, call, expected } = await working(3);
  const progress = [];
  const singles = scattered(sids, 60).slice(0, 5);
  const results = await Promise.all([
    call({ onProgress: ({ completed }) => progress.push(completed) }),
    Promise.all(singles.map((h) => model.marginal(h))),
  ]);
  expect(results).toEqual([expected, expected.slice(0, 5)]);
  expect(progress).toEqual([...new Set(progress)].sort((a, b) => a - b));
  expect(progress.at(-1)).toBe(60);
});

describe('the calling thread does the work of a worker that', () => {
  test('dies in the middle of a batch', async () => {
    const { call, expected } = await working();
    const [worker] = pool.workers;
    expect(await call({ onProgress: jest.fn().mockImplementationOnce(() => worker.thread.stop()) })).toEqual(
      expected,
    );
    while (pool.workers.size > 0) await new Promise((resolve) => setTimeout(resolve, 10));
    expect(await call()).toEqual(expected);
  });

  test('never answers', async () => {
    const { call, expected } = await working();
    const [worker] = pool.workers;
    while (worker.waiting.length > 0) await new Promise((resolve) => setTimeout(resolve, 10));
    const send = jest.spyOn(worker.thread, 'send').mockReturnValue();
    expect([await call(), await call()]).toEqual([expected, expected]);
    expect(send).toHaveBeenCalled();
  });

  test('cannot start, and does not try again at once', async () => {
    const batch = scattered(sids, 400);
    const start = jest
      .spyOn(process.getBuiltinModule('node:worker_threads'), 'Worker')
      .mockImplementation(() => {
        throw new Error('No threads here.');
      });
    const model = await build(specOf(sids), { threads: 4 });
    const results = [await model.marginal(batch), await model.marginal(batch)];
    expect(results).toEqual(Array(2).fill(await (await build(specOf(sids))).marginal(batch)));
    expect(start).toHaveBeenCalledTimes(1);
  });
});

test('no copy is made past the memory limit', async () => {
  const model = await build(specOf(sids), { threads: 4 });
  const { size } = CompiledModel.partsOf(model).approximation.current.machine.executor;
  jest.spyOn(heap, 'inUse', 'get').mockReturnValue(MOST_DOUBLES - 1.5 * size);
  for (let call = 0; call < 3; call++) await model.marginal(scattered(sids, 400));
  expect(pool.workers.size).toBe(1);
});

test('an abort, an error in onProgress and dispose each stop a shared batch', async () => {
  const { model, call, expected } = await working();
  const controller = new AbortController();
  await expect(
    call({ signal: controller.signal, onProgress: () => controller.abort(new Error('enough')) }),
  ).rejects.toThrow('enough');
  await expect(call({ onProgress: () => JSON.parse('') })).rejects.toThrow(SyntaxError);
  expect(await call()).toEqual(expected);
  await expect(call({ onProgress: () => model.dispose() })).rejects.toThrow(/disposed/);
  expect([...pool.workers].map(({ copies }) => copies.size)).toEqual([0]);
});

test.each([0, 1.5, '2'])('threads: %j is refused', (threads) =>
  expect(build(BASE, { threads })).rejects.toThrow(/options.threads must be a whole number/),
);

longTest('workers keep a process alive only while it waits for them', async () => {
  const { resources, last } = await runProgram(`
    const model = await createModel(specOf(300), { threads: 3 });
    let last;
    for (let call = 0; call < 5; call++) last = (await model.marginal(batchOf(30))).at(-1).status;
    // The port by which a long call lets the event loop run takes a turn to close.
    for (let turn = 0; turn < 3; turn++) await new Promise((resolve) => setImmediate(resolve));
    console.log(JSON.stringify({ last, resources: process.getActiveResourcesInfo() }));`);
  expect(last).toBe('converged');
  expect(resources.filter((name) => /Timeout|MessagePort|Worker/.test(name))).toEqual([]);
});
