/** The workers, which all models share. They start once there has been work enough to repay them. */
import { addressSpace, freeMemory } from '../../host.js';
import { MOST_DOUBLES, RESERVATION, type Heap } from '../heap.js';
import type { Installation, Outputs, Report, Work } from './protocol.js';
import { spawn, type Thread } from './spawn.js';

/** About how long a worker takes to start. One is started for each such stretch of work that it could have shared. */
export const START_MS = 50;

/** After a worker has failed, no other is started for this long. */
const RETRY_MS = 60_000;

/** The address space, in bytes, that a worker needs beside its WebAssembly memory: for V8, its stack and a BLAS. */
const THREAD_SPACE = 2 ** 31;

/** A copy smaller than this many doubles is made without asking how much memory is free. */
const SMALL_COPY = 2 ** 20;

/** In doubles. Copying so many takes longer than a worker does to start. */
const LARGE_COPY = 2 ** 24;

/** A compiled machine, as a worker needs it. */
export interface Copyable {
  readonly id: number;
  /** The doubles that a copy takes. */
  readonly size: number;
  /** By phase, those compiled so far. */
  readonly modules: ReadonlyMap<number, WebAssembly.Module>;
  installation(): Installation;
}

export class PooledWorker {
  isReady = false;
  isAlive = true;
  /** Whoever waits for each `run` that has been sent, in order. They get nothing if the worker fails. */
  readonly waiting: ((outputs?: Outputs) => void)[] = [];
  /** The machines that it has a copy of, and the phases that it has of each. */
  readonly copies = new Map<Copyable, Set<number>>();
  private readonly thread: Thread;

  constructor(
    routines: WebAssembly.Module,
    private readonly onEnd: (worker: PooledWorker, hasFailed: boolean) => void,
  ) {
    this.thread = spawn((report) => this.receive(report));
    this.thread.send({ kind: 'start', routines, stopLock: this.thread.stopLock });
  }

  poll(): void {
    for (let report; (report = this.thread.poll?.());) this.receive(report);
  }

  run(source: Copyable, work: Work, then: (outputs?: Outputs) => void): void {
    const { thread } = this;
    const machine = source.id;
    this.waiting.push(then);
    try {
      const phases = this.copies.get(source) ?? this.install(source);
      for (const [phase, module] of source.modules) {
        if (!phases.has(phase)) thread.send({ kind: 'add', machine, phase, module });
        phases.add(phase);
      }
      thread.send({ kind: 'run', machine, ...work });
    } catch {
      this.receive({ kind: 'failed' });
    }
  }

  free(source: Copyable): void {
    if (!this.copies.delete(source)) return;
    // An idle thread collects no garbage, so only its end gives a large heap back.
    if (source.size > LARGE_COPY && this.copies.size === 0 && this.waiting.length === 0)
      this.receive({ kind: 'idle' });
    else this.thread.send({ kind: 'free', machine: source.id });
  }

  private install(source: Copyable): Set<number> {
    const installation = source.installation();
    const phases = new Set<number>();
    const { buffer } = installation.constants.values;
    this.thread.send({ kind: 'install', machine: source.id, ...installation }, [buffer as ArrayBuffer]);
    this.copies.set(source, phases);
    return phases;
  }

  private receive(report: Report): void {
    if (report.kind === 'ready') this.isReady = true;
    else if (report.kind === 'outputs') this.waiting.shift()?.(report);
    else if (report.kind === 'failed' || this.waiting.length === 0) {
      this.isAlive = false;
      this.onEnd(this, report.kind === 'failed');
      this.thread.stop();
      for (const then of this.waiting.splice(0)) then();
    }
  }
}

export class Pool {
  readonly workers = new Set<PooledWorker>();
  /** Work, in ms, that more workers could have shared and that has not yet paid for one. */
  private unsharedWork = 0;
  private failedAt = -Infinity;

  constructor(private readonly heap: Heap) {}

  /** At most `count` workers for about `work` ms of a machine's proposals. Some may still be starting. */
  acquire(source: Copyable, count: number, work: number): PooledWorker[] {
    this.poll();
    const acquired = [...this.workers].filter(({ copies }) => copies.has(source)).slice(0, count);
    if (acquired.length === count) return acquired;

    const wanted = Math.min(count, acquired.length + this.copiesThatFit(source));
    acquired.push(
      ...[...this.workers].filter(({ copies }) => !copies.has(source)).slice(0, wanted - acquired.length),
    );
    if (acquired.length === wanted) return acquired;
    for (
      this.unsharedWork += work;
      acquired.length < wanted && this.unsharedWork >= START_MS;
      this.unsharedWork -= START_MS
    ) {
      const worker = this.start();
      if (!worker) break;
      acquired.push(worker);
    }
    this.unsharedWork %= START_MS;
    return acquired;
  }

  poll(): void {
    for (const worker of this.workers) worker.poll();
  }

  free(source: Copyable): void {
    for (const worker of this.workers) worker.free(source);
  }

  /** The workers' copies count against the limit that all models share. */
  private copiesThatFit({ size }: Copyable): number {
    let left = MOST_DOUBLES - this.heap.inUse;
    for (const { copies } of this.workers) for (const copy of copies.keys()) left -= copy.size;
    if (size > SMALL_COPY) left = Math.min(left, freeMemory() / 8 / 2);
    return Math.max(0, Math.floor(left / size));
  }

  private start(): PooledWorker | undefined {
    // Without room for its heap, V8 would abort the whole process. Those still starting have yet to take theirs.
    const starting = [...this.workers].filter(({ isReady }) => !isReady).length;
    if (performance.now() - this.failedAt < RETRY_MS) return undefined;
    if (addressSpace().left < (starting + 1) * (RESERVATION + THREAD_SPACE)) return undefined;
    try {
      const worker = new PooledWorker(this.heap.routines, (ended, hasFailed) => {
        if (this.workers.delete(ended) && hasFailed) this.failedAt = performance.now();
      });
      this.workers.add(worker);
      return worker;
    } catch {
      this.failedAt = performance.now();
      return undefined;
    }
  }
}
