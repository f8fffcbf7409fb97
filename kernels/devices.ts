import type { FusingDevice } from './device.js';
import type { TensorFlowDevice } from './tensorflow/connect.js';

export type Device = FusingDevice | TensorFlowDevice;
