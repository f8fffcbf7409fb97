/** Times a test model on a GPU and on the processor, so that `'auto'` need not guess which is faster. */
import { deviceError } from '../../../kernels/device.js';
import type { Device } from '../../../kernels/devices.js';
import { float64Device, type ProcessorOptions } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { approximationOf, type Solution } from '../../laplace/schedule/approximation.js';
import { denseModel, proposalsOf } from '../../library/test-model.js';
import { timed } from '../../support/timing.js';
import { readData } from '../spec/data.js';
import { Hyperparameters } from '../spec/hyperparameters.js';
import { problemOf, type DenseModel } from '../spec/problem.js';
import type { Spec } from '../spec/types.js';

/** Double precision is given up only for a GPU that is this many times as fast. */
export const LEAST_GAIN = 2;

/** The sizes of the test model. The first only shows whether a GPU is too slow to try on the next. */
const ORDERS = [250, 500, 1000, 2000];

/** The processor fits a smaller model in about the time that a probe would take. */
export const SMALLEST_PROBED = ORDERS[1];

/** As many as a fit has chains or starts. */
const BATCH = 4;

/** The first run also compiles and starts threads. There is a third if the second was short. */
const RUNS = { least: 2, most: 3, shortMs: 500 };

/** Twice the accuracy that is promised in single precision. */
const MOST_ERROR = 0.1;

interface Measurement {
  readonly ms: number;
  readonly logMarginals: readonly number[];
}

const valueOf = ({ outcome, logMarginal }: Solution): number =>
  outcome.status === 'converged' ? logMarginal : NaN;

async function measure(device: Device, order: number, signal?: AbortSignal): Promise<Measurement> {
  const spec = denseModel(order) as Spec;
  const hyper = new Hyperparameters(spec.hyper);
  const data = await readData('data', spec.data);
  const problem = trace(() => problemOf(spec, data, hyper, {}, 'dense')) as DenseModel;
  const approximation = trace(() => approximationOf(problem, device, {}));
  const proposals = proposalsOf(BATCH).map((h) => ({ hyper: hyper.flatten('h', h) }));
  try {
    let best: Measurement = { ms: Infinity, logMarginals: [] };
    for (let run = 0; run < (best.ms < RUNS.shortMs ? RUNS.most : RUNS.least); run++) {
      const [solutions, ms] = await timed(() => approximation.solve(proposals, { goal: 'gradient', signal }));
      if (ms < best.ms) best = { ms, logMarginals: solutions.map(valueOf) };
    }
    return best;
  } finally {
    approximation.dispose();
  }
}

const measurements = new Map<string, Measurement>();

async function measureOnce(
  device: Device,
  order: number,
  signal?: AbortSignal,
  blas = true,
): Promise<Measurement> {
  signal?.throwIfAborted();
  const key = JSON.stringify([device.description, order, blas]);
  const measurement = measurements.get(key) ?? (await measure(device, order, signal));
  measurements.set(key, measurement);
  return measurement;
}

export interface Probe {
  /** Of the test model. */
  readonly order: number;
  /** The processor's time over the GPU's. Below `LEAST_GAIN` it may be only an upper bound. */
  readonly gain: number;
}

async function compare(
  gpu: Device,
  largest: number,
  options: ProcessorOptions,
  signal?: AbortSignal,
): Promise<Probe> {
  const orders = ORDERS.filter((order) => order <= largest);
  const order = orders[orders.length - 1];
  const exact = await measureOnce(float64Device(options), order, signal, options.blas);
  // A larger model takes no less time, so a slow GPU is ruled out on a small one.
  for (const smaller of orders.slice(0, -1)) {
    const gain = exact.ms / (await measureOnce(gpu, smaller, signal)).ms;
    if (gain < LEAST_GAIN) return { order, gain };
  }
  const { ms, logMarginals } = await measureOnce(gpu, order, signal);
  if (!logMarginals.every((value, i) => Math.abs(value - exact.logMarginals[i]) < MOST_ERROR)) {
    const fault = 'it disagreed with the processor on a test model';
    throw deviceError(new Error(`The GPU cannot be trusted, as ${fault}.`), fault);
  }
  return { order, gain: exact.ms / ms };
}

let queue: Promise<unknown> = Promise.resolve();

/** On the largest test model that is no larger than `order`. Probes take turns, as they would spoil each other's times. */
export function probe(
  gpu: Device,
  order: number,
  options: ProcessorOptions,
  signal?: AbortSignal,
): Promise<Probe> {
  const turn = queue.then(() => compare(gpu, order, options, signal));
  queue = turn.catch(() => undefined);
  return turn;
}
