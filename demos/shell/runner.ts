/** A page's worker. One that is too busy to hear that it should stop is ended, and the next job gets a new one. */
import type { Job, Request, Update } from './task.js';

/** The worker's code comes as a function, because a page opened from disk may not load a worker's file. */
declare const workerMain: () => void;

/** Time for a task to stop by itself, and show what it has. */
const GRACE_MS = 700;

export class Runner {
  private readonly url = URL.createObjectURL(
    new Blob([`(${String(workerMain)})()`], { type: 'text/javascript' }),
  );
  private worker?: Worker;
  /** It is set for as long as a job is stopping. */
  private deadline?: ReturnType<typeof setTimeout>;

  constructor(private readonly receive: (update: Update) => void) {}

  run(job: Job): void {
    this.worker ??= this.start();
    this.send(job);
  }

  stop(): void {
    this.send('stop');
    this.deadline ??= setTimeout(() => this.end({ ending: 'stopped' }), GRACE_MS);
  }

  /** Nothing more is heard of the job that is running. */
  discard(): void {
    this.worker?.terminate();
    this.worker = undefined;
    clearTimeout(this.deadline);
    this.deadline = undefined;
  }

  private send(request: Request): void {
    this.worker?.postMessage(request);
  }

  private start(): Worker {
    const worker = new Worker(this.url);
    worker.onmessage = ({ data }: MessageEvent<Update>) => worker === this.worker && this.pass(data);
    worker.onerror = ({ message }) => worker === this.worker && this.end({ ending: 'failed', message });
    return worker;
  }

  private end(ending: Update): void {
    this.discard();
    this.pass(ending);
  }

  private pass(update: Update): void {
    if ('stage' in update && this.deadline !== undefined) return;
    if ('ending' in update) {
      clearTimeout(this.deadline);
      this.deadline = undefined;
    }
    this.receive(update);
  }
}
