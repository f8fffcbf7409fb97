/** Deno has its own WebGPU, wgpu, whose shader compiler and validation share nothing with Chrome's. */
import { execFile, execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { promisify } from 'node:util';
import { CASE_NAMES, loadCase } from '../../reference/load.js';
import { isSampled } from '../support/backend.js';

const MESA = `/usr/share/vulkan/icd.d/lvp_icd.${{ x64: 'x86_64', arm64: 'aarch64' }[process.arch]}.json`;

/** Returns the JSON that a file of test/support prints last. */
async function runOnDeno(name, ...parameters) {
  // In the project, so that Deno finds tfjs in its node_modules.
  const program = `node_modules/.cache/${name}.mjs`;
  const bundling = [
    '--bundle',
    '--format=esm',
    '--platform=node',
    '--packages=external',
    '--log-level=error',
  ];
  execFileSync('npx', ['esbuild', `test/support/${name}.ts`, ...bundling, `--outfile=${program}`]);
  const env = {
    XDG_RUNTIME_DIR: tmpdir(),
    ...process.env,
    DENO_NO_UPDATE_CHECK: '1',
    ...(existsSync(MESA) && { VK_ICD_FILENAMES: MESA }),
  };
  const flags = [
    '--allow-read',
    '--allow-env',
    '--allow-sys',
    '--cached-only',
    '--no-lock',
    '--unstable-webgpu',
  ];
  const args = ['run', ...flags, '--node-modules-dir=manual', program, ...parameters];
  const { stdout } = await promisify(execFile)(globalThis.DENO, args, { env });
  return JSON.parse(stdout.trim().split('\n').at(-1));
}

test('threads share a batch on Deno, and let it exit', async () => {
  expect(await runOnDeno('on-threads')).toMatchObject({ isSame: true, isShared: true });
});

// One that fits a workgroup, one of small groups, and one whose kernels span workgroups.
const NAMES = isSampled
  ? ['sids', 'theoph', 'classifier500']
  : CASE_NAMES.filter((name) => loadCase(name).points[0].mode.length <= 1000);

test('the reference cases up to n = 1,000 pass on Deno, whose adapter has a readable name', async () => {
  const { device, checks } = await runOnDeno('on-deno', ...NAMES);
  expect(device).toMatch(/^[a-z]{3}/i);
  expect(checks.map(({ name }) => name)).toEqual(NAMES);
  expect(checks.filter(({ passed }) => !passed)).toEqual([]);
}, 1_200_000);
