/** `'auto'` on a GPU that lets it down. The adapter is passed off as a fast one, which even small models would use. */
import * as tf from '@tensorflow/tfjs';
import { optimize, priors, sample } from '../../src/index.js';
import { probe } from '../../src/model/compiled/probe.js';
import { faultOf } from '../../src/model/compiled/self-test.js';
import { openDevice } from '../support/backend.js';
import { withShaders, withSpy } from '../support/gpu-faults.js';
import { BASE, BASE_GRADIENT, BASE_POINT, BASE_VALUE, build, expectMarginal } from '../support/models.js';
import { expectClose } from '../support/numbers.js';

jest.mock('../../kernels/webgpu/connect.js', () => ({
  ...jest.requireActual('../../kernels/webgpu/connect.js'),
  hasHardwareAdapter: async () => true,
}));
jest.mock('../../src/model/compiled/probe.js', () => ({
  ...jest.requireActual('../../src/model/compiled/probe.js'),
  SMALLEST_PROBED: 0,
  probe: jest.fn(),
}));

beforeEach(() => {
  probe.mockResolvedValue({ order: 1000, gain: 7.34 });
  faultOf.mockResolvedValue(undefined);
});

const auto = (spec = BASE, options = {}) => build(spec, { backend: 'auto', ...options });
const textOf = (notes, code) => notes.find((note) => note.code === code)?.text;

async function expectOnProcessor(model, cause) {
  const result = await model.marginal(BASE_POINT);
  expectMarginal(result, BASE_VALUE, BASE_GRADIENT, 1e-8);
  expect(model.backend).toBe('float64');
  expect(model.device).toMatch(/WebAssembly/);
  for (const { notes } of [result, model.description]) {
    expect(notes.map(({ code }) => code)).toEqual(['gpu-failed']);
    expect(notes[0].text).toMatch(cause);
  }
}

test.each([
  [7.34, 'webgpu', 'gpu-faster', /single precision.*1,000 latent values.*7\.3 times as fast/],
  [2, 'webgpu', 'gpu-faster', /2 times as fast/],
  [1.9, 'float64', 'gpu-slower', /double precision.*at most 1\.9 times as fast/],
])('a GPU that is %d times as fast gives %s, and a note', async (gain, backend, code, text) => {
  probe.mockResolvedValue({ order: 1000, gain });
  const model = await auto();
  expect(model.backend).toBe(backend);
  expect(textOf(model.description.notes, code)).toMatch(text);
  expectMarginal(await model.marginal(BASE_POINT), BASE_VALUE);
});

test('a device that is refused', () =>
  withSpy(
    () => jest.spyOn(GPUAdapter.prototype, 'requestDevice').mockRejectedValue(new Error('blocklisted')),
    async () => {
      await expectOnProcessor(await auto(), /could not be started.*blocklisted/);
      await expect(build(BASE)).rejects.toThrow(/blocklisted/);
    },
  ));

test('a self-test that is wrong', async () => {
  faultOf.mockResolvedValue('a sum gave 3 in place of 4');
  await expectOnProcessor(await auto(), /known answers \(a sum gave 3 in place of 4\)/);
});

test('a trial that never ends', async () => {
  await openDevice();
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask', 'performance'] });
  probe.mockImplementation(() => {
    jest.advanceTimersByTime(60_000);
    jest.useRealTimers();
    return new Promise(() => {});
  });
  await expectOnProcessor(await auto(), /its trial took more than 60 seconds/);
  expect(probe.mock.lastCall[3].aborted).toBe(true);
});

const spoil = (code) => code.replace('fn main(', 'fn main(?');

test('a shader of the self-test that does not compile', () =>
  withShaders(spoil, async () => {
    faultOf.mockImplementation(jest.requireActual('../../src/model/compiled/self-test.js').faultOf);
    await expectOnProcessor(await auto(), /not used, as it rejected the work/);
  }));

test('a shader of the model that does not compile', () =>
  withShaders(spoil, async () => {
    await expectOnProcessor(await auto(), /left the GPU.*rejected the work/);
    await expect(build(BASE).then((model) => model.marginal(BASE_POINT))).rejects.toThrow(
      /WebGPU rejected the work/,
    );
  }));

