/** One cold value and gradient of a Gaussian process classifier, on each backend. It runs in a browser too. */
import { createModel, type BackendName } from '../index.js';
import { denseModel, proposalsOf } from '../library/test-model.js';
import { medianTime, timed } from '../support/timing.js';

interface Measured {
  readonly backend: BackendName;
  readonly device: string;
  readonly compileMs: number;
  readonly msPerProposal: number;
}

export interface Run extends Measured {
  /** For each proposal, the log marginal and then its gradient. */
  readonly results: number[][];
}

export interface Timing extends Measured {
  /** The worst in the batch against float64: absolute in the value, and relative to 1 + size in the gradient. */
  readonly valueError: number;
  readonly gradientError: number;
}

export interface Cell {
  readonly n: number;
  readonly batch: number;
  readonly timings: Timing[];
}

/** The sizes and batches for which n³ × batch is at most `work`. */
export const gridOfCells = (work: number): [n: number, batch: number][] =>
  [16, 64, 256, 1024].flatMap((n) =>
    [1, 16, 256].filter((batch) => batch * n ** 3 <= work).map((batch): [number, number] => [n, batch]),
  );

/** A software adapter gets only the cells that it can finish in seconds. */
export const MOST_WORK_IN_SOFTWARE = 2 ** 24;

export async function runOn(backend: BackendName, n: number, batch: number): Promise<Run | undefined> {
  const [model, compileMs] = await timed(() => createModel(denseModel(n), { backend }));
  try {
    if (model.device.includes('software') && batch * n ** 3 > MOST_WORK_IN_SOFTWARE) return undefined;
    const proposals = proposalsOf(batch);
    let results: number[][] = [];
    const ms = await medianTime(async () => {
      const marginals = await model.marginal(proposals);
      results = marginals.map(({ logMarginal, gradient }) => [logMarginal, ...Object.values(gradient)]);
    }, 400);
    return { backend, device: model.device, compileMs, msPerProposal: ms / batch, results };
  } finally {
    model.dispose();
  }
}

/** The first run is that on float64. */
export function cellOf(n: number, batch: number, runs: readonly Run[]): Cell {
  const exact = runs[0].results;
  const timings = runs.map(({ results, ...measured }) => {
    const valueErrors = exact.map(([value], i) => Math.abs(results[i][0] - value));
    const gradientErrors = exact.flatMap(([, ...gradient], i) =>
      gradient.map((x, j) => Math.abs(results[i][j + 1] - x) / (1 + Math.abs(x))),
    );
    return { ...measured, valueError: Math.max(...valueErrors), gradientError: Math.max(...gradientErrors) };
  });
  return { n, batch, timings };
}

export async function measureCell(
  n: number,
  batch: number,
  withWebGpu: boolean,
  others: BackendName[] = [],
): Promise<Cell> {
  const runs: Run[] = [];
  for (const backend of ['float64', ...(withWebGpu ? ['webgpu'] : []), ...others] as BackendName[]) {
    const run = await runOn(backend, n, batch);
    if (run) runs.push(run);
  }
  return cellOf(n, batch, runs);
}
