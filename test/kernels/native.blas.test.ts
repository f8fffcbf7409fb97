/** The native BLAS: its calls against our own routines, its threads, and what happens when it is absent or wrong. */
import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { installedBlas } from '../../kernels/float64/blas/installed.js';
import { lowered } from '../../kernels/float64/blas/lower.js';
import { hostBuild } from '../../kernels/float64/builds.js';
import { encodeProgram } from '../../kernels/float64/codegen/program.js';
import { link } from '../../kernels/float64/runner.js';
import { TILING } from '../../kernels/float64/tiling.js';
import { MATRIX_OPS } from '../../kernels/matrix/ops.js';
import { stackAt, transposed } from '../../kernels/matrix/stack.js';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { priors, sample } from '../../src/index.js';
import { build, expectMarginal } from '../support/models.js';
import { expectClose, uniformStream } from '../support/numbers.js';
import { runProgram } from '../support/programs.js';

const { heap } = hostBuild();
const blas = installedBlas(heap);

/** An op's results, on random operands that lie by rows, by columns, or with gaps. Square ones are well conditioned. */
function resultsOf(name, shapes, layouts, attributes, withBlas) {
  const op = MATRIX_OPS[name];
  const uniform = uniformStream(1);
  const positions = [];
  const place = ([count, rows, columns], gap = 0, stride = 1) => {
    const pitch = stride * columns + gap;
    const arena = positions.length;
    positions.push(heap.allocate(count * rows * pitch));
    heap.doubles.fill(NaN, positions[arena], positions[arena] + count * rows * pitch);
    return stackAt({ arena, offset: 0 }, [count, rows, columns], [rows * pitch, pitch, stride]);
  };
  const visit = (a, each) => {
    for (let m = 0; m < a.count; m++)
      for (let i = 0; i < a.rows; i++)
        for (let j = 0; j < a.columns; j++)
          each(positions[a.arena] + m * a.step + i * a.rowStride + j * a.columnStride, i, j);
  };
  const operands = shapes.map(([count, rows, columns], k) => {
    const layout = { rows: [0, 1], gaps: [3, 1], spaced: [0, 2] }[layouts[k]];
    const a = layout ? place([count, rows, columns], ...layout) : transposed(place([count, columns, rows]));
    const isLower = name === 'CholeskyInverse' || (attributes.triangular && k === 1);
    visit(a, (at, i, j) => (heap.doubles[at] = i === j ? 2 : isLower && j > i ? 0 : uniform() / rows));
    return a;
  });
  if (attributes.isGram) operands[0] = transposed(operands[1]);
  const results = op.results(shapes, attributes).map((shape) => place(shape));
  const workspace = (op.workspace?.(shapes) ?? []).map((shape) => place(shape));
  const steps = op.plan(operands, [...results, ...workspace], attributes, TILING);
  link(new WebAssembly.Module(encodeProgram({ steps }, withBlas)), heap, positions, blas)();
  const values = [];
  for (const result of results) visit(result, (at) => values.push(heap.doubles[at]));
  for (const position of positions) heap.release(position);
  return {
    values,
    calls: steps.flatMap((step) => [...lowered(step)]).filter(({ kind }) => kind === 'blas').length,
  };
}

const square = (count, n) => [[count, n, n]];
const product = (count, m, k, n) => [
  [count, m, k],
  [count, k, n],
];

test.each([
  ['MatMul', {}, product],
  ['MatMul', { triangular: true }, (count, m, n) => product(count, m, n, n)],
  ['MatMul', { symmetric: true }, (count, n, k) => product(count, n, k, n)],
  ['MatMul', { symmetric: true, isGram: true }, (count, n, k) => product(count, n, k, n)],
  ['MatMul', { symmetric: true, triangular: true }, (count, n) => product(count, n, n, n)],
  ['Cholesky', { shift: 1 }, square],
  ['CholeskyInverse', {}, square],
  ['Lu', {}, square],
  ['PivotedCholesky', {}, square],
  ['TriangularSolve', {}, (count, n, k) => product(count, n, n, k)],
  ['TriangularSolve', { upper: true, unitDiagonal: true }, (count, n, k) => product(count, n, n, k)],
])('%s %j agrees with our routines at any size and layout', (name, attributes, shapesOf) => {
  const extent = fc.oneof(
    fc.integer({ min: 1, max: 4 }),
    fc.integer({ min: 30, max: 80 }),
    fc.integer({ min: 5, max: 300 }),
  );
  const layout = fc.constantFrom('rows', 'columns', 'gaps', 'spaced');
  let calls = 0;
  fc.assert(
    fc.property(
      fc.tuple(fc.integer({ min: 1, max: 2 }), extent, extent, extent),
      fc.tuple(layout, layout),
      (sizes, layouts) => {
        const [theirs, ours] = [true, false].map((withBlas) =>
          resultsOf(name, shapesOf(...sizes), layouts, attributes, withBlas),
        );
        expect(theirs.values.findIndex((x, i) => !(Math.abs(x - ours.values[i]) < 1e-12))).toBe(-1);
        calls += theirs.calls;
      },
    ),
    {
      seed: 1,
      numRuns: 60,
      examples:
        name === 'PivotedCholesky'
          ? [
              [
                [1, 400, 1, 1],
                ['rows', 'rows'],
              ],
            ]
          : [],
    },
  );
  expect(calls).toBeGreaterThan(0);
});

test('model.device names the library where it is used', async () => {
  const deviceOf = async (name, options) => (await build(specOf(loadCase(name)), options)).device;
  expect(await deviceOf('sids')).toMatch(/OpenBLAS \d|Accelerate/);
  expect([await deviceOf('sids', { blas: false }), await deviceOf('theoph')].join()).not.toMatch(
    /BLAS|Accelerate/,
  );
});

