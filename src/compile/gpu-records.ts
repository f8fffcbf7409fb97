/** A batch's records on WebGPU: a few large tensors, which the programs update in place. */
import type * as tf from '@tensorflow/tfjs';
import { runPrograms, type WebGpuDevice } from '../../kernels/webgpu/device.js';
import type { Footprint } from './footprint.js';
import type { Records } from './in-bursts.js';
import type { Programs } from './programs.js';

export class GpuRecords implements Records {
  readonly footprint: Footprint;
  private arenas: tf.Tensor[] = [];
  private rows = 0;

  constructor(
    private readonly device: WebGpuDevice,
    readonly compiled: Programs,
  ) {
    this.footprint = { shared: [compiled.constantsSize], each: [...compiled.widths, compiled.scratchSize] };
  }

  reserve(batch: number, capacity: number): void {
    if (batch <= this.rows) return;
    const { widths, constants, constantsSize, scratchSize } = this.compiled;
    const rows = Math.min(capacity, Math.max(batch, 2 * this.rows));
    this.release();
    for (const shape of [...widths.map((width) => [rows, width]), [constantsSize], [rows, scratchSize]])
      this.arenas.push(this.device.allocate(shape));
    for (const [values, offset] of constants) this.device.write(this.arenas[widths.length], values, offset);
    this.rows = rows;
  }

  write(arena: number, rows: Float64Array): void {
    this.device.write(this.arenas[arena], rows);
  }

  read(arena: number, batch: number): Promise<Float64Array> {
    return this.device.read(this.arenas[arena], batch * this.compiled.widths[arena]);
  }

  prepare(phases: readonly number[]): Promise<void> {
    return this.device.prepare(phases.map((phase) => this.compiled.programs[phase]));
  }

  async run(phases: readonly number[], batch: number, between: () => void): Promise<void> {
    const { device } = this;
    const programs = phases.map((phase) => this.compiled.programs[phase]);
    const parts = device.partsOf(programs, batch);
    for (let part = 0; part < parts; part++) {
      if (part > 0) await device.idle().then(between);
      runPrograms(device, programs, this.arenas, batch, part);
    }
  }

  release(): void {
    for (const tensor of this.arenas) this.device.release(tensor);
    this.arenas = [];
    this.rows = 0;
  }
}
