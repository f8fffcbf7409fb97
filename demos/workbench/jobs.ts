/** One job at a time in the worker. Each says how it goes in an element of its own. */
import { element } from '../shell/elements.js';
import { Runner } from '../shell/runner.js';
import type { BackendChoice, Update } from '../shell/task.js';
import type { WorkbenchJob, WorkbenchState } from './task.js';

type State = Partial<WorkbenchState>;

interface Running {
  readonly status: HTMLElement;
  readonly resolve: (state?: State) => void;
  state: State;
  isStopping?: boolean;
}

export class Jobs {
  readonly stopButton = element(
    'button',
    { type: 'button', disabled: true, onclick: () => this.stop() },
    'Stop',
  );
  readonly progress = element('progress', { ariaLabel: 'progress', hidden: true });
  private readonly runner = new Runner((update) => this.receive(update));
  private running?: Running;

  /** Gives nothing if the job fails, is stopped, or is abandoned for another. */
  run(job: WorkbenchJob, status: HTMLElement, backend: BackendChoice = 'auto'): Promise<State | undefined> {
    if (this.running) {
      this.running.status.textContent = '';
      this.abandon();
    }
    status.className = '';
    status.textContent = 'Starting…';
    return new Promise((resolve) => {
      this.begin({ status, resolve, state: {} });
      this.runner.run({ demo: 'workbench', input: job, backend });
    });
  }

  /** The job that is running, or only one that speaks in this element. Nothing more is heard of it. */
  abandon(status?: HTMLElement): void {
    const { running } = this;
    if (!running || (status && status !== running.status)) return;
    this.runner.discard();
    this.begin(undefined);
    running.resolve();
  }

  private stop(): void {
    if (!this.running) return;
    this.running.isStopping = true;
    this.running.status.textContent = 'Stopping…';
    this.runner.stop();
  }

  private begin(running?: Running): void {
    this.running = running;
    this.stopButton.disabled = !running;
    this.progress.hidden = !running;
  }

  private receive(update: Update): void {
    const { running } = this;
    if (!running) return;
    const { status } = running;
    if ('change' in update) running.state = { ...running.state, ...update.change };
    if ('stage' in update) {
      status.textContent = `${update.stage}…`;
      if (update.share === undefined) this.progress.removeAttribute('value');
      else this.progress.value = update.share;
    }
    if (!('ending' in update)) return;
    const ending = running.isStopping ? 'stopped' : update.ending;
    status.textContent = { done: 'Done.', stopped: 'Stopped.', failed: update.message ?? 'It failed.' }[
      ending
    ];
    status.className = ending === 'failed' ? 'failed' : '';
    this.begin(undefined);
    running.resolve(ending === 'done' ? running.state : undefined);
  }
}
