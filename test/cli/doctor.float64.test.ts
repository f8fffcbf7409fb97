import { installCommands } from '../../src/cli/doctor/system.js';
import { adviceFor } from '../../src/doctor/cells.js';
import { longTest } from '../support/backend.js';
import { MAIN, start, write } from '../support/command.js';

test.each([
  ['ID=ubuntu\nID_LIKE=debian\n', ['sudo apt-get install libopenblas0-pthread']],
  ['VERSION_ID="9"\nID="rocky"\nID_LIKE="rhel centos fedora"\n', ['sudo dnf install openblas-threads']],
  ['ID=alpine\n', ['sudo apk add openblas']],
  ['ID=constructor\n', []],
  ['', []],
])('the command that installs a BLAS on %j', (system, expected) => {
  expect(installCommands('blas', system)).toEqual(expected);
});

describe('the advice', () => {
  const timing = (backend, msPerProposal, rest) => ({
    backend,
    device: 'acme',
    msPerProposal,
    valueError: 0,
    gradientError: 0,
    ...rest,
  });
  const adviceOn = (gpuMs, rest) =>
    adviceFor([
      { n: 256, batch: 1, timings: [timing('float64', 5), timing('webgpu', 20, rest)] },
      { n: 1024, batch: 1, timings: [timing('float64', 100), timing('webgpu', gpuMs, rest)] },
    ]);

  test('names a GPU where it is twice as fast', () => {
    expect(adviceOn(50)).toMatch(/^Use --backend webgpu .* n = 1024 in batches of 1\..*single precision/);
  });

  test.each([
    ['less than twice as fast', 51, {}],
    ['wrong', 1, { valueError: 0.2 }],
    ['without a number', 1, { gradientError: NaN }],
    ['in software', 1, { device: 'acme (software adapter)' }],
  ])('never names one that is %s', (_, ms, rest) => {
    expect(adviceOn(ms, rest)).toMatch(/^Use the default backend/);
  });
});

/** Runs the doctor with some lines before each of its processes. */
async function doctorWith(lines, ...flags) {
  write('before.cjs', `const backend = process.argv[2];\n${lines}`);
  const args = ['--require', './before.cjs', MAIN, 'doctor', ...flags];
  return start(process.execPath, args).ended;
}

const OTHERS_FAIL = `
  if (backend === 'webgpu') process.kill(process.pid, 'SIGSEGV');
  if (backend === 'tensorflow') { console.error('no AVX here'); process.exit(1); }`;

longTest('a driver that crashes is a finding, and --json has what a bug report needs', async () => {
  const { code, stdout } = await doctorWith(OTHERS_FAIL, '--json');
  const { version, host, findings, cells, advice } = JSON.parse(stdout);
  expect(code).toBe(1);
  expect(version).toMatch(/^\d+\.\d+/);
  expect(host).toMatchObject({ node: process.versions.node, architecture: process.arch });
  expect(findings.map(({ subject }) => subject)).toEqual([
    'float64',
    'threads',
    'BLAS',
    'WebGPU adapter',
    'tfjs-node',
  ]);
  expect(findings.slice(3)).toMatchObject([
    { status: 'failed', text: 'It crashed, with SIGSEGV.' },
    { status: 'failed', text: 'no AVX here' },
  ]);
  expect(cells[0]).toMatchObject({ n: 64, batch: 1, timings: [{ backend: 'float64' }] });
  expect(advice).toMatch(/^Use the default backend/);
});

longTest('what is absent comes with the command that installs it, and is no fault', async () => {
  const hidePackages = `
    const Module = require('node:module');
    const resolve = Module._resolveFilename;
    Module._resolveFilename = (name, ...rest) =>
      resolve.call(Module, /^(koffi|webgpu|@tensorflow.tfjs-node)$/.test(name) ? 'no-such-package' : name, ...rest);`;
  const { code, stdout } = await doctorWith(hidePackages, '--json');
  const absent = JSON.parse(stdout).findings.filter(({ status }) => status === 'absent');
  expect([code, absent.map(({ install }) => install)]).toEqual([
    0,
    [['npm install koffi'], ['npm install webgpu'], ['npm install @tensorflow/tfjs-node']],
  ]);
});
