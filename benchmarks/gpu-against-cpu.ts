/** One cold value and gradient of a Gaussian process classifier, on each backend. It runs in a browser too. */
import {
  covariances,
  createModel,
  likelihoods,
  type BackendName,
  type Marginal,
  type ModelSpec,
} from '../src/index.js';
import { randomStream } from '../src/support/random.js';
import { medianTime, timed } from './timing.js';

export interface Timing {
  readonly backend: BackendName;
  readonly device: string;
  readonly compileMs: number;
  readonly msPerProposal: number;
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
const MOST_WORK_IN_SOFTWARE = 2 ** 24;

export function classifier(n: number) {
  const random = randomStream(n);
  const x = Array.from({ length: n }, () => [6 * random() - 3, 6 * random() - 3]);
  return { x, y: x.map(([u, v]) => Number(random() < 1 / (1 + Math.exp(-2 * Math.sin(u) * Math.cos(v))))) };
}

export const denseModel = (n: number): ModelSpec => ({
  data: classifier(n),
  hyper: { alpha: { lower: 0 }, rho: { lower: 0 } },
  covariance: (h, a, b) => covariances.squaredExponential(a.x, b.x, h.alpha, h.rho),
  logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
});

export async function measureCell(
  n: number,
  batch: number,
  withWebGpu: boolean,
  others: BackendName[] = [],
): Promise<Cell> {
  const proposals = Array.from({ length: batch }, (_, i) => ({
    alpha: 1.5 + i / batch,
    rho: 0.8 + i / batch,
  }));
  const timings: Timing[] = [];
  let exact: Marginal[] | undefined;
  for (const backend of ['float64', ...(withWebGpu ? ['webgpu'] : []), ...others] as BackendName[]) {
    const [model, compileMs] = await timed(() => createModel(denseModel(n), { backend }));
    if (!model.device.includes('software') || batch * n ** 3 <= MOST_WORK_IN_SOFTWARE) {
      let results: Marginal[] = [];
      const ms = await medianTime(async () => (results = await model.marginal(proposals)), 400);
      const truth = (exact ??= results);
      const worst = (error: (got: Marginal, wanted: Marginal) => number): number =>
        Math.max(...results.map((got, i) => error(got, truth[i])));
      timings.push({
        ...{ backend, device: model.device, compileMs, msPerProposal: ms / batch },
        valueError: worst((got, wanted) => Math.abs(got.logMarginal - wanted.logMarginal)),
        gradientError: worst((got, wanted) =>
          Math.max(
            ...Object.entries(wanted.gradient).map(
              ([name, x]) => Math.abs(got.gradient[name] - x) / (1 + Math.abs(x)),
            ),
          ),
        ),
      });
    }
    model.dispose();
  }
  return { n, batch, timings };
}
