/** The probe, with a made-up clock. The GPU is the processor under another name, so its answers are right. */
import { float64Device } from '../../kernels/float64/device.js';
import { approximationOf } from '../../src/laplace/schedule/approximation.js';
import { probe } from '../../src/model/compiled/probe.js';
import { timed } from '../../src/support/timing.js';

jest.mock('../../src/support/timing.js', () => ({ timed: jest.fn() }));
jest.mock('../../src/laplace/schedule/approximation.js', () => {
  const actual = jest.requireActual('../../src/laplace/schedule/approximation.js');
  return { ...actual, approximationOf: jest.fn(actual.approximationOf) };
});
jest.mock('../../src/library/test-model.js', () => {
  const actual = jest.requireActual('../../src/library/test-model.js');
  return { ...actual, denseModel: (order) => actual.denseModel(order / 125) };
});

const OPTIONS = { threads: 1 };
const processorMs = (order) => order ** 3 / 1e6;

/** Runs a probe on a GPU that takes so many ms at each order, and is out by `error`. */
async function probeOf(name, gpuMs, order, error = 0) {
  const gpu = Object.create(float64Device(OPTIONS), { description: { value: name } });
  const tried = new Set();
  timed.mockImplementation(async (work) => {
    const solutions = await work();
    const [{ latentSize }, device] = approximationOf.mock.lastCall;
    const size = 125 * latentSize;
    if (device !== gpu) return [solutions, processorMs(size)];
    tried.add(size);
    return [solutions.map((each) => ({ ...each, logMarginal: each.logMarginal + error })), gpuMs(size)];
  });
  return { ...(await probe(gpu, order, OPTIONS)), tried: [...tried] };
}

test.each([
  [500, { order: 500, gain: 2.5, tried: [250, 500] }],
  [1999, { order: 1000, gain: 20, tried: [250, 500, 1000] }],
  [9000, { order: 2000, gain: 160, tried: [250, 500, 1000, 2000] }],
])('a model of order %i is judged on a test model that is no larger', async (order, expected) => {
  expect(await probeOf(`steady ${order}`, () => 50, order)).toEqual(expected);
});

test('each adapter is timed once at each size', async () => {
  await probeOf('once', () => 50, 500);
  expect(await probeOf('once', () => 1, 500)).toEqual({ order: 500, gain: 2.5, tried: [] });
  expect((await probeOf('once', () => 50, 1000)).tried).toEqual([1000]);
});

test('a slow GPU is ruled out on the smallest model', async () => {
  expect(await probeOf('slow', () => 4001, 2000)).toEqual({ order: 2000, gain: 8000 / 4001, tried: [250] });
});

test('a fast GPU with wrong answers is a fault, and the next probe still runs', async () => {
  await expect(probeOf('wrong', () => 1, 500, 0.2)).rejects.toMatchObject({
    fault: expect.stringMatching(/disagreed with the processor/),
  });
  expect((await probeOf('right', () => 1, 500, 0.01)).gain).toBe(125);
});
