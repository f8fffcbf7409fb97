/** Which backend a model runs on. */
import type { Device } from '../../../kernels/devices.js';
import { float64Device } from '../../../kernels/float64/device.js';
import { tensorFlowDevice } from '../../../kernels/tensorflow/connect.js';
import { hasHardwareAdapter, webGpuDevice } from '../../../kernels/webgpu/connect.js';
import type { ModelProblem } from '../spec/problem.js';
import type { ModelOptions } from '../spec/types.js';
import { faultOf } from './self-test.js';

/** `auto` keeps on float64 a model whose factorisation is less work than that of one dense matrix of this order. */
const SMALLEST_TO_MOVE = 1000;

export async function deviceFor(options: ModelOptions, { path, work }: ModelProblem): Promise<Device> {
  const { backend = 'auto' } = options;
  if (backend === 'tensorflow') return tensorFlowDevice();
  const mayMove = backend === 'auto' && path === 'dense' && work >= SMALLEST_TO_MOVE ** 3;
  if (backend !== 'webgpu' && !(mayMove && (await hasHardwareAdapter()))) return float64Device(options);
  const device = await webGpuDevice();
  const fault = await faultOf(device);
  if (!fault) return device;
  if (backend === 'auto') return float64Device(options);
  throw new Error(
    `The WebGPU adapter (${device.description}) failed a test with known answers, so its results cannot be trusted: ` +
      `${fault}. Update the GPU's driver, or use backend 'float64'.`,
  );
}
