/**
 * Shares a machine's proposals between the calling thread and some workers. A proposal gives the same bits wherever it
 * runs, so who runs it may depend on timing. The calling thread works too, and takes back whatever is late: a worker
 * that is slow, stuck or dead costs time, and never a result.
 */
import type { Batch } from '../../device.js';
import { afterPromises, canPoll } from '../../host.js';
import { Job } from './job.js';
import { START_MS, type Copyable, type PooledWorker, type Pool } from './pool.js';
import { POLLING_MS, type Outputs } from './protocol.js';

/** A machine on the calling thread. */
export interface Local extends Copyable {
  /** About how many ms a proposal takes. */
  readonly cost: number;
  /** Runs these proposals into the job's outputs. It drops any whose output appears meanwhile, as `between` may make it. */
  runHere(job: Job, rows: readonly number[], between?: () => void): Promise<void>;
  prepare(phases: readonly number[]): Promise<void>;
}

/** Proposals are handed out so many ms at a time: the most hides the messages, and the least lets threads end together. */
const CHUNK_MS = { most: 2, least: 0.25 };

/** The least work, in ms, that repays a message and its answer. */
const SMALLEST_SHARE_MS = 0.1;

/** Work is taken back once it has had this many times its cost, and that of its messages. */
const PATIENCE = 3;
const MESSAGE_MS = canPoll ? 0.1 : 2;

/** Some proposals that a worker has been sent, and the time by which they should be back. */
interface Chunk {
  readonly job: Job;
  readonly rows: readonly number[];
  readonly due: number;
}

export class Scheduler {
  /** In the order that they get a turn. */
  private readonly jobs = new Set<Job>();
  private readonly chunks = new Set<Chunk>();
  private workers: readonly PooledWorker[] = [];
  private isRunning = false;
  private wake?: () => void;

  constructor(
    private readonly local: Local,
    private readonly pool: Pool,
    private readonly threads: number,
  ) {}

  /** Whether a single proposal is worth sending to a worker. */
  get sharesSingles(): boolean {
    return this.threads > 1 && this.local.cost >= SMALLEST_SHARE_MS;
  }

  get isIdle(): boolean {
    return this.jobs.size === 0;
  }

  /** With `blasThreads` above 1, the cores go to the BLAS and not to workers. */
  run(batch: Batch, outputWidth: number, blasThreads: number): Promise<Float64Array[]> {
    const { local, jobs } = this;
    const job = new Job(batch, outputWidth, blasThreads);
    jobs.add(job);
    let shares = 0;
    for (const { left, blasThreads } of jobs)
      if (blasThreads === 1) shares += Math.min(left, Math.floor((left * local.cost) / SMALLEST_SHARE_MS));
    const count = Math.min(this.threads, shares) - 1;
    this.workers = count > 0 ? this.pool.acquire(local, count, job.left * local.cost) : [];
    if (this.isRunning) this.wake?.();
    else void this.work();
    return job.result;
  }

  private async work(): Promise<void> {
    const { jobs, chunks } = this;
    this.isRunning = true;
    // The caller goes on first, and may yet abort.
    await Promise.resolve();
    while (jobs.size > 0) {
      // Callers that have just had their results send their next proposals now, so that no worker waits for them.
      if (this.sharesSingles || (this.workers.length > 0 && !canPoll)) await afterPromises();
      const job = this.nextJob();
      await (job ? this.takeTurn(job) : this.settle());
      if (chunks.size > 0) this.pool.poll();
      for (const each of jobs) if (each.report()) jobs.delete(each);
      for (const chunk of chunks) if (!jobs.has(chunk.job)) chunks.delete(chunk);
    }
    this.isRunning = false;
  }

  private nextJob(isFit: (job: Job) => boolean = () => true): Job | undefined {
    for (const job of this.jobs) if (job.unclaimed.length > 0 && isFit(job)) return job;
    return undefined;
  }

  private async takeTurn(job: Job): Promise<void> {
    try {
      if (job.lacking.length > 0) await this.local.prepare(job.lacking.splice(0));
      job.batch.check();
      const rows = this.claim(job);
      this.fillQueues();
      await this.local.runHere(job, rows);
      job.left -= rows.length;
    } catch (error) {
      job.fail(error);
    }
  }

  private claim(job: Job): number[] {
    if (this.jobs.size > 1 && this.jobs.delete(job)) this.jobs.add(job);
    const threads = this.workers.length + 1;
    const { cost } = this.local;
    const largest = Math.min(job.outputs.length / threads, CHUNK_MS.most / cost);
    const tapered = Math.max(CHUNK_MS.least / cost, job.unclaimed.length / (3 * threads));
    return job.unclaimed.splice(-Math.ceil(threads > 1 ? Math.min(largest, tapered) : largest));
  }

  /**
   * Each worker gets a chunk, and while plenty are to come more, to go on with until this thread looks again. That is
   * longer if it also has callers to serve.
   */
  private fillQueues(): void {
    const { workers, local, jobs } = this;
    const plenty = (workers.length + 1) * Math.ceil(CHUNK_MS.least / local.cost);
    const isSendable = ({ blasThreads, lacking }: Job): boolean => blasThreads === 1 && lacking.length === 0;
    for (let queued = 0; queued < (jobs.size > 1 && local.cost < CHUNK_MS.most ? 3 : 2); queued++) {
      for (const worker of workers) {
        if (!worker.isReady) worker.poll();
        if (!worker.isAlive || worker.waiting.length !== queued || !(worker.isReady || local.cost > START_MS))
          continue;
        const job = this.nextJob(isSendable);
        if (job && (queued === 0 || jobs.size > 1 || job.unclaimed.length > plenty)) this.send(worker, job);
      }
    }
  }

  private send(worker: PooledWorker, job: Job): void {
    const rows = this.claim(job);
    const work = (worker.waiting.length + 1) * rows.length * this.local.cost;
    const chunk = { job, rows, due: performance.now() + PATIENCE * (work + MESSAGE_MS) };
    this.chunks.add(chunk);
    worker.run(this.local, job.workOf(rows), (answer) => this.receive(chunk, answer));
  }

  private receive(chunk: Chunk, answer?: Outputs): void {
    const { job, rows } = chunk;
    const finished = answer ? job.accept(rows, answer) : 0;
    if (!this.chunks.delete(chunk)) return;
    job.left -= finished;
    job.unclaimed.push(...rows.slice(finished));
    this.wake?.();
  }

  /** Waits for some chunk to come back, or takes back the one that is due first. */
  private async settle(): Promise<void> {
    const { chunks, pool, jobs } = this;
    const count = chunks.size;
    if (count === 0 || [...jobs].some(({ left }) => left === 0)) return;
    const first = [...chunks].reduce((a, b) => (b.due < a.due ? b : a));
    const { job, rows, due } = first;
    const end = Math.min(due, performance.now() + POLLING_MS);
    while (canPoll && chunks.size === count && performance.now() < end) pool.poll();
    if (chunks.size < count) return;
    if (performance.now() < due) return this.sleep(due - performance.now());
    chunks.delete(first);
    try {
      job.batch.check();
      await this.local.runHere(job, rows.toReversed(), () => pool.poll());
      job.left -= rows.length;
    } catch (error) {
      job.fail(error);
    }
  }

  /** The timer also keeps Node alive, which the workers do not. It is short, so that an abort is soon seen. */
  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.min(ms, START_MS));
      this.wake = () => {
        this.wake = undefined;
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
