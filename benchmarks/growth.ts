/** `npm run bench:growth`: time and memory on float64 against each size, and the kernels against WebAssembly's peak. */
import * as Plot from '@observablehq/plot';
import * as tf from '@tensorflow/tfjs';
import { hostBuild } from '../kernels/float64/builds.js';
import {
  FunctionBuilder,
  get,
  i32,
  ModuleBuilder,
  pair,
  repeat,
  set,
  TYPE,
} from '../kernels/float64/codegen/binary.js';
import { encodeProgram } from '../kernels/float64/codegen/program.js';
import { link } from '../kernels/float64/runner.js';
import { float64Device } from '../kernels/float64/device.js';
import { MATRIX_OPS, type MatrixOpName } from '../kernels/matrix/ops.js';
import { stackAt } from '../kernels/matrix/stack.js';
import { sparseClassification } from '../reference/sparse.js';
import { covariances, createModel, likelihoods, type ModelSpec } from '../src/index.js';
import { saveFigure } from './figure.js';
import { classifier } from '../src/library/test-model.js';
import { brief, startTable } from './table.js';
import { interleavedTimes, medianTime } from '../src/support/timing.js';

const bernoulli: ModelSpec['logLikelihood'] = (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta);
const kernel: ModelSpec['covariance'] = (h, a, b) => covariances.squaredExponential(a.x, b.x, h.alpha, h.rho);
const dense = (n: number): ModelSpec => ({
  data: classifier(n),
  hyper: { alpha: {}, rho: {} },
  covariance: kernel,
  logLikelihood: bernoulli,
});

/** `power` is that of the size in the method's own count of operations, once the size dominates. */
const SIZES: {
  name: string;
  power: number;
  values: number[];
  make(size: number): [ModelSpec, Record<string, number | number[]>[]];
}[] = [
  {
    name: 'n',
    power: 3,
    values: [100, 250, 500, 1000, 2000, 5000],
    make: (n) => [dense(n), [{ alpha: 1.5, rho: 0.8 }]],
  },
  {
    name: 'block size',
    power: 2,
    values: [2, 4, 8, 20, 40],
    make(m) {
      const y = Array.from({ length: 4000 / m }, (_, i) => i % m);
      const spec: ModelSpec = {
        data: { y },
        hyper: { tau: {} },
        covariance: (h) => covariances.independentEffects(4000, h.tau),
        logLikelihood: (theta, _, d) => likelihoods.categoricalLogit(d.y, theta.reshape([-1, m])),
      };
      return [spec, [{ tau: 1 }]];
    },
  },
  {
    name: 'hyperparameters',
    power: 1,
    values: [10, 100, 1000, 10_000],
    make: (p) => [
      {
        data: sparseClassification(100, p),
        hyper: { scale: { shape: [p] } },
        covariance: (h, a, b) => covariances.linear(a.x, b.x, h.scale),
        logLikelihood: bernoulli,
      },
      [{ scale: Array<number>(p).fill(p ** -0.5) }],
    ],
  },
  {
    name: 'batch',
    power: 1,
    values: [1, 10, 100, 1000],
    make: (batch) => [dense(100), Array.from({ length: batch }, () => ({ alpha: 1.5, rho: 0.8 }))],
  },
];

