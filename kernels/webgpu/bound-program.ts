/** A program tied to particular buffers, so that running it again creates nothing. */
import type { Dispatch } from './dispatches.js';
import type { Pipelines } from './pipelines.js';
import { sourceOf, TABLE_BYTES, tableOf } from './shader.js';
import type { Submit } from './submits.js';

/** WebGPU's default alignment of uniform bindings, and its default limit on a dispatch's extent. */
const SLOT_BYTES = 256;
const MOST_WORKGROUPS = 65535;

export interface Arena {
  readonly buffer: GPUBuffer;
  readonly pitch: number;
}

export class BoundProgram {
  private readonly tables: GPUBuffer;
  private readonly bound: { pipeline: GPUComputePipeline; bindings: GPUBindGroup }[];

  constructor(
    device: GPUDevice,
    pipelines: Pipelines,
    private readonly dispatches: readonly Dispatch[],
    run: GPUBuffer,
    readonly arenas: readonly Arena[],
  ) {
    const pitches = arenas.map(({ pitch }) => pitch);
    const tables = dispatches.map((dispatch) => tableOf(dispatch, pitches));
    // The tables are packed closely, and each one's binding runs on over the next.
    let end = 0;
    const offsets = tables.map(({ byteLength }) => {
      const offset = end;
      end += SLOT_BYTES * Math.ceil(byteLength / SLOT_BYTES);
      return offset;
    });
    const values = new Int32Array(end / 4);
    tables.forEach((table, i) => values.set(table, offsets[i] / 4));
    const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST;
    this.tables = device.createBuffer({ size: end + TABLE_BYTES, usage });
    device.queue.writeBuffer(this.tables, 0, values);
    this.bound = dispatches.map((dispatch, i) => {
      const pipeline = pipelines.get(sourceOf(dispatch));
      const entries = [
        { buffer: run },
        { buffer: this.tables, offset: offsets[i], size: TABLE_BYTES },
        ...dispatch.arenas.map((arena) => ({ buffer: arenas[arena].buffer })),
      ].map((resource, binding) => ({ binding, resource }));
      return {
        pipeline,
        bindings: device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }),
      };
    });
  }

  encode(pass: GPUComputePassEncoder, position: number, batch: number, { first, end }: Submit): void {
    const workgroups = Math.min(end, batch * this.dispatches[position].workgroups) - first;
    const layers = Math.ceil(workgroups / MOST_WORKGROUPS);
    pass.setPipeline(this.bound[position].pipeline);
    pass.setBindGroup(0, this.bound[position].bindings);
    pass.dispatchWorkgroups(Math.ceil(workgroups / layers), layers);
  }

  destroy(): void {
    this.tables.destroy();
  }
}
