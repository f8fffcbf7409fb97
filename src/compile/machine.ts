/**
 * A state machine that runs for a batch of proposals at once. Each proposal has a record of fields, held in tfjs
 * tensors. A stage is a function in tfjs ops from one record to new values for some of its fields; compiled, it
 * runs for just those proposals whose `phase` is the stage's number.
 */
import type * as tf from '@tensorflow/tfjs';
import { runPrograms, type Device } from '../../kernels/device.js';
import { sizeOf, type Address, type Program, type Shape } from '../../kernels/program.js';
import { inputNode } from '../graph/build.js';
import { valuesOf } from '../graph/evaluate.js';
import { Table, type Node } from '../graph/node.js';
import { broadcast, reshape, type Operand } from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import { plan, type Memory } from './plan.js';

/** Fields and their shapes, by the tensor that holds them. One field is the scalar `phase`. */
export type Layout = Record<string, Record<string, Shape>>;

export type FieldOf<L extends Layout> = { [Bank in keyof L]: keyof L[Bank] & string }[keyof L];
export type State<L extends Layout> = Record<FieldOf<L>, tf.Tensor>;
export type Update<L extends Layout> = Partial<Record<FieldOf<L>, Operand>>;
export type Stage<L extends Layout> = (state: State<L>) => Update<L>;

const CONSTANTS = 0;
const SCRATCH = 1;
const FIRST_FIELD_BANK = 2;

const megabytes = (elements: number, { precision }: Device): string =>
  `${Math.ceil((elements * precision) / 2 ** 23).toLocaleString('en')} MB`;

export class Machine<L extends Layout> {
  /** The most proposals that run at once. */
  readonly capacity: number;
  private readonly bankNames: string[];
  /** Elements per proposal in each bank; for the constants, in all. */
  private readonly widths = [0, 0];
  private readonly fields = new Table<string, { node: Node; address: Address }>();
  private readonly constants = new Table<Float64Array, number>();
  private readonly programs = new Table<number, Program>();
  private readonly prepared = new Set<number>();
  private banks: tf.Tensor[] = [];
  private rows = 0;

  /** Must be called within a trace. */
  constructor(
    readonly device: Device,
    layout: L,
    stages: ReadonlyMap<number, Stage<L>>,
  ) {
    this.bankNames = Object.keys(layout);
    for (const shapes of Object.values(layout)) {
      const bank = this.widths.push(0) - 1;
      for (const [name, shape] of Object.entries(shapes)) {
        this.fields.set(name, { node: inputNode(shape), address: { bank, offset: this.widths[bank] } });
        this.widths[bank] += sizeOf(shape);
      }
    }
    // Sizes that are too large show up in the fields, before any time goes into the stages.
    this.fit();
    for (const [phase, stage] of stages) this.programs.set(phase, this.compile(phase, stage));
    this.capacity = this.fit();
  }

  widthOf(bank: keyof L & string): number {
    return this.widths[this.indexOf(bank)];
  }

  /** Where a field starts within its bank's row. */
  offsetOf(field: FieldOf<L>): number {
    return this.fields.at(field).address.offset;
  }

  /** Makes room for `batch` proposals, at most `capacity`. The fields' contents are then undefined. */
  reserve(batch: number): void {
    if (batch <= this.rows) return;
    const rows = Math.min(this.capacity, Math.max(batch, 2 * this.rows));
    this.release();
    this.widths.forEach((width, bank) => {
      this.banks.push(this.device.allocate(this.isShared(bank) ? [width] : [rows, width]));
    });
    for (const [values, offset] of this.constants) this.device.write(this.banks[CONSTANTS], values, offset);
    this.rows = rows;
  }

  /** Writes whole rows, from the first. */
  write(bank: keyof L & string, rows: Float64Array): void {
    this.device.write(this.banks[this.indexOf(bank)], rows);
  }

  read(bank: keyof L & string, batch: number): Promise<Float64Array> {
    return this.device.read(this.banks[this.indexOf(bank)], batch * this.widthOf(bank));
  }

  isPrepared(phase: number): boolean {
    return this.prepared.has(phase);
  }

  /** Generates the stages' code. */
  async prepare(phases: readonly number[]): Promise<void> {
    await this.device.prepare(phases.map((phase) => this.programs.at(phase)));
    for (const phase of phases) this.prepared.add(phase);
  }

  run(phases: readonly number[], batch: number): void {
    runPrograms(
      this.device,
      phases.map((phase) => this.programs.at(phase)),
      this.banks,
      batch,
    );
  }

  /** Frees every tensor. `reserve` makes them again. */
  release(): void {
    for (const tensor of this.banks) this.device.release(tensor);
    this.banks = [];
    this.rows = 0;
  }

  private indexOf(bank: string): number {
    return FIRST_FIELD_BANK + this.bankNames.indexOf(bank);
  }

  private isShared(bank: number): boolean {
    return bank === CONSTANTS || (bank === SCRATCH && !this.device.parallel);
  }

  private compile(phase: number, stage: Stage<L>): Program {
    const fields = [...this.fields];
    const state = Object.fromEntries(fields.map(([name, { node }]) => [name, new Traced(node)]));
    const update = stage(state as unknown as State<L>) as Record<string, Operand>;
    const assignments = Object.entries(update).map(([name, value]) => {
      const field = this.fields.at(name).node;
      const shaped = typeof value === 'number' ? broadcast(value, field.shape) : reshape(value, field.shape);
      return { field, value: nodeOf(shaped) };
    });
    const addresses = new Map(fields.map(([, { node, address }]) => [node, address]));
    const memory: Memory = {
      scratchBank: SCRATCH,
      addressOf: (node) => addresses.get(node) ?? this.addressOfConstant(valuesOf(node)),
    };
    const guard = this.fields.at('phase');
    const { steps, scratchSize } = plan(assignments, guard.node, memory, this.device.tiling);
    this.widths[SCRATCH] = Math.max(this.widths[SCRATCH], scratchSize);
    return { steps, guard: { address: guard.address, value: phase } };
  }

  private addressOfConstant(values: Float64Array): Address {
    if (!this.constants.has(values)) {
      this.constants.set(values, this.widths[CONSTANTS]);
      this.widths[CONSTANTS] += values.length;
    }
    return { bank: CONSTANTS, offset: this.constants.at(values) };
  }

  /** How many proposals fit the device. Throws if not even one does. */
  private fit(): number {
    const { device } = this;
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const [total, largest] = [sum(this.widths), Math.max(...this.widths)];
    for (const [needed, limit, where] of [
      [total, device.limits.total, 'in all'],
      [largest, device.limits.tensor, 'in one buffer'],
    ] as const) {
      if (needed <= limit) continue;
      throw new RangeError(
        `The model needs at least ${megabytes(needed, device)} ${where}, and backend '${device.name}' allows ` +
          `${megabytes(limit, device)}. Use fewer latent values, or a diagonal or block-diagonal covariance.`,
      );
    }
    const own = this.widths.filter((_, bank) => !this.isShared(bank));
    const room = Math.min(device.batchElements / sum(own), device.limits.tensor / Math.max(...own));
    return Math.max(1, Math.floor(room));
  }
}
