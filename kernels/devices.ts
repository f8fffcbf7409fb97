import type { Float64Device } from './float64/device.js';
import type { TensorFlowDevice } from './tensorflow/connect.js';
import type { WebGpuDevice } from './webgpu/device.js';

export type Device = Float64Device | WebGpuDevice | TensorFlowDevice;