const printRow = startTable(
  '           size',
  'value',
  '      ms',
  'reserved MB',
  'peak resident doubles / n²',
);
const residentAtStart = process.memoryUsage.rss();
const plots: Plot.PlotOptions[] = [];
for (const size of SIZES) {
  const points: [number, number][] = [];
  for (const value of size.values) {
    const [spec, proposals] = size.make(value);
    const before = tf.engine().state.numBytes;
    const model = await createModel(spec, { backend: 'float64' });
    const ms = await medianTime(async () => {
      if ((await model.marginal(proposals))[0].status !== 'converged')
        throw new Error(`${size.name} = ${value} failed.`);
    }, 500);
    // tfjs counts four bytes an element.
    const doubles = (tf.engine().state.numBytes - before) / 4;
    printRow(
      size.name,
      value,
      brief(ms),
      brief(doubles / 2 ** 17),
      // Below this size the process's own growth hides the model's.
      size.name === 'n' && value >= 2000
        ? ((1024 * process.resourceUsage().maxRSS - residentAtStart) / 8 / value ** 2).toFixed(1)
        : '',
    );
    points.push([value, ms]);
    model.dispose();
  }
  const [last, lastMs] = points[points.length - 1];
  const needed = points.slice(1).map(([value]) => [value, lastMs * (value / last) ** size.power]);
  plots.push({
    width: 380,
    height: 220,
    marginLeft: 56,
    marginTop: 28,
    marginBottom: 42,
    style: { fontSize: '12px' },
    x: {
      type: 'log',
      label: `${size.name} (dashed: power ${size.power})`,
      ticks: size.values,
      tickFormat: '~s',
    },
    y: { type: 'log', label: 'ms', ticks: 4, tickFormat: '~s' },
    marks: [
      Plot.line(needed, { strokeDasharray: '4 3', stroke: 'gray' }),
      Plot.line(points, { stroke: '#2b5d9b', marker: 'circle' }),
    ],
  });
}
saveFigure('growth', plots, 2);

const device = float64Device();
const { isFused } = hostBuild();
const ROUNDS = 1e7;
const CHAINS = 7;
const ORDER = 1000;

/** Independent multiplications and additions, fused if the engine can, that never touch memory. */
function peakLoop(): () => void {
  const module = new ModuleBuilder();
  const builder = new FunctionBuilder(1);
  const [factor, ...chains] = Array.from({ length: 1 + 2 * CHAINS }, () => builder.local(TYPE.v128));
  const loaded = [factor, ...chains].map((local, i) => [i32.constant(0), pair.loadTwice(8 * i), set(local)]);
  const round = chains.map((local, i) => [
    isFused
      ? [get(factor), get(factor), get(local), pair.multiplyAdd]
      : [get(local), get(factor), i % 2 ? pair.add : pair.mul],
    set(local),
  ]);
  const countDown = [get(0), i32.constant(-1), i32.add, set(0), get(0)];
  module.define(builder, [
    loaded,
    repeat(round, countDown),
    chains.map((local) => [i32.constant(256), get(local), pair.store(0)]),
  ]);
  const memory = new WebAssembly.Memory({ initial: 1 });
  const { run } = new WebAssembly.Instance(new WebAssembly.Module(module.encode()), { routines: { memory } })
    .exports;
  return () => (run as (rounds: number) => void)(ROUNDS);
}

const shape = [1, ORDER, ORDER];
const { backend } = device;
const positions = [0, 1, 2].map(() => backend.heap.allocate(ORDER * ORDER));
backend.heap.doubles.set(
  Float64Array.from({ length: ORDER * ORDER }, (_, at) => (at % (ORDER + 1) === 0 ? ORDER : 0.5)),
  positions[0],
);
const [a, ...written] = positions.map((_, arena) => stackAt({ arena, offset: 0 }, shape));
const FLOPS: Partial<Record<MatrixOpName, number>> = {
  MatMul: 2,
  Cholesky: 1 / 3,
  CholeskyInverse: 2 / 3,
  TriangularSolve: 1,
};
const kernels = (Object.keys(FLOPS) as MatrixOpName[]).map((name) => {
  const steps = MATRIX_OPS[name].plan([a, a], written, {}, device.tiling);
  return link(new WebAssembly.Module(encodeProgram({ steps }, false)), backend.heap, positions);
});
const [peakMs, ...times] = await interleavedTimes(
  [peakLoop(), ...kernels].map((call) => () => Promise.resolve(call())),
  4000,
);
const peak = ((isFused ? 8 : 4) * CHAINS * ROUNDS) / peakMs / 1e6;
const printKernel = startTable('order 1,000     ', 'GFLOP/s', 'share of the peak');
printKernel('peak', brief(peak), '');
Object.entries(FLOPS).forEach(([name, factor], i) => {
  const rate = (factor * ORDER ** 3) / times[i] / 1e6;
  printKernel(name, brief(rate), `${((100 * rate) / peak).toFixed(0)}%`);
});
