/** Runs programs on tfjs-backend-webgpu's device, with all proposals in each dispatch. */
import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { registerKernels, type FusingDevice } from '../device.js';
import { onBackend } from '../engine.js';
import { pitchOf, sizeOf, type Shape } from '../memory.js';
import type { Program } from '../program.js';
import { BoundProgram, type Arena } from './bound-program.js';
import { dispatchesOf } from './dispatches.js';
import { ErrorWatch } from './errors.js';
import { Pipelines } from './pipelines.js';
import { sourceOf } from './shader.js';
import { TILE } from './shaders/kernel.js';
import { LONGEST_COLUMN } from './shaders/substitution.js';
import { submitsOf } from './submits.js';

/** WGSL has no literal for infinity, so its bits come in a uniform. */
const INFINITY_BITS = 0x7f800000;

export class WebGpuDevice implements FusingDevice {
  readonly name = 'webgpu';
  readonly precision = 32;
  readonly propagatesNaN = false;
  readonly tiling = {
    tile: TILE,
    column: LONGEST_COLUMN,
    luPanel: TILE,
    split: () => TILE,
    pivotedPanel: () => TILE,
  };
  readonly longestSum = 2 ** 14;
  readonly parallel = true;
  readonly limits: FusingDevice['limits'];
  readonly batchElements = 2 ** 27;
  /** In operations: about 100 ms on a modest GPU, which does 250 billion a second. */
  readonly workPerSubmit = 2.5e10;
  readonly errors: ErrorWatch;
  description = 'unknown adapter';

  private readonly gpu: GPUDevice;
  private readonly pipelines: Pipelines;
  private readonly run: GPUBuffer;
  private readonly owned = new WeakSet<GPUBuffer>();
  private readonly bound = new Map<Program, BoundProgram>();

  constructor(readonly backend: WebGPUBackend) {
    this.gpu = backend.device;
    const { maxStorageBufferBindingSize, maxBufferSize } = this.gpu.limits;
    const tensor = Math.min(maxStorageBufferBindingSize / 4, maxBufferSize / 4, 2 ** 29);
    this.limits = { tensor, total: 4 * tensor };
    this.errors = new ErrorWatch(this.gpu);
    this.pipelines = new Pipelines(this.gpu);
    this.run = this.gpu.createBuffer({ size: 16, usage: GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST });
  }

  /** The buffer is ours and not from tfjs's pool, which never gives memory back. */
  allocate(shape: Shape): tf.Tensor {
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    let buffer!: GPUBuffer;
    this.errors.watch(() => [
      (buffer = this.gpu.createBuffer({ size: 4 * Math.max(1, sizeOf(shape)), usage })),
    ]);
    this.owned.add(buffer);
    return tf.keep(this.backend.createTensorFromGPUData({ buffer, zeroCopy: true }, [...shape], 'float32'));
  }

  release(tensor: tf.Tensor): void {
    const buffer = this.bufferOf(tensor);
    for (const [program, { arenas }] of this.bound) {
      if (arenas.some((arena) => arena.buffer === buffer)) this.unbind(program);
    }
    tensor.dispose();
    buffer.destroy();
  }

  write(tensor: tf.Tensor, values: Float64Array, offset = 0): void {
    const buffer = this.bufferOf(tensor);
    this.errors.watch(() => {
      this.gpu.queue.writeBuffer(buffer, 4 * offset, new Float32Array(values));
      return [buffer];
    });
  }

  /** tfjs's own `read` would cache the values, which programs then change. */
  async read(tensor: tf.Tensor, count: number): Promise<Float64Array> {
    const buffer = this.bufferOf(tensor);
    let staging!: GPUBuffer;
    this.errors.watch(() => {
      staging = this.gpu.createBuffer({
        size: 4 * count,
        usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
      });
      const encoder = this.gpu.createCommandEncoder();
      encoder.copyBufferToBuffer(buffer, 0, staging, 0, 4 * count);
      this.gpu.queue.submit([encoder.finish()]);
      return [buffer];
    });
    try {
      const values = staging
        .mapAsync(GPUMapMode.READ)
        .then(() => new Float64Array(new Float32Array(staging.getMappedRange())));
      await this.errors.settle(values, buffer);
      return await values;
    } finally {
      staging.destroy();
    }
  }

