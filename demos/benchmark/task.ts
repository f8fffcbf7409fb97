import { checkOnWebGpu, type Check } from '../../benchmarks/accuracy.js';
import { measureLargeModels, type LargeModel } from '../../benchmarks/large-models.js';
import { measureManyFits, type ManyFits } from '../../benchmarks/many-fits.js';
import { gridOfCells, measureCell, type Cell } from '../../src/doctor/gpu-against-cpu.js';
import { diseaseMap, START } from '../disease/model.js';
import type { Task } from '../shell/task.js';
import { CASES } from './cases.js';

export interface BenchmarkState {
  readonly cells: Cell[];
  readonly referenceCases?: Check[];
  readonly manyFits?: ManyFits[];
  readonly largeModels?: LargeModel[];
}

export const benchmark: Task<'quick' | 'full', BenchmarkState> = async (
  length,
  { open, show, stage, announce, hasWebGpu },
) => {
  announce((await (await open(diseaseMap)).marginal(START)).logMarginal);
  const cells: Cell[] = [];
  const referenceCases: Check[] = [];
  const grid = gridOfCells(length === 'full' ? 2 ** 34 : 2 ** 28);
  const cases = hasWebGpu ? Object.entries(CASES) : [];
  const total = grid.length + cases.length;
  const begin = (name: string): void =>
    stage(name).onProgress({ completed: cells.length + referenceCases.length, total });
  // In turn, so that a visitor who stops early has some of each.
  for (let i = 0; i < Math.max(grid.length, cases.length); i++) {
    if (grid[i]) {
      begin(`Timing n = ${grid[i][0]} in batches of ${grid[i][1]}`);
      cells.push(await measureCell(...grid[i], hasWebGpu));
      show({ cells });
    }
    if (cases[i]) {
      begin(`Checking ${cases[i][0]} on WebGPU`);
      referenceCases.push(await checkOnWebGpu(...cases[i]));
      show({ referenceCases });
    }
  }
  const manyFits: ManyFits[] = [];
  for (const genes of length === 'full' ? [16, 256, 2048] : [16, 256]) {
    manyFits.push(
      ...(await measureManyFits(genes, hasWebGpu ? ['webgpu'] : [], stage(`Fitting ${genes} genes`))),
    );
    show({ manyFits });
  }
  const largeModels: LargeModel[] = [];
  for (const rows of length === 'full' ? [25_000, 100_000, 500_000] : [25_000]) {
    stage(`Timing models of ${rows.toLocaleString('en')} rows`);
    largeModels.push(...(await measureLargeModels(rows, hasWebGpu)));
    show({ largeModels });
  }
};
