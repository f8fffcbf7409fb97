import type { Batch } from '../../device.js';
import type { Outputs, Work } from './protocol.js';

/** A batch on its way through the scheduler. */
export class Job {
  readonly outputs: Float64Array[];
  readonly result: Promise<Float64Array[]>;
  /** The proposals that nobody has taken, last first. */
  readonly unclaimed: number[];
  /** Phases that a worker had no code for. */
  readonly lacking: number[] = [];
  /** How many proposals have no output yet. */
  left: number;
  private reported = 0;
  private hasFailed = false;
  private resolve!: (outputs: Float64Array[]) => void;
  private reject!: (error: unknown) => void;

  constructor(
    readonly batch: Batch,
    readonly outputWidth: number,
    readonly blasThreads: number,
  ) {
    const count = (this.left = batch.inputs.length);
    this.outputs = Array<Float64Array>(count);
    this.unclaimed = batch.inputs.map((_, i) => count - 1 - i);
    this.result = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  /** For a worker. A message holds one copy of an attached row, however often it recurs. */
  workOf(rows: readonly number[]): Work {
    const { given, wanted, attached } = this.batch;
    const own = attached && { arena: attached.arena, rows: rows.map((row) => attached.rows[row]) };
    return { given, wanted, inputs: this.inputsOf(rows), attached: own };
  }

  /** End to end. A message copies the whole buffer beneath a view. */
  private inputsOf(rows: readonly number[]): Float64Array {
    const { inputs } = this.batch;
    if (inputs.length === 1 && inputs[0].byteLength === inputs[0].buffer.byteLength) return inputs[0];
    const joined = new Float64Array(rows.length * inputs[0].length);
    rows.forEach((row, i) => joined.set(inputs[row], i * inputs[0].length));
    return joined;
  }

  /** Takes in a worker's answer, and returns how many of the rows it finished. */
  accept(rows: readonly number[], { values, lacking }: Outputs): number {
    const width = this.outputWidth;
    const finished = values.length / width;
    for (let i = 0; i < finished; i++) this.outputs[rows[i]] ??= values.subarray(i * width, (i + 1) * width);
    if (lacking !== undefined) this.lacking.push(lacking);
    return finished;
  }

  fail(error: unknown): void {
    this.hasFailed = true;
    this.reject(error);
  }

  /** Tells the caller of any progress, and returns whether the job is over. */
  report(): boolean {
    if (this.hasFailed) return true;
    try {
      const completed = this.outputs.length - this.left;
      if (completed > this.reported) this.batch.onProgress?.((this.reported = completed));
      if (this.left === 0) this.resolve(this.outputs);
      else this.batch.check();
    } catch (error) {
      this.fail(error);
    }
    return this.hasFailed || this.left === 0;
  }
}
