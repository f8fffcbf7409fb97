/** Stages as programs that update a few large tensors in place. */
import type * as tf from '@tensorflow/tfjs';
import { runPrograms, type FusingDevice } from '../../kernels/device.js';
import type { Address } from '../../kernels/memory.js';
import type { Program } from '../../kernels/program.js';
import { valuesOf } from '../graph/evaluate.js';
import { Table } from '../graph/node.js';
import type { Executor, MachineGraph } from './executor.js';
import { plan, type Memory } from './plan.js';

export class FusedExecutor implements Executor {
  readonly footprint: Executor['footprint'];
  private readonly widths: readonly number[];
  private readonly constants = new Table<Float64Array, number>();
  private readonly programs: Program[] = [];
  private readonly schedules = new WeakMap<readonly number[], Program[]>();
  private constantsSize = 0;
  private scratchSize = 0;
  /** The fields' arenas, then the constants, then scratch space. */
  private arenas: tf.Tensor[] = [];
  private rows = 0;

  constructor(
    private readonly device: FusingDevice,
    { fields, phase, widths, stages, dead, groups, roomy }: MachineGraph,
  ) {
    this.widths = widths;
    const addresses = new Map(fields.map(({ node, address }) => [node, address]));
    const memory: Memory = {
      scratch:
        roomy === undefined
          ? { arena: widths.length + 1, offset: 0 }
          : { arena: roomy, offset: widths[roomy] },
      addressOf: (node) => addresses.get(node) ?? this.addressOfConstant(valuesOf(node)),
    };
    let scratchSize = 0;
    for (const [value, assignments] of stages.entries()) {
      const planned = plan(assignments, { guard: phase.node, dead: dead[value], groups }, memory, device);
      scratchSize = Math.max(scratchSize, planned.scratchSize);
      this.programs.push({ steps: planned.steps, groups, guard: { address: phase.address, value } });
    }
    if (roomy === undefined) this.scratchSize = scratchSize;
    else this.widths = widths.with(roomy, widths[roomy] + scratchSize);
    this.footprint = device.parallel
      ? { shared: [this.constantsSize], each: [...this.widths, this.scratchSize] }
      : { shared: [this.constantsSize, this.scratchSize], each: this.widths };
  }

  reserve(batch: number, capacity: number): void {
    if (batch <= this.rows) return;
    const rows = Math.min(capacity, Math.max(batch, 2 * this.rows));
    this.release();
    const scratch = this.device.parallel ? [rows, this.scratchSize] : [this.scratchSize];
    for (const shape of [...this.widths.map((width) => [rows, width]), [this.constantsSize], scratch]) {
      this.arenas.push(this.device.allocate(shape));
    }
    for (const [values, offset] of this.constants)
      this.device.write(this.arenas[this.widths.length], values, offset);
    this.rows = rows;
  }

  write(arena: number, rows: Float64Array): void {
    this.device.write(this.arenas[arena], rows);
  }

  read(arena: number, batch: number): Promise<Float64Array> {
    return this.device.read(this.arenas[arena], batch * this.widths[arena]);
  }

  prepare(phases: readonly number[]): Promise<void> {
    return this.device.prepare(this.programsOf(phases));
  }

  run(phases: readonly number[], batch: number): void {
    runPrograms(this.device, this.programsOf(phases), this.arenas, batch);
  }

  async runInParts(phases: readonly number[], batch: number, between: () => void): Promise<void> {
    const [{ device }, programs] = [this, this.programsOf(phases)];
    const parts = device.partsOf?.(programs, batch) ?? 1;
    for (let part = 0; part < parts; part++) {
      if (part > 0) await device.idle?.().then(between);
      runPrograms(device, programs, this.arenas, batch, part);
    }
  }

  release(): void {
    for (const tensor of this.arenas) this.device.release(tensor);
    this.arenas = [];
    this.rows = 0;
  }

  private programsOf(phases: readonly number[]): Program[] {
    let programs = this.schedules.get(phases);
    if (!programs) this.schedules.set(phases, (programs = phases.map((phase) => this.programs[phase])));
    return programs;
  }

  private addressOfConstant(values: Float64Array): Address {
    if (!this.constants.has(values)) {
      this.constants.set(values, this.constantsSize);
      this.constantsSize += values.length;
    }
    return { arena: this.widths.length, offset: this.constants.at(values) };
  }
}
