/** Generated loops differ from model to model, so the least recently used are let go. */
const CAPACITY = 1024;

/** A device's compiled shaders, found by their source. */
export class Pipelines {
  private readonly compiled = new Map<string, GPUComputePipeline>();

  constructor(private readonly device: GPUDevice) {}

  /** Compiles side by side, off the calling thread. */
  async prepare(sources: readonly string[]): Promise<void> {
    const missing = [...new Set(sources)].filter((code) => !this.compiled.has(code));
    const pipelines = await Promise.all(
      missing.map((code) => this.device.createComputePipelineAsync(this.describe(code))),
    );
    missing.forEach((code, i) => this.keep(code, pipelines[i]));
  }

  get(code: string): GPUComputePipeline {
    return this.keep(code, this.compiled.get(code) ?? this.device.createComputePipeline(this.describe(code)));
  }

  private describe(code: string): GPUComputePipelineDescriptor {
    return {
      layout: 'auto',
      compute: { module: this.device.createShaderModule({ code }), entryPoint: 'main' },
    };
  }

  private keep(code: string, pipeline: GPUComputePipeline): GPUComputePipeline {
    this.compiled.delete(code);
    this.compiled.set(code, pipeline);
    for (const oldest of this.compiled.keys()) {
      if (this.compiled.size <= CAPACITY) break;
      this.compiled.delete(oldest);
    }
    return pipeline;
  }
}
