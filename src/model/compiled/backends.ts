/** Which backend a model runs on. */
import type { Device } from '../../../kernels/devices.js';
import { float64Device } from '../../../kernels/float64/device.js';
import { isTensorFlowLoaded, tensorFlowDevice } from '../../../kernels/tensorflow/connect.js';
import { hasHardwareAdapter, webGpuDevice } from '../../../kernels/webgpu/connect.js';
import type { Problem } from '../../laplace/method/problem.js';
import type { ModelOptions } from '../spec/types.js';

/** `auto` keeps on float64 a model whose factorisation is less work than that of one dense matrix of this order. */
const SMALLEST_TO_MOVE = 400;

export async function deviceFor(
  backend: ModelOptions['backend'] = 'auto',
  problem: Problem,
): Promise<Device> {
  const mayMove = backend === 'auto' && problem.groups * problem.groupSize ** 3 >= SMALLEST_TO_MOVE ** 3;
  if (backend === 'webgpu' || (mayMove && (await hasHardwareAdapter()))) return webGpuDevice();
  return backend === 'tensorflow' || (mayMove && isTensorFlowLoaded()) ? tensorFlowDevice() : float64Device();
}
