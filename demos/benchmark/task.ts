import { gridOfCells, measureCell, type Cell } from '../../benchmarks/gpu-against-cpu.js';
import { diseaseMap, START } from '../disease/model.js';
import type { Task } from '../shell/task.js';

export interface BenchmarkState {
  readonly cells: Cell[];
}

export const benchmark: Task<'quick' | 'full', BenchmarkState> = async (
  length,
  { open, show, stage, announce, hasWebGpu },
) => {
  announce((await (await open(diseaseMap)).marginal(START)).logMarginal);
  const cells: Cell[] = [];
  const grid = gridOfCells(length === 'full' ? 2 ** 34 : 2 ** 28);
  for (const [n, batch] of grid) {
    stage(`Timing n = ${n} in batches of ${batch}`).onProgress({
      completed: cells.length,
      total: grid.length,
    });
    cells.push(await measureCell(n, batch, hasWebGpu));
    show({ cells });
  }
};