  prepare(programs: readonly Program[]): Promise<void> {
    return this.errors.settle(this.pipelines.prepare(programs.flatMap(dispatchesOf).map(sourceOf)));
  }

  partsOf(programs: readonly Program[], batch: number): number {
    return submitsOf(programs, batch, this.workPerSubmit).length;
  }

  idle(): Promise<void> {
    return this.errors.settle(this.gpu.queue.onSubmittedWorkDone());
  }

  execute(
    programs: readonly Program[],
    tensors: readonly tf.TensorInfo[],
    batch: number,
    part?: number,
  ): void {
    this.errors.assertAlive();
    const arenas = tensors.map((tensor) => ({ buffer: this.bufferOf(tensor), pitch: pitchOf(tensor) }));
    const borrowed = arenas.some(({ buffer }) => !this.owned.has(buffer));
    if (borrowed) {
      // What tfjs has recorded for these tensors, their uploads included, must reach the queue first.
      this.backend.ensureCommandEncoderReady();
      this.backend.endComputePassEncoder();
      this.backend.submitQueue();
    }
    this.errors.watch(() => {
      const submits = submitsOf(programs, batch, this.workPerSubmit);
      for (const submit of part === undefined ? submits : [submits[part]]) {
        this.gpu.queue.writeBuffer(
          this.run,
          0,
          Uint32Array.of(batch, submit.first, submit.end, INFINITY_BITS),
        );
        const encoder = this.gpu.createCommandEncoder();
        const pass = encoder.beginComputePass();
        for (const { program, position } of submit.dispatches)
          this.bind(program, arenas).encode(pass, position, batch, submit);
        pass.end();
        this.gpu.queue.submit([encoder.finish()]);
      }
      return arenas.map(({ buffer }) => buffer);
    });
    if (borrowed) for (const program of programs) this.unbind(program);
  }

  private bind(program: Program, arenas: readonly Arena[]): BoundProgram {
    const known = this.bound.get(program);
    if (known?.arenas.every(({ buffer }, i) => buffer === arenas[i].buffer)) return known;
    this.unbind(program);
    const bound = new BoundProgram(this.gpu, this.pipelines, dispatchesOf(program), this.run, arenas);
    this.bound.set(program, bound);
    return bound;
  }

  private unbind(program: Program): void {
    this.bound.get(program)?.destroy();
    this.bound.delete(program);
  }

  private bufferOf({ dataId }: tf.TensorInfo): GPUBuffer {
    this.backend.uploadToGPU(dataId);
    return this.backend.tensorMap.get(dataId).resource as GPUBuffer;
  }
}

const PROGRAM_KERNEL = 'LaplaceProgram';

interface ProgramAttributes {
  programs: readonly Program[];
  batch: number;
  part?: number;
}

/** Runs programs in order on the first `batch` rows of the arenas: all of them, or one of their parts. */
export function runPrograms(
  device: WebGpuDevice,
  programs: readonly Program[],
  arenas: readonly tf.Tensor[],
  batch: number,
  part?: number,
): void {
  const attributes: ProgramAttributes = { programs, batch, part };
  onBackend(device.name, device.backend, () =>
    tf
      .engine()
      .runKernel(
        PROGRAM_KERNEL,
        arenas as unknown as tf.NamedTensorMap,
        attributes as unknown as tf.NamedAttrMap,
      ),
  );
}

function registerProgramKernel(): void {
  if (tf.getKernel(PROGRAM_KERNEL, 'webgpu')) return;
  tf.registerKernel({
    kernelName: PROGRAM_KERNEL,
    backendName: 'webgpu',
    kernelFunc: ({ inputs, attrs, backend }) => {
      const { programs, batch, part } = attrs as unknown as ProgramAttributes;
      deviceOf(backend as WebGPUBackend).execute(programs, inputs as unknown as tf.TensorInfo[], batch, part);
      return [];
    },
  });
}

const devices = new WeakMap<WebGPUBackend, WebGpuDevice>();

export function deviceOf(backend: WebGPUBackend): WebGpuDevice {
  registerProgramKernel();
  registerKernels<WebGPUBackend>('webgpu', deviceOf, (active, shape) =>
    active.makeTensorInfo(shape, 'float32'),
  );
  const device = devices.get(backend) ?? new WebGpuDevice(backend);
  devices.set(backend, device);
  return device;
}
