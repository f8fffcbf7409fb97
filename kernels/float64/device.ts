/** Runs programs in double precision, one proposal after another so that its matrices stay in cache. */
import * as tf from '@tensorflow/tfjs';
import { registerKernels, type FusingDevice } from '../device.js';
import { pitchOf, type Shape } from '../memory.js';
import type { Program } from '../program.js';
import { Float64Backend } from './backend.js';
import { hostBuild } from './builds.js';
import { MOST_ARENAS } from './codegen/program.js';
import { compileAhead, runnerOf } from './modules.js';

class Float64Device implements FusingDevice {
  readonly name = 'float64';
  readonly description = `WebAssembly ${hostBuild().isFused ? 'relaxed ' : ''}SIMD, one core`;
  readonly precision = 64;
  readonly propagatesNaN = true;
  readonly tiling = {
    tile: 256,
    column: Infinity,
    luPanel: 24,
    // Halves are multiples of 8, so that only the last strip and tile of a matrix are ragged.
    split: (order: number) => 8 * Math.ceil(order / 16),
    // A panel skips the rows that are used up, and an update cannot. So it is as wide as stays in cache.
    pivotedPanel: (order: number) => Math.max(24, Math.floor(2 ** 17 / order)),
  };
  readonly longestSum = Infinity;
  readonly parallel = false;
  readonly limits = { tensor: 2 ** 28, total: 15 * 2 ** 25 };
  readonly batchElements = 2 ** 17;

  constructor(readonly backend: Float64Backend) {}

  allocate(shape: Shape): tf.Tensor {
    return tf.keep(tf.engine().makeTensorFromTensorInfo(this.backend.makeOutput([...shape]), this.backend));
  }

  release(tensor: tf.Tensor): void {
    tensor.dispose();
  }

  write(tensor: tf.Tensor, values: Float64Array, offset = 0): void {
    this.backend.heap.doubles.set(values, this.backend.positionOf(tensor.dataId) + offset);
  }

  read(tensor: tf.Tensor, count: number): Promise<Float64Array> {
    const position = this.backend.positionOf(tensor.dataId);
    return Promise.resolve(this.backend.heap.doubles.slice(position, position + count));
  }

  async prepare(programs: readonly Program[]): Promise<void> {
    await Promise.all(programs.map(compileAhead));
  }

  execute(programs: readonly Program[], arenas: readonly tf.TensorInfo[], batch: number): void {
    const { doubles, wasm } = this.backend.heap;
    const addresses = Array<number>(MOST_ARENAS).fill(0);
    arenas.forEach(({ dataId }, arena) => (addresses[arena] = 8 * this.backend.positionOf(dataId)));
    for (let proposal = 0; proposal < batch; proposal++) {
      for (const program of programs) {
        const { guard } = program;
        if (guard && doubles[addresses[guard.address.arena] / 8 + guard.address.offset] !== guard.value)
          continue;
        runnerOf(program, wasm)(...addresses);
      }
      for (let arena = 0; arena < arenas.length; arena++) addresses[arena] += 8 * pitchOf(arenas[arena]);
    }
  }
}

/** Below every stock backend, so that tfjs never picks it for the user's own work. */
const PRIORITY = -1;

export function float64Device(): FusingDevice {
  if (!tf.findBackendFactory('float64')) tf.registerBackend('float64', () => new Float64Backend(), PRIORITY);
  registerKernels<Float64Backend>(
    'float64',
    (backend) => new Float64Device(backend),
    (backend, shape) => backend.makeOutput(shape),
  );
  const backend = tf.findBackend('float64') as Float64Backend | null;
  if (!backend)
    throw new Error("The 'float64' backend needs WebAssembly with SIMD, which this host does not allow.");
  return new Float64Device(backend);
}