test('the library gets the cores for a lone proposal, and one thread beside workers or in a chain', async () => {
  const reference = loadCase('classifier1000');
  const [{ hyper, logMarginal, gradient }] = reference.points;
  const spec = {
    ...specOf(reference),
    hyper: { alpha: { fixed: hyper.alpha }, rho: priors.logNormal(0, 0.1) },
  };
  const one = await build(spec);
  const two = await build(spec, { threads: 2 });
  const widened = jest.spyOn(blas, 'withThreads');
  const [expected] = await one.marginal([hyper]);
  expect(await two.marginal(Array(6).fill(hyper))).toEqual(Array(6).fill(expected));
  await sample(two, { chains: 1, warmup: 0, draws: 1, maxDepth: 1, init: hyper });
  expect(widened).not.toHaveBeenCalled();
  expectMarginal(await two.marginal(hyper), logMarginal, { rho: gradient.rho });
  expect(widened.mock.calls.map(([count]) => count).includes(2)).toBe(availableParallelism() > 1);
});

const SOLVE = `
  const [model, plain] = [await createModel(specOf(150)), await createModel(specOf(150), { blas: false })];
  const values = [(await model.marginal({ rho: 1 })).logMarginal, (await plain.marginal({ rho: 1 })).logMarginal];
  console.log(JSON.stringify({ device: model.device, values }));`;

test('without koffi it stays in WebAssembly', async () => {
  const { device, values, stderr } = await runProgram(SOLVE, { flags: ['--no-addons'] });
  expect([/BLAS|Accelerate/.test(device), values[0], stderr]).toEqual([false, values[1], '']);
});

test.each([
  ['is stopped', "[...pool.workers][0].receive({ kind: 'failed' })"],
  ['outlasts the program', ''],
  ['meets process.exit', 'process.exit()'],
])('a worker that %s while it loads the library does not abort the process', async (_, ending) => {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
  const [slowKoffi, begun, ended] = ['koffi.cjs', 'begun', 'ended'].map((name) => join(folder, name));
  const text = JSON.stringify;
  writeFileSync(
    slowKoffi,
    `const [fs, koffi] = [require('node:fs'), require(${text(blas.paths.koffi)})];
    fs.writeFileSync(${text(begun)}, '');
    for (const end = Date.now() + 1000; Date.now() < end; ) koffi.load(${text(blas.paths.library)});
    fs.writeFileSync(${text(ended)}, '');
    module.exports = koffi;`,
  );
  try {
    const output = await runProgram(`
      import { existsSync } from 'node:fs';
      import { installedBlas } from './dist/kernels/float64/blas/installed.js';
      import { float64Device } from './dist/kernels/float64/device.js';
      const { pool, heap } = float64Device().backend;
      installedBlas(heap).paths.koffi = ${text(slowKoffi)};
      const model = await createModel(specOf(150), { threads: 2 });
      while (!existsSync(${text(begun)})) await model.marginal(batchOf(8));
      console.log('{}');
      ${ending}`);
    expect([output, existsSync(ended)]).toEqual([{ stderr: '' }, true]);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

const onLinux = process.platform === 'linux' ? test : test.skip;

onLinux.each([
  ['OpenBLAS 0.3.30 Haswell', /gave wrong answers in a test/],
  ['OpenBLAS 0.3.20 Cooperlake', /known to give wrong products/],
])('a faulty %s is named and left alone', async (configuration, warning) => {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
  const idle = ['cblas_dgemm', 'cblas_dsyrk', 'cblas_dgemv', 'cblas_dtrsv', 'openblas_set_num_threads'];
  const input = `${idle.map((name) => `void ${name}() {}`).join('\n')}
    const char *openblas_get_config() { return "${configuration}"; }
    const char *openblas_get_corename() { return "any"; }
    int openblas_get_parallel() { return 1; }`;
  try {
    execFileSync('cc', ['-shared', '-fPIC', '-x', 'c', '-', '-o', join(folder, 'libopenblas.so.0')], {
      input,
    });
    const { device, values, stderr } = await runProgram(SOLVE, { env: { LD_LIBRARY_PATH: folder } });
    expect([device.includes('BLAS'), stderr]).toEqual([false, expect.stringMatching(warning)]);
    expectClose(values[0], values[1], 0);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

onLinux("the library is found under Alpine's name", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
  const loaded = readFileSync('/proc/self/maps', 'utf8').match(/\/\S*libopenblas\S*/)[0];
  try {
    // Empty files hide the library under its other names.
    for (const name of ['libopenblasp.so.0', 'libopenblas.so.0']) writeFileSync(join(folder, name), '');
    const env = { LD_LIBRARY_PATH: folder };
    expect((await runProgram(SOLVE, { env })).device).not.toMatch(/BLAS/);
    symlinkSync(loaded, join(folder, 'libopenblas.so.3'));
    expect((await runProgram(SOLVE, { env })).device).toMatch(/OpenBLAS \d/);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test('the library is found from a CommonJS bundle', () => {
  const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
  const contents = `
    import { createModel } from './dist/src/index.js';
    import { denseModel } from './dist/src/library/test-model.js';
    createModel(denseModel(150)).then(({ device }) => console.log(device));`;
  try {
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
    const outfile = join(folder, 'bundle.cjs');
    const esbuild = ['--bundle', '--platform=node', '--log-level=error', '--external:@tensorflow/*'];
    execFileSync('node_modules/.bin/esbuild', [...esbuild, `--outfile=${outfile}`], { input: contents });
    const output = execFileSync(process.execPath, [outfile], { encoding: 'utf8', stdio: 'pipe' });
    expect(output).toMatch(/OpenBLAS \d|Accelerate/);
  } finally {
    rmSync(folder, { recursive: true });
  }
});
