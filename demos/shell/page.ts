/** What every page has: controls, a worker with progress and a stop button, the results, and the model's source. */
import { element, menu, type Child } from './elements.js';
import type { BackendChoice, Request, Update } from './task.js';
import { inPage } from './wording.js';

export interface Demo<Input = unknown, State = object> {
  readonly title: string;
  readonly introduction: string;
  readonly source: string;
  readonly credit?: string;
  /** `restart` runs the task again, and `clear` takes its results away. There is nothing to run while `input` gives undefined. */
  controls(restart: () => void, clear: () => void): { elements: Child[]; input(): Input | undefined };
  draw(state: Partial<State>): Child[];
}

/** The worker's code comes as a function, because a page opened from disk may not load a worker's file. */
declare const workerMain: () => void;

const ENDINGS = { done: 'Done.', stopped: 'Stopped.', failed: 'Failed: ' };
const REDRAW_EVERY_MS = 150;

/** The code as a user would write it: with the library by its name, and any data beside it. */
const asForUsers = (source: string): string =>
  source
    .replace(/'(\.\.\/)+src\/index\.js'/g, "'tfjs-laplace'")
    .replace(/'(?:\.\.\/)+[\w/]+\/([\w.]+)'/g, "'./$1'");

export function mount<Input, State>(name: string, demo: Demo<Input, State>): HTMLElement[] {
  const worker = new Worker(
    URL.createObjectURL(new Blob([`(${String(workerMain)})()`], { type: 'text/javascript' })),
  );
  const request = (message: Request): void => worker.postMessage(message);
  const query = new URLSearchParams(location.search);
  const [backendMenu, backend] = menu(
    'Backend',
    { auto: 'automatic', float64: 'float64 (CPU)', webgpu: 'WebGPU' },
    query.get('backend') ?? 'auto',
  );
  const runButton = element('button', { onclick: restart }, 'Run');
  const stopButton = element('button', { onclick: () => request('stop'), disabled: true }, 'Stop');
  const [status, where, first] = ['status', 'backend', 'first-value'].map((id) => element('span', { id }));
  status.role = 'status';
  const progress = element('progress', { ariaLabel: 'progress', hidden: true });
  const results = element('section', { id: 'results' });
  const controls = demo.controls(restart, clear);
  let state: Partial<State> = {};
  let [isRunning, runsAgain, isStale, isDiscarded] = [false, false, false, false];

  function setRunning(running: boolean): void {
    isRunning = running;
    stopButton.disabled = !running;
    progress.hidden = !running;
  }

  function restart(): void {
    runsAgain = isRunning;
    const input = controls.input();
    if (isRunning) return request('stop');
    if (input === undefined) return;
    [state, first.textContent, isDiscarded] = [{}, '', false];
    status.classList.remove('failed');
    setRunning(true);
    request({ demo: name, input, backend: backend.value as BackendChoice });
  }

  function clear(): void {
    [state, first.textContent, status.textContent, isDiscarded] = [{}, '', 'Press Run.', true];
    status.classList.remove('failed');
    if (isRunning) request('stop');
    redraw();
  }

  function redraw(): void {
    isStale = false;
    results.replaceChildren(...demo.draw(state).filter((child): child is Node | string => Boolean(child)));
  }

  function redrawSoon(): void {
    if (!isStale) setTimeout(() => isStale && redraw(), REDRAW_EVERY_MS);
    isStale = true;
  }

  worker.onerror = ({ message }) => (status.textContent = ENDINGS.failed + message);
  worker.onmessage = ({ data }: MessageEvent<Update>) => {
    if (isDiscarded) {
      if ('ending' in data) setRunning(false);
      if ('ending' in data && runsAgain) restart();
    } else if ('change' in data) {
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
      status.textContent = ENDINGS[data.ending] + inPage(data.message ?? '');
      status.classList.toggle('failed', data.ending === 'failed');
      setRunning(false);
      if (runsAgain) restart();
    }
  };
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
