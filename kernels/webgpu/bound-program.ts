/** A program tied to particular buffers, so that running it again creates nothing. */
import type { Pipelines } from './pipelines.js';
import type { Shader } from './shaders/shader.js';

/** WebGPU's default alignment of uniform bindings, and its default limit on a dispatch's extent. */
const SLOT_BYTES = 256;
const MOST_WORKGROUPS = 65535;

export interface Arena {
  readonly buffer: GPUBuffer;
  readonly pitch: number;
}

export class BoundProgram {
  private readonly parameters: GPUBuffer;
  private readonly dispatches: { shader: Shader; pipeline: GPUComputePipeline; bindings: GPUBindGroup }[];

  constructor(
    device: GPUDevice,
    pipelines: Pipelines,
    shaders: readonly Shader[],
    run: GPUBuffer,
    readonly arenas: readonly Arena[],
  ) {
    const values = new Int32Array((shaders.length * SLOT_BYTES) / 4);
    const usage = GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST;
    this.parameters = device.createBuffer({ size: values.byteLength, usage });
    this.dispatches = shaders.map((shader, slot) => {
      values.set(
        [...shader.parameters, ...shader.arenas.map((arena) => arenas[arena].pitch)],
        (slot * SLOT_BYTES) / 4,
      );
      const pipeline = pipelines.get(shader.code);
      const entries = [
        { buffer: run },
        { buffer: this.parameters, offset: slot * SLOT_BYTES, size: SLOT_BYTES },
        ...shader.arenas.map((arena) => ({ buffer: arenas[arena].buffer })),
      ].map((resource, binding) => ({ binding, resource }));
      return {
        shader,
        pipeline,
        bindings: device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }),
      };
    });
    device.queue.writeBuffer(this.parameters, 0, values);
  }

  encode(pass: GPUComputePassEncoder, batch: number): void {
    for (const { shader, pipeline, bindings } of this.dispatches) {
      const workgroups = Math.ceil((batch * shader.tasks) / shader.tasksPerWorkgroup);
      const layers = Math.ceil(workgroups / MOST_WORKGROUPS);
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindings);
      pass.dispatchWorkgroups(Math.ceil(workgroups / layers), layers);
    }
  }

  destroy(): void {
    this.parameters.destroy();
  }
}
