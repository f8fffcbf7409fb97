import type { Bootstrap } from '../../src/index.js';
import type { Task } from '../shell/task.js';
import { fitAndRefit, slopes, START } from './model.js';

export interface BootstrapState {
  readonly draws: Record<string, number[]>;
  readonly perSecond: number;
  readonly result: Bootstrap;
}

const SHOW_EVERY_MS = 150;

export const bootstrap: Task<number, BootstrapState> = async (count, { open, show, stage, announce }) => {
  const model = await open(slopes);
  announce((await model.marginal(START, { gradient: false })).logMarginal);
  const draws: Record<string, number[]> = {};
  const started = performance.now();
  let shown = 0;
  let made = 0;
  function showSoFar(): void {
    shown = performance.now();
    show({ draws, perSecond: (1000 * made) / (shown - started) });
  }
  function onDraw(values: Record<string, number>): void {
    for (const [name, value] of Object.entries(values)) (draws[name] ??= []).push(value);
    made++;
    if (performance.now() - shown > SHOW_EVERY_MS) showSoFar();
  }
  const result = await fitAndRefit(model, { draws: count, seed: 1, onDraw, ...stage('Refitting') }).finally(
    showSoFar,
  );
  show({ result });
};
