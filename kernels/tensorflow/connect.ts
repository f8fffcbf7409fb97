/** Finds tfjs-node, without making it the active backend. */
import * as tf from '@tensorflow/tfjs';
import type { DeviceTraits } from '../device.js';
import { engineInternals, keepingBackend } from '../engine.js';
import { builtin, packageFile } from '../host.js';
import { MATRIX_OPS, type MatrixOpName } from '../matrix/ops.js';
import { NATIVE_MATRIX_OPS } from './matrix.js';
import { Native, type NodeBackend, type Tensor } from './native.js';

/** It runs a graph op by op, and so has no programs. */
export interface TensorFlowDevice extends DeviceTraits {
  readonly name: 'tensorflow';
  readonly backend: NodeBackend;
  readonly batchElements: number;
}

const isTensorFlowLoaded = (): boolean => tf.findBackendFactory('tensorflow') !== null;

function load(): void {
  const nodeModule = builtin('module');
  if (!nodeModule)
    throw new Error("Backend 'tensorflow' runs only on Node. In a browser, use 'webgpu' or 'float64'.");
  const file = packageFile('@tensorflow/tfjs-node');
  if (!file) throw new Error("Backend 'tensorflow' needs tfjs-node: npm install @tensorflow/tfjs-node");
  // TensorFlow logs each matrix that is not positive definite, which the solvers expect to meet.
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '3';
  try {
    // Synchronously, so that no other code sees the moment in which the package makes itself active.
    keepingBackend((): unknown => nodeModule.createRequire(file)(file));
  } catch (cause) {
    const said = String(cause).split('\n')[0];
    throw new Error(
      `Backend 'tensorflow' could not load tfjs-node (${said}). To build it again: npm install @tensorflow/tfjs-node`,
      { cause },
    );
  }
  const registration = engineInternals().registryFactory.tensorflow;
  if (registration) registration.priority = -1;
}

function registerMatrixKernels(): void {
  for (const name of Object.keys(MATRIX_OPS) as MatrixOpName[]) {
    if (tf.getKernel(`Laplace${name}`, 'tensorflow')) continue;
    tf.registerKernel({
      kernelName: `Laplace${name}`,
      backendName: 'tensorflow',
      kernelFunc({ inputs, attrs, backend }) {
        // tfjs's own tensors here hold single precision, so these kernels round on the way in and out.
        const native = new Native((backend as NodeBackend).binding);
        const operands = MATRIX_OPS[name].operands.map((operand) => inputs[operand] as tf.Tensor);
        const widened = (x: tf.Tensor): Tensor => native.doubles(Float64Array.from(x.dataSync()), x.shape);
        const rounded = (x: Tensor): tf.Tensor =>
          tf
            .engine()
            .makeTensor(
              Float32Array.from(native.valuesOf(x)),
              [...x.shape],
              'float32',
              backend as NodeBackend,
            );
        const attributes = { epsilon: 2 ** -23, ...attrs };
        try {
          return native.tidy(() =>
            NATIVE_MATRIX_OPS[name](native, operands.map(widened), attributes).map(rounded),
          );
        } finally {
          native.dispose();
        }
      },
    });
  }
}

export function tensorFlowDevice(): TensorFlowDevice {
  if (!isTensorFlowLoaded()) load();
  const backend = tf.findBackend('tensorflow') as NodeBackend;
  registerMatrixKernels();
  return {
    name: 'tensorflow',
    backend,
    description: `TensorFlow ${backend.binding.TF_Version}`,
    precision: 64,
    propagatesNaN: true,
    parallel: true,
    limits: { tensor: 2 ** 28, total: 2 ** 30 },
    batchElements: 2 ** 24,
  };
}
