/** Which backend a model runs on. */
import type { Device } from '../../kernels/device.js';
import { float64Device } from '../../kernels/float64/device.js';
import { hasHardwareAdapter, webGpuDevice } from '../../kernels/webgpu/connect.js';
import type { Problem } from '../laplace/state.js';
import type { ModelOptions } from './types.js';

/** `auto` keeps on the CPU a model whose factorisation is less work than that of one dense matrix of this order. */
const SMALLEST_FOR_GPU = 400;

export async function deviceFor(
  backend: ModelOptions['backend'] = 'auto',
  problem: Problem,
): Promise<Device> {
  if (backend === 'tensorflow') {
    throw new Error(
      "Backend 'tensorflow' is not in this release of tfjs-laplace. On Node, use 'float64' or 'webgpu'.",
    );
  }
  const repaysRoundTrip = problem.groups * problem.groupSize ** 3 >= SMALLEST_FOR_GPU ** 3;
  const useGpu =
    backend === 'webgpu' || (backend === 'auto' && repaysRoundTrip && (await hasHardwareAdapter()));
  return useGpu ? webGpuDevice() : float64Device();
}