test("a model that is past the adapter's limits", async () => {
  const limits = jest.replaceProperty(await openDevice(), 'limits', { tensor: 8, total: 2 ** 20 });
  try {
    await expectOnProcessor(await auto(), /it allows .* and the model needs at least .* in one buffer/);
    await expect(build(BASE)).rejects.toThrow(/backend 'webgpu' allows/);
  } finally {
    limits.restore();
  }
});

test('a buffer that the driver cannot make', () => {
  const create = GPUDevice.prototype.createBuffer;
  const install = () =>
    jest.spyOn(GPUDevice.prototype, 'createBuffer').mockImplementation(function (descriptor) {
      const isStorage = descriptor.usage & GPUBufferUsage.STORAGE;
      return create.call(this, isStorage ? { ...descriptor, size: 2 ** 40 } : descriptor);
    });
  return withSpy(install, async () => {
    await expectOnProcessor(await auto(), /rejected the work.*size/i);
    await expect(build(BASE).then((model) => model.marginal(BASE_POINT))).rejects.toThrow(/size/i);
  });
});

/** Destroys the device in the middle of what comes next, after so many read-backs. */
async function loseAfter(reads) {
  const device = await openDevice();
  const read = device.read.bind(device);
  let count = 0;
  jest.spyOn(device, 'read').mockImplementation((...args) => {
    const values = read(...args);
    if (++count > reads) device.backend.device.destroy();
    return values;
  });
}

describe('a device that is lost', () => {
  const WITH_PRIORS = { ...BASE, hyper: { alpha: priors.logNormal(0, 0.3), rho: priors.logNormal(0, 0.3) } };
  const exactModel = () => build(WITH_PRIORS, { backend: 'float64' });

  test('under two calls at once, and nothing leaks', async () => {
    const tensors = tf.memory().numTensors;
    const model = await auto();
    await loseAfter(0);
    for (const result of await Promise.all([model.marginal(BASE_POINT), model.marginal(BASE_POINT)]))
      expectMarginal(result, BASE_VALUE, BASE_GRADIENT, 1e-8);
    await expectOnProcessor(model, /left the GPU.*device was lost/);
    model.dispose();
    expect(tf.memory().numTensors).toBe(tensors);
  });

  test('between the mode and the predictions', async () => {
    const model = await auto(WITH_PRIORS);
    const exact = await exactModel();
    const at = { x: [0.5, 4] };
    await model.latent(BASE_POINT, { at });
    await loseAfter(1);
    const found = await model.latent(BASE_POINT, { at });
    const expected = await exact.latent(BASE_POINT, { at });
    expectClose([found.mean, found.sd], [expected.mean, expected.sd], 1e-4);
    expect(textOf(found.notes, 'gpu-failed')).toMatch(/device was lost/);
  });

  test('in a search', async () => {
    const model = await auto(WITH_PRIORS);
    await loseAfter(3);
    const found = await optimize(model);
    const expected = await optimize(await exactModel());
    expect(found.status).toBe('converged');
    expectClose(found.hyper, expected.hyper, 1e-3);
    expect(textOf(found.notes, 'gpu-failed')).toMatch(/device was lost/);
  });

  test.each([true, false])('in sampling, with marginalize %s', async (marginalize) => {
    const model = await auto(WITH_PRIORS);
    await loseAfter(10);
    const options = { chains: 2, warmup: 200, draws: 500, seed: 1, marginalize };
    const found = await sample(model, options);
    const expected = await sample(await exactModel(), options);
    for (const name of ['alpha', 'rho'])
      expect(Math.abs(found.summary()[name].mean - expected.summary()[name].mean)).toBeLessThan(0.08);
    expect(textOf(found.notes, 'gpu-failed')).toMatch(/device was lost/);
  });
});

test("the user's own error is not laid at the GPU's door", async () => {
  const model = await auto();
  const stop = () => {
    throw new Error('mine');
  };
  await expect(model.marginal([BASE_POINT], { onProgress: stop })).rejects.toThrow('mine');
  await expect(model.marginal(BASE_POINT, { signal: AbortSignal.abort() })).rejects.toThrow(/abort/i);
  expect(model.backend).toBe('webgpu');
});
