/**
 * A state machine that runs for a batch of proposals at once. Each proposal has a record of fields, held in tfjs
 * tensors. A stage is a function in tfjs ops from one record to new values for some of its fields; compiled, it
 * runs for just those proposals whose `phase` is the stage's number.
 */
import type * as tf from '@tensorflow/tfjs';
import type { Device } from '../../kernels/devices.js';
import { sizeOf, type Shape } from '../../kernels/memory.js';
import { inputNode } from '../graph/build.js';
import { Table, type Node } from '../graph/node.js';
import { sum } from '../support/statistics.js';
import { broadcast, reshape } from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import type { Assignment, Executor, Field, MachineGraph } from './executor.js';
import { FusedExecutor } from './fused-executor.js';
import { hoistProducts } from './hoist.js';
import { NativeExecutor } from './native-executor.js';

/** Fields and their shapes, by the tensor that holds them. One field is the scalar `phase`. */
export type Layout = Record<string, Record<string, Shape>>;

export interface Stage {
  /** Results that name no field are dropped, and a scalar fills a field of any shape. */
  run(state: Readonly<Record<string, tf.Tensor>>): Readonly<Record<string, tf.Tensor>>;
  /** Fields whose old contents nothing needs once it has read them. They serve it as scratch space. */
  readonly dead?: readonly string[];
}

/** What only the author of the stages can know. It saves time and memory, and changes no result. */
interface Hints<Arena, Name> {
  /** No stage changes `field`. What is worth keeping of the work on it is done by the first stage, and kept in `arena`. */
  readonly steady?: { readonly field: Name; readonly arena: Arena };
  /** An arena that the host never reads or writes, and that is small enough to hold the scratch space too. */
  readonly roomy?: Arena;
  /** How many independent groups much of the work falls into. */
  readonly groups?: number;
}

const megabytes = (elements: number, { precision }: Device): string =>
  `${Math.ceil((elements * precision) / 2 ** 23).toLocaleString('en')} MB`;

/** How many proposals fit the device. Throws if not even one does. */
function capacityOf(device: Device, { shared, each }: Executor['footprint']): number {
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

function executorFor(device: Device, graph: MachineGraph): Executor {
  if (device.name === 'tensorflow') return new NativeExecutor(device, graph);
  const executor = new FusedExecutor(device, graph);
  // Memory that only saves dispatches is given up where the model would not fit with it.
  const fits = !device.parallel || Math.max(...executor.footprint.each) <= device.limits.tensor;
  return fits ? executor : new FusedExecutor(device, { ...graph, groups: 1, roomy: undefined });
}

export class Machine<Arena extends string = string, Name extends string = string> {
  /** The most proposals that run at once. */
  readonly capacity: number;
  private readonly arenaNames: string[];
  private readonly widths: number[] = [];
  private readonly fields = new Table<string, Field>();
  private readonly executor: Executor;
  private readonly prepared = new Set<number>();

  /** Must be called within a trace. A stage's phase is its position. */
  constructor(
    readonly device: Device,
    layout: Layout,
    stages: readonly Stage[],
    { steady, roomy, groups = 1 }: Hints<Arena, Name> = {},
  ) {
    const { widths, fields } = this;
    this.arenaNames = Object.keys(layout);
    for (const shapes of Object.values(layout)) {
      const arena = widths.push(0) - 1;
      for (const [name, shape] of Object.entries(shapes)) this.addField(arena, name, shape);
    }
    // Sizes that are too large show up in the fields, before any time goes into the stages.
    capacityOf(device, { shared: [], each: widths });
    const traced = stages.map((stage) => this.assignmentsOf(stage));
    const hoisted =
      steady &&
      hoistProducts(traced, fields.at(steady.field).node, (shape) =>
        this.addField(this.arenaNames.indexOf(steady.arena), `kept ${fields.size}`, shape),
      );
    const graph = {
      fields: [...fields.values()],
      phase: fields.at('phase'),
      widths,
      groups,
      roomy: roomy && this.arenaNames.indexOf(roomy),
      stages: hoisted ?? traced,
      dead: stages.map(({ dead = [] }) => dead.flatMap((name) => fields.get(name)?.node ?? [])),
    };
    this.executor = executorFor(device, graph);
    this.capacity = capacityOf(device, this.executor.footprint);
  }

  widthOf(arena: Arena): number {
    return this.widths[this.arenaNames.indexOf(arena)];
  }

  /** Where a field starts within its arena's row. */
  offsetOf(field: Name): number {
    return this.fields.at(field).address.offset;
  }

  sizeOf(field: Name): number {
    return this.fields.at(field).node.size;
  }

  /** Makes room for `batch` proposals, at most `capacity`. The fields' contents are then undefined. */
  reserve(batch: number): void {
    this.executor.reserve(batch, this.capacity);
  }

  /** Writes a row for each proposal. */
  write(arena: Arena, rows: Float64Array): void {
    this.executor.write(this.arenaNames.indexOf(arena), rows);
  }

  read(arena: Arena, batch: number): Promise<Float64Array> {
    return this.executor.read(this.arenaNames.indexOf(arena), batch);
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

  /** The same. Where the work is long enough to be sent in parts, `between` may throw to stop it. */
  runInParts(phases: readonly number[], batch: number, between: () => void): Promise<void> | void {
    const { executor, device } = this;
    return device.name === 'webgpu' ? executor.runInParts?.(phases, batch, between) : this.run(phases, batch);
  }

  /** Frees every tensor. `reserve` makes them again. */
  release(): void {
    this.executor.release();
  }

  private addField(arena: number, name: string, shape: Shape): Node {
    const node = inputNode(shape);
    this.fields.set(name, { node, address: { arena, offset: this.widths[arena] } });
    this.widths[arena] += sizeOf(shape);
    return node;
  }

  private assignmentsOf(stage: Stage): Assignment[] {
    const state = Object.fromEntries([...this.fields].map(([name, { node }]) => [name, new Traced(node)]));
    return Object.entries(stage.run(state)).flatMap(([name, value]) => {
      const field = this.fields.get(name)?.node;
      return field
        ? [{ field, value: nodeOf((value.rank === 0 ? broadcast : reshape)(value, field.shape)) }]
        : [];
    });
  }
}
