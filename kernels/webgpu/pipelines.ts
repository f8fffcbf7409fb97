import { RecentCode } from '../recent.js';

/** A device's compiled shaders. */
export class Pipelines {
  private readonly compiled = new RecentCode<GPUComputePipeline>();

  constructor(private readonly device: GPUDevice) {}

  /** Compiles side by side, off the calling thread. */
  async prepare(sources: readonly string[]): Promise<void> {
    const missing = [...new Set(sources)].filter((code) => !this.compiled.has(code));
    const pipelines = await Promise.all(
      missing.map((code) => this.device.createComputePipelineAsync(this.describe(code))),
    );
    missing.forEach((code, i) => this.compiled.get(code, () => pipelines[i]));
  }

  get(code: string): GPUComputePipeline {
    return this.compiled.get(code, () => this.device.createComputePipeline(this.describe(code)));
  }

  private describe(code: string): GPUComputePipelineDescriptor {
    return {
      layout: 'auto',
      compute: { module: this.device.createShaderModule({ code }), entryPoint: 'main' },
    };
  }
}
