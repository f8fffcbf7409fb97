/** A machine's programs on `float64`. Each thread has one record, and takes a proposal to its end while that is in cache. */
import type * as tf from '@tensorflow/tfjs';
import type { Batch } from '../device.js';
import type { Program } from '../program.js';
import type { Float64Backend } from './backend.js';
import { threadsFor } from './blas/installed.js';
import type { Blas } from './blas/library.js';
import { encodeProgram } from './codegen/program.js';
import { MOST_DOUBLES } from './heap.js';
import { Runner, widthOf, type Layout } from './runner.js';
import type { Job } from './threads/job.js';
import type { Installation } from './threads/protocol.js';
import { Scheduler, type Local } from './threads/scheduler.js';

export interface Image {
  /** By phase. */
  readonly programs: readonly Program[];
  readonly layout: Layout;
  /** The arena that holds the constants, and where each lies in it. */
  readonly constants: { readonly arena: number; readonly offsets: ReadonlyMap<Float64Array, number> };
}

export interface Processor {
  readonly backend: Float64Backend;
  readonly threads: number;
  readonly blas?: Blas;
}

/** The first guess at a proposal's cost, in ms for each double of its record, and the weight of each measurement. */
const MS_PER_DOUBLE = 5e-6;
const LEARNING_RATE = 0.2;

/** From a record of this many doubles, which is a dense n of about 900, a BLAS gains from threads of its own. */
const SMALLEST_FOR_BLAS_THREADS = 4e6;

let nextId = 0;

export class Executable implements Local {
  readonly id = nextId++;
  readonly size: number;
  readonly modules = new Map<number, WebAssembly.Module>();
  cost: number;
  private readonly scheduler: Scheduler;
  private arenas: tf.Tensor[] = [];
  private runner?: Runner;

  constructor(
    private readonly processor: Processor,
    readonly image: Image,
  ) {
    this.size = widthOf(image.layout, [...image.layout.sizes.keys()]);
    this.cost = this.size * MS_PER_DOUBLE;
    this.scheduler = new Scheduler(this, processor.backend.pool, processor.threads);
  }

  /** With two calls for each thread, a worker has one to go on with while the other's caller is busy. */
  get overlap(): number {
    return this.scheduler.sharesSingles ? 2 * this.processor.threads : 1;
  }

  async prepare(phases: readonly number[]): Promise<void> {
    const compile = async (phase: number): Promise<unknown> => {
      const bytes = encodeProgram(this.image.programs[phase], this.processor.blas !== undefined);
      return this.modules.set(phase, await WebAssembly.compile(bytes));
    };
    await Promise.all(phases.filter((phase) => !this.modules.has(phase)).map(compile));
  }

  run(batch: Batch): Promise<Float64Array[]> {
    // First, so that the workers' copies are counted beside this thread's record.
    this.open();
    return this.scheduler.run(batch, widthOf(this.image.layout, batch.wanted), this.blasThreadsFor(batch));
  }

  async runHere(job: Job, rows: readonly number[], between?: () => void): Promise<void> {
    const { batch, outputs, outputWidth: width, blasThreads } = job;
    const runner = this.open();
    const values = new Float64Array(rows.length * width);
    let started = performance.now();
    let finished = 0;
    for (const row of rows) {
      runner.write(batch, batch.inputs[row]);
      if (batch.attached) runner.attach(batch.attached, row);
      for (let phase = runner.phase; phase >= 0 && !outputs[row]; phase = runner.phase) {
        const program = runner.programs[phase];
        const waiting = program ? batch.pause() : this.add(phase);
        if (waiting) {
          const stopped = performance.now();
          await waiting;
          batch.check();
          started += performance.now() - stopped;
        }
        if (program && blasThreads > 1) this.processor.blas?.withThreads(blasThreads, program);
        else program?.();
        between?.();
      }
      if (outputs[row]) continue;
      runner.read(batch, values, finished * width);
      outputs[row] = values.subarray(finished * width, ++finished * width);
    }
    // A browser's clock may not tick during a small solve, and its ticks average out.
    const cost = Math.max(1e-4, (performance.now() - started) / finished);
    if (finished === rows.length) this.cost += LEARNING_RATE * (cost - this.cost);
  }

  installation(): Installation {
    const { layout, constants } = this.image;
    const start = this.open().positions[constants.arena];
    const values = this.processor.backend.heap.doubles.slice(start, start + layout.sizes[constants.arena]);
    return { layout, constants: { arena: constants.arena, values }, blas: this.processor.blas?.paths };
  }

  rest(): void {
    if (this.scheduler.isIdle) this.release();
  }

  release(): void {
    this.processor.backend.pool.free(this);
    for (const tensor of this.arenas.splice(0)) tensor.dispose();
    this.runner = undefined;
  }

  /**
   * Either the BLAS has the cores or the workers do. It gets them if too few proposals could run side by side to fill
   * them. Its threads change the last bits, so this must not depend on timing.
   */
  private blasThreadsFor({ inputs, isRepeatable }: Batch): number {
    const { backend, threads, blas } = this.processor;
    if (!blas || threads === 1 || isRepeatable || this.size < SMALLEST_FOR_BLAS_THREADS) return 1;
    const abreast = Math.min(inputs.length, Math.floor(MOST_DOUBLES / this.size));
    return abreast === 1 || 4 * abreast <= threads ? threadsFor(blas, backend.heap, threads) : 1;
  }

  private async add(phase: number): Promise<void> {
    await this.prepare([phase]);
    this.runner?.add(phase, this.modules.get(phase) as WebAssembly.Module);
  }

  private open(): Runner {
    if (this.runner) return this.runner;
    const { backend, blas } = this.processor;
    const { layout, constants } = this.image;
    try {
      for (const size of layout.sizes) this.arenas.push(backend.allocate(size));
    } catch (error) {
      this.release();
      throw error;
    }
    const positions = this.arenas.map(({ dataId }) => backend.positionOf(dataId));
    for (const [values, offset] of constants.offsets)
      backend.heap.doubles.set(values, positions[constants.arena] + offset);
    const runner = new Runner(backend.heap, layout, positions, blas);
    for (const [phase, module] of this.modules) runner.add(phase, module);
    return (this.runner = runner);
  }
}
