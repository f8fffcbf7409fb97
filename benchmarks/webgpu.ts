/**
 * `npm run bench:webgpu`: the work that a gradient asks of a GPU, which is the same on any adapter; and our kernels
 * beside those of tfjs and jax-js on this one.
 */
import * as jax from '@jax-js/jax';
import * as tf from '@tensorflow/tfjs';
import { webGpuDevice } from '../kernels/webgpu/connect.js';
import { loadCase } from '../reference/load.js';
import { specOf } from '../reference/models.js';
import { ensureAdapter } from '../scripts/software-adapter.js';
import { createModel } from '../src/index.js';
import { DENSE_SOLVERS } from '../src/laplace/schedule/algebras/dense.js';
import { randomStream } from '../src/support/random.js';
import { criticalPathOf, groupedModel } from './critical-path.js';
import { denseModel } from '../src/library/test-model.js';
import { GpuMeter } from './gpu-meter.js';
import { brief, startTable } from './table.js';
import { interleavedTimes, timed } from '../src/support/timing.js';

if (!ensureAdapter()) throw new Error('Node found no WebGPU adapter.');
const device = await webGpuDevice();
const meter = new GpuMeter(device.backend.device);
console.log(`Adapter: ${device.description}`);

const printWork = startTable(
  '      case',
  'batch',
  'dispatches',
  'from a start',
  'read-backs',
  'bytes up',
  'bytes down',
  'workgroups: median',
  'most',
  'buffers MB',
  'compile ms',
  'wall ms',
  'GPU ms',
);
for (const [name, batch] of [
  ['sids', 1],
  ['sids', 32],
  ['theoph', 1],
  ['theoph', 1024],
  ['softmax', 1],
  ['classifier500', 1],
] as const) {
  const reference = loadCase(name);
  const [model, compileMs] = await timed(() => createModel(specOf(reference), { backend: 'webgpu' }));
  const proposals = Array.from({ length: batch }, () => reference.points[0].hyper);
  const first = await meter.measure(() => model.marginal(proposals));
  const { workgroups, readBacks, bytesUp, bytesDown, wallMs, gpuMs } = await meter.measure(() =>
    model.marginal(proposals),
  );
  const warm = await meter.measure(() =>
    model.marginal(proposals, { start: reference.points[0].mode.map((x) => 0.97 * x) }),
  );
  workgroups.sort((a, b) => a - b);
  const times = [first.bytesAllocated / 2 ** 20, compileMs, wallMs].map(brief);
  printWork(
    name,
    batch,
    workgroups.length,
    warm.workgroups.length,
    readBacks,
    bytesUp,
    bytesDown,
    workgroups[workgroups.length >> 1],
    workgroups[workgroups.length - 1],
    ...times,
    gpuMs ? brief(gpuMs) : '',
  );
  model.dispose();
}

const printPath = startTable('                     model', 'solver', 'critical path', 'dispatches');
for (const [name, spec, solvers] of [
  ['n = 1,000', denseModel(1000), DENSE_SOLVERS],
  ['n = 4,000', denseModel(4000), DENSE_SOLVERS],
  ['200,000 rows in 10 groups', groupedModel(200_000, 10), ['auto']],
] as const) {
  for (const solver of solvers) printPath(name, solver, ...Object.values(await criticalPathOf(spec, solver)));
}

await tf.setBackend('webgpu');
await jax.init('webgpu');
jax.defaultDevice('webgpu');
const printKernel = startTable(
  '          kernel',
  'count × order',
  'ours ms',
  'jax-js ms',
  'tfjs ms',
  'gap from jax-js',
);
for (const [count, n] of [
  [1, 256],
  [32, 64],
  [4096, 4],
]) {
  const random = randomStream(n);
  const shape = [count, n, n];
  // Symmetric, with a dominant diagonal.
  const entries = Float32Array.from({ length: count * n * n }, () => random() / n);
  const values = entries.map((value, at) => {
    const i = Math.floor(at / n) % n;
    const j = at % n;
    return i === j ? 2 : value + entries[at + (j - i) * (n - 1)];
  });
  const a = tf.tensor(values, shape);
  const theirs = jax.numpy.array(values, { shape });
  const read = async (make: () => tf.Tensor): Promise<ArrayLike<number>> => {
    const result = make();
    return result.data().finally(() => result.dispose());
  };
  const ours = (name: string, inputs: tf.NamedTensorMap) => () =>
    read(() => tf.engine().runKernel<tf.Tensor[]>(`Laplace${name}`, inputs)[0]);
  const kernels: Record<string, (() => Promise<ArrayLike<number>>)[]> = {
    'matrix product': [
      ours('MatMul', { a, b: a }),
      () => jax.numpy.matmul(theirs.ref, theirs.ref).data(),
      () => read(() => a.matMul(a)),
    ],
    Cholesky: [ours('Cholesky', { a }), () => jax.lax.linalg.cholesky(theirs.ref).data()],
    'triangular solve': [
      ours('TriangularSolve', { a, b: a }),
      () => jax.lax.linalg.triangularSolve(theirs.ref, theirs.ref, { leftSide: true, lower: true }).data(),
    ],
  };
  for (const [name, calls] of Object.entries(kernels)) {
    const own = await calls[0]();
    const other = await calls[1]();
    const gap = Array.from(own).reduce((worst, value, i) => Math.max(worst, Math.abs(value - other[i])), 0);
    const [first, second, third = ''] = (await interleavedTimes(calls, 500)).map(brief);
    printKernel(name, `${count} × ${n}`, first, second, third, gap.toExponential(0));
  }
}
