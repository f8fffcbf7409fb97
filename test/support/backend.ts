import { float64Device } from '../../kernels/float64/device.js';
import { tensorFlowDevice } from '../../kernels/tensorflow/connect.js';
import { webGpuDevice } from '../../kernels/webgpu/connect.js';

/** The backend under test, which jest.config.js sets per project. */
export const backend = globalThis.BACKEND;

export const isDouble = backend !== 'webgpu';

/** The others take milliseconds over the smallest call, so their tests are shorter. */
export const isFast = backend === 'float64';

/** Whole fits take minutes on a software adapter or in TensorFlow, so there they wait for THOROUGH=1. */
export const isThorough = isFast || Boolean(process.env.THOROUGH);
export const slowTest = isThorough ? test : test.skip;

/** Tests that take many seconds even on float64 wait for `npm run test:all`. */
export const isQuick = Boolean(globalThis.QUICK);
export const longTest = isQuick ? test.skip : (globalThis.HELD_BACK_TEST ?? test);
export const longFit = isThorough ? longTest : test.skip;

export const openDevice = async () =>
  ({ float64: float64Device, webgpu: webGpuDevice, tensorflow: tensorFlowDevice })[backend]();

/** The stand-alone kernels take tfjs's tensors, which hold doubles on `float64` alone. */
export const hasDoubleTensors = backend === 'float64';

/** The one table of tolerances. `value` is absolute, and the others are relative to 1 + size. */
export const tolerance = {
  ...(isDouble
    ? { value: 1e-6, largeValue: 1e-6, gradient: 1e-6, op: 1e-12, derivative: 1e-10 }
    : { value: 0.01, largeValue: 0.05, gradient: 5e-3, op: 2e-6, derivative: 1e-4 }),
  kernel: hasDoubleTensors ? 1e-12 : 2e-5,
};

const isCi = Boolean(process.env.AFTER_NPM_TEST);

/** CI has a software adapter compile one case of each kind. `npm run test:all` has it compile them all. */
export const isSampled = isCi && !isFast;

/** Cases that take a minute each, and only repeat another on a larger scale, wait for `npm run test:all`. */
export const outsideCi = (...cases) => (isCi ? [] : cases);
