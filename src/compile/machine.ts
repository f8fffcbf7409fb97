/**
 * A state machine that runs for a batch of proposals at once. Each proposal has a record of fields, held in tfjs
 * tensors. A stage is a function in tfjs ops from one record to new values for some of its fields; compiled, it
 * runs for just those proposals whose `phase` is the stage's number.
 */
import type * as tf from '@tensorflow/tfjs';
import type { Device } from '../../kernels/devices.js';
import { sizeOf, type Shape } from '../../kernels/program.js';
import { inputNode } from '../graph/build.js';
import { Table, type Node } from '../graph/node.js';
import { sum } from '../support/statistics.js';
import { broadcast, reshape, type Operand } from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import type { Assignment, Executor, Field } from './executor.js';
import { FusedExecutor } from './fused-executor.js';
import { hoistProducts } from './hoist.js';
import { NativeExecutor } from './native-executor.js';

/** Fields and their shapes, by the tensor that holds them. One field is the scalar `phase`. */
export type Layout = Record<string, Record<string, Shape>>;

export type FieldOf<L extends Layout> = { [Bank in keyof L]: keyof L[Bank] & string }[keyof L];
export type State<L extends Layout> = Record<FieldOf<L>, tf.Tensor>;
export type Update<L extends Layout> = Partial<Record<FieldOf<L>, Operand>>;
export type Stage<L extends Layout> = (state: State<L>) => Update<L>;

/** What only the author of the stages can know. It saves time and memory, and changes no result. */
export interface Lifetimes<L extends Layout> {
  /** No stage changes `field`, and `phase` comes first. What is worth keeping of its work is added to `bank`. */
  readonly steady?: { readonly field: FieldOf<L>; readonly phase: number; readonly bank: keyof L & string };
  /** The fields whose old contents nothing needs once a stage has read them. They serve it as scratch space. */
  readonly spentAt?: (phase: number) => readonly FieldOf<L>[];
}

const megabytes = (elements: number, { precision }: Device): string =>
  `${Math.ceil((elements * precision) / 2 ** 23).toLocaleString('en')} MB`;

/** How many proposals fit the device. Throws if not even one does. */
function capacityOf(device: Device, { shared, each }: Executor['overhead']): number {
  const all = [...shared, ...each];
  for (const [needed, limit, where] of [
    [sum(all), device.limits.total, 'in all'],
    [Math.max(...all), device.limits.tensor, 'in one buffer'],
  ] as const) {
    if (needed <= limit) continue;
    throw new RangeError(
      `The model needs at least ${megabytes(needed, device)} ${where}, and backend '${device.name}' allows ` +
        `${megabytes(limit, device)}. Use fewer latent values, or a diagonal or block-diagonal covariance.`,
    );
  }
  return Math.max(
    1,
    Math.floor(Math.min(device.batchElements / sum(each), device.limits.tensor / Math.max(...each))),
  );
}

export class Machine<L extends Layout> {
  /** The most proposals that run at once. */
  readonly capacity: number;
  private readonly bankNames: string[];
  private readonly widths: number[] = [];
  private readonly fields = new Table<string, Field>();
  private readonly executor: Executor;
  private readonly prepared = new Set<number>();

  /** Must be called within a trace. */
  constructor(
    readonly device: Device,
    layout: L,
    stages: ReadonlyMap<number, Stage<L>>,
    { steady, spentAt = () => [] }: Lifetimes<L> = {},
  ) {
    const { widths, fields } = this;
    this.bankNames = Object.keys(layout);
    for (const shapes of Object.values(layout)) {
      const bank = widths.push(0) - 1;
      for (const [name, shape] of Object.entries(shapes)) this.addField(bank, name, shape);
    }
    // Sizes that are too large show up in the fields, before any time goes into the stages.
    capacityOf(device, { shared: [], each: widths });
    const traced = new Map([...stages].map(([phase, stage]) => [phase, this.assignmentsOf(stage)]));
    const hoisted =
      steady &&
      hoistProducts(traced, steady.phase, fields.at(steady.field).node, (shape) =>
        this.addField(this.bankNames.indexOf(steady.bank), `kept ${fields.size}`, shape),
      );
    const graph = {
      fields: [...fields.values()],
      phase: fields.at('phase'),
      widths,
      stages: hoisted ?? traced,
      spentAt: (phase: number) => spentAt(phase).map((name) => fields.at(name).node),
    };
    this.executor =
      device.name === 'tensorflow' ? new NativeExecutor(device, graph) : new FusedExecutor(device, graph);
    const { shared, each } = this.executor.overhead;
    this.capacity = capacityOf(device, { shared, each: [...widths, ...each] });
  }

  widthOf(bank: keyof L & string): number {
    return this.widths[this.bankNames.indexOf(bank)];
  }

  /** Where a field starts within its bank's row. */
  offsetOf(field: FieldOf<L>): number {
    return this.fields.at(field).address.offset;
  }

  /** Makes room for `batch` proposals, at most `capacity`. The fields' contents are then undefined. */
  reserve(batch: number): void {
    this.executor.reserve(batch, this.capacity);
  }

  /** Writes a row for each proposal. */
  write(bank: keyof L & string, rows: Float64Array): void {
    this.executor.write(this.bankNames.indexOf(bank), rows);
  }

  read(bank: keyof L & string, batch: number): Promise<Float64Array> {
    return this.executor.read(this.bankNames.indexOf(bank), batch);
  }

  isPrepared(phase: number): boolean {
    return this.prepared.has(phase);
  }

  /** Generates the stages' code. */
  async prepare(phases: readonly number[]): Promise<void> {
    await this.executor.prepare([...new Set(phases)]);
    for (const phase of phases) this.prepared.add(phase);
  }

  run(phases: readonly number[], batch: number): void {
    this.executor.run(phases, batch);
  }

  /** Frees every tensor. `reserve` makes them again. */
  release(): void {
    this.executor.release();
  }

  private addField(bank: number, name: string, shape: Shape): Node {
    const node = inputNode(shape);
    this.fields.set(name, { node, address: { bank, offset: this.widths[bank] } });
    this.widths[bank] += sizeOf(shape);
    return node;
  }

  private assignmentsOf(stage: Stage<L>): Assignment[] {
    const state = Object.fromEntries([...this.fields].map(([name, { node }]) => [name, new Traced(node)]));
    const update = stage(state as unknown as State<L>) as Record<string, Operand>;
    return Object.entries(update).map(([name, value]) => {
      const field = this.fields.at(name).node;
      const shaped = typeof value === 'number' ? broadcast(value, field.shape) : reshape(value, field.shape);
      return { field, value: nodeOf(shaped) };
    });
  }
}
