/** Double precision on the processor: WebAssembly, on several threads, with a native BLAS for large matrices. */
import * as tf from '@tensorflow/tfjs';
import { registerKernels, type FusingDevice } from '../device.js';
import { coreCount } from '../host.js';
import type { Program } from '../program.js';
import { Float64Backend } from './backend.js';
import { installedBlas } from './blas/installed.js';
import type { Blas } from './blas/library.js';
import { repaysBlas } from './blas/lower.js';
import { hostBuild } from './builds.js';
import { encodeProgram } from './codegen/program.js';
import { Executable, type Image } from './executable.js';
import { MOST_DOUBLES } from './heap.js';
import { link } from './runner.js';
import { TILING } from './tiling.js';

export interface ProcessorOptions {
  /** On `float64`, the most threads to use, the calling one included. The default is one for each core. */
  readonly threads?: number;
  /** `false` keeps `float64` in WebAssembly, even where a native BLAS is installed. */
  readonly blas?: boolean;
}

export class Float64Device implements FusingDevice {
  readonly name = 'float64';
  readonly precision = 64;
  readonly propagatesNaN = true;
  readonly tiling = TILING;
  readonly longestSum = Infinity;
  readonly parallel = false;
  readonly limits = { tensor: 2 ** 28, total: MOST_DOUBLES };
  private readonly threads: number;
  private library?: Blas;

  constructor(
    readonly backend: Float64Backend,
    private readonly options: ProcessorOptions = {},
  ) {
    this.threads = options.threads ?? coreCount();
  }

  get description(): string {
    const { threads, library } = this;
    const simd = `WebAssembly ${hostBuild().isFused ? 'relaxed ' : ''}SIMD`;
    return `${simd}${library ? ` and ${library.name}` : ''}, ${threads > 1 ? `up to ${threads} threads` : 'one thread'}`;
  }

  load(image: Image): Executable {
    const { backend, threads } = this;
    return new Executable({ backend, threads, blas: this.blasFor(image.programs) }, image);
  }

  execute(programs: readonly Program[], arenas: readonly tf.TensorInfo[]): void {
    const blas = this.blasFor(programs);
    const positions = arenas.map(({ dataId }) => this.backend.positionOf(dataId));
    for (const program of programs) {
      const module = new WebAssembly.Module(encodeProgram(program, blas !== undefined));
      link(module, this.backend.heap, positions, blas)();
    }
  }

  /** The library is not so much as loaded for programs that are too small to gain from it. */
  private blasFor(programs: readonly Program[]): Blas | undefined {
    if (this.options.blas === false || !programs.some(repaysBlas)) return undefined;
    return (this.library = installedBlas(this.backend.heap));
  }
}

/** Below every stock backend, so that tfjs never picks it for the user's own work. */
const PRIORITY = -1;

export function float64Device(options?: ProcessorOptions): Float64Device {
  if (!tf.findBackendFactory('float64')) tf.registerBackend('float64', () => new Float64Backend(), PRIORITY);
  registerKernels<Float64Backend>(
    'float64',
    (backend) => new Float64Device(backend),
    (backend, shape) => backend.makeOutput(shape),
  );
  // Here, as tfjs would swallow an error from the backend's constructor.
  hostBuild();
  return new Float64Device(tf.findBackend('float64') as Float64Backend, options);
}
