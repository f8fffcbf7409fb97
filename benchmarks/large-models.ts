/** One cold value and gradient of crossed effects and of a large process, on the GPU and the processor. It runs in a browser too. */
import { dispatchesOf } from '../kernels/webgpu/dispatches.js';
import { simulatedRatings, simulatedSurface } from '../reference/large.js';
import { GpuRecords } from '../src/compile/gpu-records.js';
import { createModel, regression, type BackendName, type Marginal } from '../src/index.js';
import { sum } from '../src/support/statistics.js';
import { brief, medianTime } from '../src/support/timing.js';

const MODELS = {
  crossed: {
    options: (rows: number) => simulatedRatings(rows, rows / 25),
    solver: 'iterative',
    hyper: { beta: [-0.2, 0.6], sd_a: 0.6, sd_b: 0.7 },
  },
  process: {
    options: simulatedSurface,
    solver: 'auto',
    hyper: { beta: [0], sd_gp_u_v: 0.9, rho_gp_u_v: 0.12, sigma: 0.25 },
  },
} as const;

export interface LargeModel {
  readonly model: keyof typeof MODELS;
  readonly rows: number;
  readonly backend: BackendName;
  readonly device: string;
  readonly ms: number;
  /** Against float64: absolute in the value, and relative to the largest in the gradient. */
  readonly valueError: number;
  readonly gradientError: number;
  /** Of all that one call queues on a GPU, idle steps included. The second is in reads by one thread. */
  readonly dispatches: number;
  readonly criticalPath: number;
}

/** A software adapter would take minutes over more rows. */
const MOST_IN_SOFTWARE = 25_000;

async function queuedBy(
  call: () => Promise<unknown>,
): Promise<Pick<LargeModel, 'dispatches' | 'criticalPath'>> {
  const paths: number[] = [];
  const run = Reflect.get(GpuRecords.prototype, 'run');
  GpuRecords.prototype.run = function (this: GpuRecords, phases, ...rest) {
    for (const phase of phases)
      paths.push(...dispatchesOf(this.compiled.programs[phase]).map(({ criticalPath }) => criticalPath));
    return run.call(this, phases, ...rest);
  };
  try {
    await call();
  } finally {
    GpuRecords.prototype.run = run;
  }
  return { dispatches: paths.length, criticalPath: sum(paths) };
}

async function runOn(backend: BackendName, name: LargeModel['model'], rows: number) {
  const { options, solver, hyper } = MODELS[name];
  const model = await createModel(regression(options(rows)), { backend, solver });
  try {
    if (model.device.includes('software') && rows > MOST_IN_SOFTWARE) return undefined;
    const call = (): Promise<Marginal> => model.marginal(hyper as never) as unknown as Promise<Marginal>;
    const { logMarginal, gradient } = await call();
    const ms = await medianTime(call, 1000);
    const slopes = Object.values<number | number[]>(gradient as Record<string, number | number[]>).flat();
    return { logMarginal, slopes, measured: { device: model.device, ms, ...(await queuedBy(call)) } };
  } finally {
    model.dispose();
  }
}

export async function measureLargeModels(rows: number, withWebGpu: boolean): Promise<LargeModel[]> {
  const found: LargeModel[] = [];
  for (const model of ['crossed', 'process'] as const) {
    let exact: Awaited<ReturnType<typeof runOn>>;
    for (const backend of withWebGpu ? (['float64', 'webgpu'] as const) : (['float64'] as const)) {
      const run = await runOn(backend, model, rows);
      exact ??= run;
      if (!run || !exact) continue;
      const gaps = exact.slopes.map((slope, j) => Math.abs(run.slopes[j] - slope));
      const gradientError = Math.max(...gaps) / Math.max(...exact.slopes.map(Math.abs));
      found.push({
        model,
        rows,
        backend,
        ...run.measured,
        valueError: Math.abs(run.logMarginal - exact.logMarginal),
        gradientError,
      });
    }
  }
  return found;
}

export const LARGE_MODELS =
  "Two crossed factors by the iterative solver, with 25 binary rows to a level; and a process with a normal outcome, by Vecchia's approximation.";

export const largeModelRows = (all: readonly LargeModel[]): string[][] => [
  ['model', 'rows', 'backend', 'ms', 'value error', 'gradient error', 'dispatches', 'critical path'],
  ...all.map(({ model, rows, backend, device, ms, valueError, gradientError, dispatches, criticalPath }) => [
    model,
    String(rows),
    device.includes('software') ? `${backend}, in software` : backend,
    brief(ms),
    ...(backend === 'webgpu'
      ? [
          valueError.toExponential(0),
          gradientError.toExponential(0),
          String(dispatches),
          String(criticalPath),
        ]
      : ['', '', '', '']),
  ]),
];
