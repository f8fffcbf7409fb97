/** Which backend a model starts on. */
import { deviceError, faultIn } from '../../../kernels/device.js';
import type { Device } from '../../../kernels/devices.js';
import { float64Device } from '../../../kernels/float64/device.js';
import { tensorFlowDevice } from '../../../kernels/tensorflow/connect.js';
import { hasHardwareAdapter, webGpuDevice } from '../../../kernels/webgpu/connect.js';
import { advised, noteOf } from '../../support/notes/note.js';
import type { ModelProblem } from '../spec/problem.js';
import type { ModelOptions } from '../spec/types.js';
import { Backend } from './backend.js';
import { LEAST_GAIN, probe, SMALLEST_PROBED } from './probe.js';
import { faultOf } from './self-test.js';

async function testedGpu(): Promise<Device> {
  const device = await webGpuDevice();
  const fault = await faultOf(device);
  if (!fault) return device;
  const error = new Error(
    `The WebGPU adapter (${device.description}) failed a test with known answers, so its results cannot be trusted: ` +
      `${fault}. A newer driver for the GPU may mend that.`,
  );
  throw deviceError(advised(error, 'adapter-failed'), `it failed a test with known answers (${fault})`);
}

const IN_DOUBLE = 'The model runs on the processor, in double precision.';

/** Windows' older compiler takes minutes over the trial's shaders, and a driver may never answer. */
const MOST_SECONDS = 60;

/** The trial is left behind if it takes too long, and its signal then tells it to stop. */
async function inTime<T>(trial: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(deviceError(new Error('Too late.'), `its trial took more than ${MOST_SECONDS} seconds`));
      controller.abort();
    }, 1000 * MOST_SECONDS);
  });
  try {
    return await Promise.race([trial(controller.signal), late]);
  } finally {
    clearTimeout(timer);
  }
}

async function fasterOf(
  processor: Device,
  order: number,
  options: ModelOptions,
  signal: AbortSignal,
): Promise<Backend> {
  if (!(await hasHardwareAdapter())) return new Backend(processor);
  const gpu = await testedGpu();
  const timing = await probe(gpu, order, options, signal);
  const test = `On a test model with ${timing.order.toLocaleString('en')} latent values`;
  const speed = `${Number(timing.gain.toPrecision(2))} times as fast as the processor`;
  if (timing.gain >= LEAST_GAIN) {
    const text = `The model runs on the GPU (${gpu.description}), in single precision. ${test}, that was ${speed}.`;
    return new Backend(gpu, [noteOf('gpu-faster', text)], processor);
  }
  const text = `${IN_DOUBLE} ${test}, the GPU (${gpu.description}) was at most ${speed}.`;
  return new Backend(processor, [noteOf('gpu-slower', text)]);
}

export async function chooseBackend(options: ModelOptions, { path, work }: ModelProblem): Promise<Backend> {
  const { backend = 'auto' } = options;
  if (backend === 'tensorflow') return new Backend(tensorFlowDevice());
  if (backend === 'webgpu') return new Backend(await testedGpu());
  const processor = float64Device(options);
  // The order of one dense matrix whose factorisation is as much work as the model's.
  const order = Math.round(Math.cbrt(work));
  if (backend === 'float64' || path === 'sparse' || order < SMALLEST_PROBED) return new Backend(processor);
  try {
    return await inTime((signal) => fasterOf(processor, order, options, signal));
  } catch (error) {
    // None of the user's code has run here, so whatever was thrown is the GPU's doing.
    const fault = faultIn(error) ?? `it could not be started (${String(error).split('\n')[0]})`;
    return new Backend(processor, [noteOf('gpu-failed', `${IN_DOUBLE} The GPU is not used, as ${fault}.`)]);
  }
}
