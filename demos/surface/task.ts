import { diseaseMap, START } from '../disease/model.js';
import type { Task } from '../shell/task.js';
import { evaluateAll } from './batch.js';
import { RANGES, STEP } from './grid.js';

export interface Cell {
  /** The base-10 logs of the hyperparameters, and the gradient with respect to them. */
  readonly at: readonly [rho: number, alpha: number];
  readonly slope: readonly [number, number];
  readonly logMarginal: number;
  readonly hasArrow: boolean;
}

export interface SurfaceState {
  readonly cells: Cell[];
  readonly perSecond: number;
  readonly batch: number;
}

export const surface: Task<number, SurfaceState> = async (batch, { open, show, stage, announce }) => {
  const model = await open(diseaseMap);
  announce((await model.marginal(START)).logMarginal);
  const axis = ([low, high]: number[]): number[] =>
    Array.from({ length: Math.round((high - low) / STEP) }, (_, i) => low + (i + 0.5) * STEP);
  const grid = axis(RANGES.alpha).flatMap((alpha, row) =>
    axis(RANGES.rho).map((rho, column) => ({ rho, alpha, hasArrow: row % 3 === 1 && column % 3 === 1 })),
  );
  const { signal, onProgress } = stage('Filling in the grid');
  const cells: Cell[] = [];
  let elapsed = 0;
  for (let first = 0; first < grid.length; first += batch) {
    const some = grid.slice(first, first + batch);
    const started = performance.now();
    const results = await evaluateAll(model, some, signal);
    elapsed += performance.now() - started;
    results.forEach(({ logMarginal, gradient }, i) => {
      const { rho, alpha, hasArrow } = some[i];
      cells.push({
        at: [rho, alpha],
        slope: [gradient.rho * 10 ** rho * Math.LN10, gradient.alpha * 10 ** alpha * Math.LN10],
        logMarginal,
        hasArrow,
      });
    });
    onProgress({ completed: cells.length, total: grid.length });
    show({ cells, batch, perSecond: (1000 * cells.length) / elapsed });
  }
};
