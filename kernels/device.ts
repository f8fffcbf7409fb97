/** What the library needs from a tfjs backend, and the tfjs kernels that reach it. */
import * as tf from '@tensorflow/tfjs';
import { MATRIX_OPS, type MatrixAttributes, type MatrixOpName } from './matrix/ops.js';
import type { Tiling } from './matrix/routines.js';
import { stackAt } from './matrix/stack.js';
import type { Shape } from './memory.js';
import type { Program } from './program.js';

export interface DeviceTraits {
  readonly name: 'float64' | 'webgpu' | 'tensorflow';
  readonly backend: tf.KernelBackend;
  /** The hardware, for reports. */
  readonly description: string;
  readonly precision: 32 | 64;
  /** Whether a call outside a function's domain is sure to give NaN. */
  readonly propagatesNaN: boolean;
  /** Proposals run side by side, so each needs scratch space of its own, and a step has a fixed cost. */
  readonly parallel: boolean;
  /** The most elements in one tensor, and in all the tensors of one model. */
  readonly limits: { readonly tensor: number; readonly total: number };
}

/** Marks an error as the device's own, which another device would not have. `fault` is a clause about the device. */
export const deviceError = <E extends Error>(error: E, fault: string): E => Object.assign(error, { fault });

export const faultIn = (error: unknown): string | undefined =>
  (error as { fault?: string } | undefined)?.fault;

/** The arenas whose rows the host writes for each proposal, and those that it reads at the end. */
export interface Transfer {
  readonly given: readonly number[];
  readonly wanted: readonly number[];
}

/** One more arena's row for each proposal. Such rows are long and recur, so they are not copied into the inputs. */
export interface Attached {
  readonly arena: number;
  readonly rows: readonly Float64Array[];
}

export interface Batch extends Transfer {
  /** For each proposal, its rows of the given arenas, end to end. */
  readonly inputs: readonly Float64Array[];
  readonly attached?: Attached;
  /** Whether a proposal's last bits must not depend on how many others there are. */
  readonly isRepeatable?: boolean;
  /** Lets the event loop run, if it is time to. */
  readonly pause: () => Promise<void> | undefined;
  /** Throws if the work is no longer wanted. It must be called after any wait, before the tensors are touched. */
  readonly check: () => void;
  readonly onProgress?: (completed: number) => void;
}

/** A device that runs fused programs. */
export interface FusingDevice extends DeviceTraits {
  readonly name: 'float64' | 'webgpu';
  readonly tiling: Tiling;
  /** Sums of more terms than this are done in pieces, which can run side by side. */
  readonly longestSum: number;

  /** Runs them in order on the first `batch` rows of the arenas. */
  execute(programs: readonly Program[], arenas: readonly tf.TensorInfo[], batch: number): void;
}

/** Registers each matrix op by itself, as `LaplaceCholesky`, `LaplaceLu`, …. */
export function registerKernels<Backend extends tf.KernelBackend>(
  backendName: FusingDevice['name'],
  deviceOf: (backend: Backend) => FusingDevice,
  makeOutput: (backend: Backend, shape: number[]) => tf.TensorInfo,
): void {
  for (const name of Object.keys(MATRIX_OPS) as MatrixOpName[]) {
    if (tf.getKernel(`Laplace${name}`, backendName)) return;
    const op = MATRIX_OPS[name];
    tf.registerKernel({
      kernelName: `Laplace${name}`,
      backendName,
      kernelFunc: ({ inputs, attrs, backend }) => {
        const attributes = (attrs ?? {}) as MatrixAttributes;
        const device = deviceOf(backend as Backend);
        const operands = op.operands.map((operand) => inputs[operand] as tf.TensorInfo);
        const shapes = operands.map(({ shape }) => shape);
        const make = (shape: Shape): tf.TensorInfo => makeOutput(backend as Backend, [...shape]);
        const results = op.results(shapes, attributes).map(make);
        const workspace = (op.workspace?.(shapes, attributes) ?? []).map(make);
        const arenas = [...operands, ...results, ...workspace];
        // A tensor that is passed twice is one arena: WebGPU does not let bindings alias.
        const stacks = arenas.map(({ dataId, shape }) =>
          stackAt({ arena: arenas.findIndex((arena) => arena.dataId === dataId), offset: 0 }, shape),
        );
        const steps = op.plan(
          stacks.slice(0, shapes.length),
          stacks.slice(shapes.length),
          attributes,
          device.tiling,
        );
        device.execute([{ steps }], arenas, 1);
        for (const { dataId } of workspace) device.backend.disposeData(dataId);
        return results;
      },
    });
  }
}
