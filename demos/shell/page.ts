/** What every demo has: controls, a worker with progress and a stop button, the results, and the model's source. */
import { element, fill, menu, type Child } from './elements.js';
import { Runner } from './runner.js';
import type { BackendChoice, Update } from './task.js';

export interface Demo<Input = unknown, State = object> {
  readonly title: string;
  readonly introduction: string;
  readonly source: string;
  readonly credit?: string;
  /** `restart` runs the task afresh. `update` lets a run finish, and runs again with its results, which `input` gets. */
  controls(
    restart: () => void,
    update: () => void,
  ): { elements: Child[]; input(state: Partial<State>): Input };
  draw(state: Partial<State>): Child[];
}

const ENDINGS = { done: 'Done.', stopped: 'Stopped.', failed: 'Failed: ' };
const REDRAW_EVERY_MS = 150;

/** The code as a user would write it: with the library by its name, and any data beside it. */
const asForUsers = (source: string): string =>
  source
    .replace(/'(\.\.\/)+(src\/)?index\.js'/g, "'tfjs-laplace'")
    .replace(/'(?:\.\.\/)+[\w/]+\/([\w.]+)'/g, "'./$1'");

export function mount<Input, State>(name: string, demo: Demo<Input, State>): HTMLElement[] {
  const runner = new Runner(receive);
  const query = new URLSearchParams(location.search);
  const [backendMenu, backend] = menu(
    'Backend',
    { auto: 'automatic', float64: 'float64 (CPU)', webgpu: 'WebGPU' },
    query.get('backend') ?? 'auto',
  );
  const runButton = element('button', { onclick: restart }, 'Run');
  const stopButton = element('button', { onclick: stop, disabled: true }, 'Stop');
  const [status, where, first] = ['status', 'backend', 'first-value'].map((id) => element('span', { id }));
  status.role = 'status';
  const progress = element('progress', { ariaLabel: 'progress', hidden: true });
  const results = element('section', { id: 'results' });
  const controls = demo.controls(restart, update);
  let state: Partial<State> = {};
  let isRunning = false;
  /** What to do once this run has ended. */
  let next: (() => void) | undefined;
  let isStale = false;

  function setRunning(running: boolean): void {
    isRunning = running;
    stopButton.disabled = !running;
    progress.hidden = !running;
  }

  function stop(): void {
    next = undefined;
    status.textContent = 'Stopping…';
    stopButton.disabled = true;
    runner.stop();
  }

  function run(): void {
    next = undefined;
    status.classList.remove('failed');
    setRunning(true);
    runner.run({ demo: name, input: controls.input(state), backend: backend.value as BackendChoice });
  }

  function restart(): void {
    if (isRunning) {
      stop();
      next = restart;
      return;
    }
    state = {};
    first.textContent = '';
    run();
  }

  function update(): void {
    if (isRunning) next ??= run;
    else run();
  }

  function redraw(): void {
    isStale = false;
    fill(results, ...demo.draw(state));
  }

  function redrawSoon(): void {
    if (!isStale) setTimeout(() => isStale && redraw(), REDRAW_EVERY_MS);
    isStale = true;
  }

  function receive(data: Update): void {
    if ('change' in data) {
      state = { ...state, ...data.change };
      redrawSoon();
    } else if ('stage' in data) {
      status.textContent = `${data.stage}…`;
      if (data.share === undefined) progress.removeAttribute('value');
      else progress.value = data.share;
    } else if ('backend' in data) {
      where.textContent = data.backend;
    } else if ('logMarginal' in data) {
      first.textContent = ` Log marginal at the starting values: ${data.logMarginal.toFixed(4)}.`;
    } else {
      redraw();
      status.textContent = ENDINGS[data.ending] + (data.message ?? '');
      status.classList.toggle('failed', data.ending === 'failed');
      setRunning(false);
      next?.();
    }
  }

  backend.onchange = restart;
  addEventListener('resize', redrawSoon);
  restart();

  return [
    element('h1', {}, demo.title),
    element('p', {}, demo.introduction),
    element('div', { className: 'controls' }, ...controls.elements, backendMenu, runButton, stopButton),
    element('p', { className: 'status' }, progress, status),
    element('p', { className: 'aside' }, where, first),
    results,
    element('h2', {}, 'The code that runs'),
    element('pre', { tabIndex: 0 }, element('code', {}, asForUsers(demo.source))),
    element('p', { className: 'aside' }, demo.credit),
  ];
}

export const NO_CONTROLS = () => ({ elements: [], input: () => null });
