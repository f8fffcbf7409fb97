import * as tf from '@tensorflow/tfjs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { leavesDomain } from '../../src/graph/domain.js';
import { nodeOf, Traced } from '../../src/trace/traced.js';
import { openDevice } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { withShaders } from '../support/gpu-faults.js';
import { workOf } from '../support/gpu-work.js';
import { BASE, BASE_POINT, BASE_VALUE, build, expectMarginal } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

test('a cold batch of sids takes at most 4 small read-backs, and no more dispatches than one proposal', async () => {
  const reference = loadCase('sids');
  const model = await build(specOf(reference));
  const [one, many] = [1, 24].map((size) =>
    range(size).map((i) => ({ alpha: 0.45 + i / 16, rho: 0.5 + i / 8, mean: i / 24 })),
  );
  const alone = await workOf(() => model.marginal(one));
  const together = await workOf(async () => {
    expect((await model.marginal(many)).map(({ status }) => status)).toEqual(many.map(() => 'converged'));
  });
  expect(alone.dispatches).toBeGreaterThan(0);
  expect(together.dispatches).toBe(alone.dispatches);
  expect(together.readBacks).toBeGreaterThan(0);
  expect(together.readBacks).toBeLessThanOrEqual(4);
  // Less than one vector of θ per proposal: the matrices stay on the device.
  expect(together.bytesRead).toBeLessThan(many.length * 100 * 4);
});

test('disposing of a model frees every buffer', async () => {
  await openDevice();
  const work = await workOf(async () => {
    const model = await build(BASE);
    for (const size of [1, 5, 40]) await model.marginal(range(size).map(() => BASE_POINT));
    model.dispose();
  });
  expect(work.liveBuffers).toBe(0);
});

test("shaders keep within WebGPU's default limits", async () => {
  const { backend } = await openDevice();
  const modules = jest.spyOn(backend.device, 'createShaderModule');
  const reference = loadCase('pk');
  for (const solver of ['sqrt-w', 'lu'])
    await (await build(specOf(reference), { solver })).marginal(reference.points[0].hyper);
  const x = range(140);
  await build({ ...BASE, data: { x, y: x } }, { solver: 'sqrt-k' });
  const sources = modules.mock.calls.map(([{ code }]) => code);
  modules.mockRestore();
  const plain = await (await navigator.gpu.requestAdapter()).requestDevice();
  expect(plain.limits.maxComputeWorkgroupStorageSize).toBe(16384);
  const compile = (code) =>
    plain.createComputePipelineAsync({
      layout: 'auto',
      compute: { module: plain.createShaderModule({ code }) },
    });
  expect((await Promise.all(sources.map(compile))).length).toBeGreaterThan(20);
  plain.destroy();
});

test('more workgroups than one dimension of a dispatch allows', async () => {
  const sums = await runCompiled(
    await openDevice(),
    (x) => [x.mul(tf.range(0, 2100).expandDims(1)).add(tf.range(0, 2100)).max(1)],
    [[2]],
  );
  expectClose(
    sums,
    range(2100).map((i) => 2 * i + 2099),
    0,
  );
  const [[last]] = await runCompiled(
    await openDevice(),
    (x) => [x.add(tf.range(0, 4_200_000)).reverse().slice(0, 1)],
    [[2]],
  );
  expect(last).toBe(4_200_001);
});

test('leaving a domain is tracked without NaN, except in a branch that is not taken', async () => {
  const flag = (f) => (x) => [new Traced(leavesDomain(nodeOf(f(x))))];
  const device = await openDevice();
  const inputs = [
    [1, 2],
    [-1, -2],
  ];
  expect(
    await runCompiled(
      device,
      flag((x) => x.log().maximum(0).dot([1, 1])),
      inputs,
    ),
  ).toEqual([[0], [1]]);
  expect(
    await runCompiled(
      device,
      flag((x) => tf.where(x.greater(0), x.sqrt(), x)),
      inputs,
    ),
  ).toEqual([[0], [0]]);
});

test("the custom kernels take tfjs's own tensors", async () => {
  await openDevice();
  await tf.setBackend('webgpu');
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  const l = tf.tidy(() =>
    tf
      .engine()
      .runKernel('LaplaceCholesky', {
        a: tf
          .tensor([
            [
              [2, 1],
              [1, 5],
            ],
          ])
          .mul(2),
      })[0]
      .add(1),
  );
  expectClose(await l.data(), [3, 1, 2, 4], 1e-6);
  l.dispose();
  expectMarginal(await (await build(BASE)).marginal(BASE_POINT), BASE_VALUE);
  await tf.setBackend('cpu');
});

test('a validation error is an error, not stale numbers, and the model recovers', async () => {
  const model = await build(BASE);
  await model.marginal({ alpha: 2, rho: 2 });
  const dispatch = GPUComputePassEncoder.prototype.dispatchWorkgroups;
  const broken = jest
    .spyOn(GPUComputePassEncoder.prototype, 'dispatchWorkgroups')
    .mockImplementationOnce(function () {
      dispatch.call(this, 2 ** 31);
    });
  await expect(model.marginal(BASE_POINT)).rejects.toThrow(/WebGPU rejected the work.*workgroup/is);
  broken.mockRestore();
  expectMarginal(await model.marginal(BASE_POINT), BASE_VALUE);
});

test('a compiler that takes every number for finite cannot make a NaN converge', () =>
  withShaders(
    (code) => code.replace(/(fn finite_.*?\{).*?\}/, '$1 return true; }'),
    async () => {
      const model = await build({
        hyper: { c: {} },
        covariance: () => tf.ones([2]),
        logLikelihood: (theta, h) => theta.square().mul(-0.5).sum().add(h.c.exp()).add(h.c.square().sqrt()),
      });
      const results = await model.marginal([{ c: 1 }, { c: 100 }, { c: 0 }]);
      expect(results[0].status).toBe('converged');
      expect(results[1].status).not.toBe('converged');
      for (const { status, logMarginal, gradient } of results)
        expect(Number.isFinite(logMarginal + gradient.c)).toBe(status === 'converged');
    },
  ));

test('long work goes in many submits, with the same bits, and an abort acts between them', async () => {
  const model = await build(BASE);
  const device = await openDevice();
  const proposals = range(5).map((i) => ({ ...BASE_POINT, alpha: 1 + i / 4 }));
  const whole = await model.marginal(proposals);
  // Less than one dispatch, so that those are cut up too.
  const limit = jest.replaceProperty(device, 'workPerSubmit', 5e5);
  try {
    const all = await workOf(async () => expect(await model.marginal(proposals)).toEqual(whole));
    expect(all.submits).toBeGreaterThan(50);

    const controller = new AbortController();
    const idle = jest.spyOn(device, 'idle').mockImplementationOnce(async () => controller.abort());
    const some = await workOf(() =>
      expect(model.marginal(proposals, { signal: controller.signal })).rejects.toThrow(/abort/i),
    );
    idle.mockRestore();
    expect(some.submits).toBe(1);
  } finally {
    limit.restore();
  }
  expect(await model.marginal(proposals)).toEqual(whole);
});

test('a lost device is an error, and a new model gets a new one', async () => {
  const model = await build(BASE);
  const { backend } = await openDevice();
  const running = model.marginal(BASE_POINT);
  backend.device.destroy();
  await expect(running).rejects.toThrow(/device was lost.*createModel again/);
  await expect(model.marginal(BASE_POINT)).rejects.toThrow(/device was lost/);
  expectMarginal(await (await build(BASE)).marginal(BASE_POINT), BASE_VALUE);
});
