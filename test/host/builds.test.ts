/** The other suites run the build of the WebAssembly routines that this Node picks. This runs the one that it does not. */
import { execFileSync } from 'node:child_process';
import { hostBuild } from '../../kernels/float64/builds.js';
import { loadCase } from '../../reference/load.js';
import { expectMarginal } from '../support/models.js';

const CASES = ['sids', 'classifier500', 'motorcycle', 'theoph'];

test('the builds with and without relaxed SIMD both give the reference values', () => {
  const { isFused } = hostBuild();
  const flags = [...(isFused ? [] : ['--experimental-wasm-relaxed-simd']), '--import', 'tsx'];
  const script = ['test/support/other-build.ts', isFused ? 'plain' : 'fused', ...CASES];
  const lines = execFileSync(process.execPath, [...flags, ...script], { encoding: 'utf8' })
    .trim()
    .split('\n');
  CASES.forEach((name, i) => {
    const [result, [point]] = [JSON.parse(lines[i]), loadCase(name).points];
    expect(result.device.includes('relaxed')).toBe(!isFused);
    expectMarginal(result, point.logMarginal, point.gradient);
  });
});
