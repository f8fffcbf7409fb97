/** Installs the packed package in an empty folder, and uses it there as the README says. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { ensureAdapter } from './software-adapter.js';

const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));
const run = (command: string, ...args: string[]): string =>
  execFileSync(command, args, { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const write = (name: string, text: string): void => writeFileSync(join(folder, name), text);

function expectOutput(what: string, output: string, expected: RegExp): void {
  if (!expected.test(output)) throw new Error(`${what}: expected ${String(expected)}, but got:\n${output}`);
  console.log(`ok: ${what}`);
}

const ON_WEBGPU = `
  import * as tf from '@tensorflow/tfjs';
  import { createModel, likelihoods } from 'tfjs-laplace';
  const spec = { hyper: {}, covariance: () => tf.tensor([9]), logLikelihood: (theta) => likelihoods.poissonLog([400], theta.sub(1)) };
  try {
    const model = await createModel(spec, { backend: 'webgpu' });
    console.log((await model.marginal({})).logMarginal.toFixed(2), tf.scalar(1).add(1).dataSync()[0], tf.getBackend());
  } catch (error) {
    console.log(error.message);
  }`;

try {
  write('package.json', '{ "type": "module", "private": true }');
  const tarball = run('npm', 'pack', '--silent', resolve('.')).trim().split('\n').at(-1) ?? '';
  run('npm', 'install', '--silent', '--prefer-offline', `./${tarball}`);

  const example = /```ts\n(.*?)```/s.exec(readFileSync('README.md', 'utf8'))?.[1] ?? '';
  write('example.mjs', example);
  expectOutput("the README's example runs", run('node', 'example.mjs'), /converged/);

  write(
    'example.ts',
    `${example}\n// @ts-expect-error: the model has no such name\nawait model.marginal({ misspelt: 1 });`,
  );
  for (const [module, resolution] of [
    ['nodenext', 'nodenext'],
    ['esnext', 'bundler'],
  ]) {
    const flags = `--noEmit --strict --skipLibCheck --target es2022 --module ${module} --moduleResolution ${resolution}`;
    expectOutput(
      `it has types under ${resolution}`,
      run(resolve('node_modules/.bin/tsc'), ...flags.split(' '), 'example.ts'),
      /^$/,
    );
  }

  write('gpu.mjs', ON_WEBGPU);
  expectOutput('a missing optional peer is named', run('node', 'gpu.mjs'), /npm install webgpu/);
  if (ensureAdapter()) {
    run('npm', 'install', '--silent', '--prefer-offline', 'webgpu@0.6');
    expectOutput(
      "webgpu runs on Node, and tfjs's own backend is unchanged",
      run('node', 'gpu.mjs'),
      /-10\.72 2 cpu/,
    );
  } else {
    console.log('NOT RUN: the check on webgpu, because Node found no adapter.');
  }
} finally {
  rmSync(folder, { recursive: true });
}
