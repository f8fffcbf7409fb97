/** WebAssembly's own arithmetic. The other suites run only the build of the routines that this Node picks. */
import { execFileSync } from 'node:child_process';
import { hostBuild } from '../../kernels/float64/builds.js';
import { loadCase } from '../../reference/load.js';
import { longTest, openDevice } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import { expectMarginal } from '../support/models.js';
import { range, uniformStream } from '../support/numbers.js';

const CASES = ['sids', 'classifier500', 'motorcycle', 'theoph'];

longTest('the builds with and without relaxed SIMD both give the reference values', () => {
  const { isFused } = hostBuild();
  const flags = [...(isFused ? [] : ['--experimental-wasm-relaxed-simd']), '--import', 'tsx'];
  const script = ['test/support/other-build.ts', isFused ? 'plain' : 'fused', ...CASES];
  const lines = execFileSync(process.execPath, [...flags, ...script], { encoding: 'utf8' })
    .trim()
    .split('\n');
  CASES.forEach((name, i) => {
    const result = JSON.parse(lines[i]);
    const [point] = loadCase(name).points;
    expect(result.device.includes('relaxed')).toBe(!isFused);
    expectMarginal(result, point.logMarginal, point.gradient);
  });
});

test('exp is right to rounding, and at the edges of its range', async () => {
  const uniform = uniformStream(1);
  const usual = [...range(2000).map(() => uniform(-706, 709)), ...range(2000).map(() => uniform()), 709.78];
  const edges = [-Infinity, -1e300, -708, -0, 709.79, 711, 1e300, Infinity, NaN];
  const [values] = await runCompiled(await openDevice(), (x) => [x.exp()], [[...usual, ...edges]]);
  const errors = usual.map((x, i) => Math.abs(values[i] / Math.exp(x) - 1));
  expect(Math.max(...errors)).toBeLessThanOrEqual(2 * Number.EPSILON);
  expect(values.slice(usual.length)).toEqual([0, 0, 0, 1, Infinity, Infinity, Infinity, Infinity, NaN]);
});
