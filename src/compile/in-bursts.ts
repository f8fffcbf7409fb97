/** Runs a whole batch in step: queues some phases for all its proposals, reads where they have got to, and goes again. */
import type { Batch, DeviceTraits } from '../../kernels/device.js';
import { sum } from '../support/statistics.js';
import type { Executor, MachineGraph } from './executor.js';
import { assertFits, type Footprint } from './footprint.js';

/** A batch as the host last saw it. */
export interface Progress {
  /** How many bursts it has had. */
  readonly burst: number;
  /** The phases at which some proposal is waiting. */
  readonly pending: ReadonlySet<number>;
  /** A register of every proposal's record, from the arena that holds `phase`. */
  column(register: string): number[];
}

/** Which phases to queue before the next read-back. They are queued blind, and idle for proposals that are elsewhere. */
export interface Bursts {
  next(progress: Progress): readonly number[];
  /** Hears of a batch that has ended. */
  learn?(progress: Progress): void;
}

/** A device's tensors for a batch, with a row of each arena for each proposal. */
export interface Records {
  readonly footprint: Footprint;
  /** Makes room for `batch` proposals, and for up to `capacity` if that saves doing so again. */
  reserve(batch: number, capacity: number): void;
  write(arena: number, rows: Float64Array): void;
  read(arena: number, batch: number): Promise<Float64Array>;
  prepare(phases: readonly number[]): Promise<void>;
  /** Long work may be sent in parts, with a call between them that throws to stop it. */
  run(phases: readonly number[], batch: number, between: () => void): Promise<void> | void;
  release(): void;
}

export class InBursts implements Executor {
  readonly overlap = 1;
  /** The most proposals that run at once. */
  private readonly capacity: number;
  private queue: Promise<unknown> = Promise.resolve();
  private readonly prepared = new Set<number>();

  /** `batchElements` is how many elements a batch should take up. */
  constructor(
    device: DeviceTraits & { readonly batchElements: number },
    private readonly graph: MachineGraph,
    private readonly records: Records,
    private readonly bursts: Bursts = { next: ({ pending }) => [...pending] },
  ) {
    assertFits(device, records.footprint);
    const { each } = records.footprint;
    const fitting = Math.min(device.batchElements / sum(each), device.limits.tensor / Math.max(...each));
    this.capacity = Math.max(1, Math.floor(fitting));
  }

  async prepare(phases: readonly number[]): Promise<void> {
    await this.records.prepare([...new Set(phases)]);
    for (const phase of phases) this.prepared.add(phase);
  }

  async run(batch: Batch): Promise<Float64Array[]> {
    const outputs: Float64Array[] = [];
    for (let first = 0; first < batch.inputs.length; first += this.capacity) {
      // Overlapping calls share the tensors, and so take turns. Those of a failed one may be spoilt.
      const inputs = batch.inputs.slice(first, first + this.capacity);
      const attached = batch.attached && {
        ...batch.attached,
        rows: batch.attached.rows.slice(first, first + this.capacity),
      };
      const turn = this.queue.then(() => this.takeTurn({ ...batch, inputs, attached }));
      this.queue = turn.catch(() => this.release());
      for (const output of await turn) outputs.push(output);
      batch.onProgress?.(outputs.length);
    }
    return outputs;
  }

  release(): void {
    this.records.release();
  }

  private async takeTurn(batch: Batch): Promise<Float64Array[]> {
    const { records, graph } = this;
    batch.check();
    const count = batch.inputs.length;
    const home = graph.phase.address.arena;
    const rows = await this.runToEnd(this.upload(batch).get(home) as Float64Array, batch);
    batch.check();
    const arenas = await Promise.all(
      batch.wanted.map((arena) => (arena === home ? Promise.resolve(rows) : records.read(arena, count))),
    );
    const widths = batch.wanted.map((arena) => graph.widths[arena]);
    return batch.inputs.map((_, row) => {
      const output = new Float64Array(sum(widths));
      let end = 0;
      widths.forEach((width, i) =>
        output.set(arenas[i].subarray(row * width, (row + 1) * width), (end += width) - width),
      );
      return output;
    });
  }

  private upload({ given, inputs, attached }: Batch): Map<number, Float64Array> {
    const written = new Map<number, Float64Array>();
    this.records.reserve(inputs.length, this.capacity);
    let start = 0;
    for (const arena of given) {
      const width = this.graph.widths[arena];
      const rows = new Float64Array(inputs.length * width);
      inputs.forEach((input, row) => rows.set(input.subarray(start, start + width), row * width));
      this.records.write(arena, rows);
      written.set(arena, rows);
      start += width;
    }
    if (attached) {
      const width = this.graph.widths[attached.arena];
      const rows = new Float64Array(inputs.length * width);
      attached.rows.forEach((values, row) => rows.set(values, row * width));
      this.records.write(attached.arena, rows);
    }
    return written;
  }

  /** `rows` are those of the arena that holds `phase`. */
  private async runToEnd(rows: Float64Array, { inputs, check, pause }: Batch): Promise<Float64Array> {
    const { records, bursts, graph } = this;
    const home = graph.phase.address.arena;
    const column = (register: string): number[] => {
      const offset = graph.registers.find(({ name }) => name === register)?.address.offset ?? NaN;
      return inputs.map((_, row) => rows[row * graph.widths[home] + offset]);
    };
    for (let burst = 0; ; burst++) {
      const progress = { burst, pending: new Set(column('phase').filter((phase) => phase >= 0)), column };
      if (progress.pending.size === 0) {
        bursts.learn?.(progress);
        return rows;
      }
      const phases = bursts.next(progress);
      if (!phases.every((phase) => this.prepared.has(phase))) await this.prepare(phases);
      await pause();
      check();
      await records.run(phases, inputs.length, check);
      // With one stage there is nowhere else to go, which saves a read-back.
      if (graph.stages.length === 1) return rows;
      check();
      rows = await records.read(home, inputs.length);
    }
  }
}
