/**
 * test/ has the shape of src/. A suite runs once per backend, unless its name says where, as in `io/stan-csv.r.test.ts`.
 * `npm test` runs float64 alone, without its longest tests. `npm run test:all` runs everything.
 * A project whose adapter or browser is missing is left out, loudly.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  findAdapter,
  findBlas,
  findChromium,
  findDeno,
  findR,
  findTfjsNode,
} from './test/support/availability.js';

const isQuick = process.env.npm_lifecycle_event === 'test';

const everywhere = '<rootDir>/test/*/+([a-z0-9-]).test.ts';
const only = (project) => `<rootDir>/test/*/*.${project}.test.ts`;

const common = {
  setupFiles: ['<rootDir>/test/support/quiet.ts'],
  // These come only as ES modules.
  transformIgnorePatterns: ['/node_modules/(?!d3-random|css|dom|entities|htmlparser2|nth-check|boolbase)'],
  transform: { '\\.(m?js|ts)$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Global look-ups are slow in jest's sandbox, and numeric loops make many.
  sandboxInjectedGlobals: ['Math', 'Number', 'Array', 'Float64Array', 'Infinity'],
};

const float64 = {
  ...common,
  displayName: 'float64',
  testMatch: [everywhere, only('float64')],
  globals: { BACKEND: 'float64', QUICK: isQuick },
};

const r = { ...float64, displayName: 'r', testMatch: [only('r')] };

const blas = { ...float64, displayName: 'blas', testMatch: [only('blas')] };

/** Where there is a BLAS, `float64` uses it. These suites then run again as they would without. */
const wasm = {
  ...float64,
  displayName: 'wasm',
  testMatch: [
    '<rootDir>/test/{kernels/matrix,laplace/reference,laplace/large-dense.float64,kernels/sparse.float64}.test.ts',
  ],
  setupFiles: [...common.setupFiles, '<rootDir>/test/support/without-blas.ts'],
};

const webgpu = {
  ...common,
  displayName: 'webgpu',
  testMatch: [everywhere, only('webgpu')],
  testEnvironment: '<rootDir>/test/support/webgpu-environment.js',
  globals: { BACKEND: 'webgpu' },
};

const tensorflow = {
  ...common,
  displayName: 'tensorflow',
  testMatch: [everywhere, only('tensorflow')],
  setupFiles: [...common.setupFiles, '<rootDir>/test/support/load-tfjs-node.ts'],
  globals: { BACKEND: 'tensorflow' },
};

function slowProjects() {
  const CHROMIUM = findChromium();
  const browser = {
    ...common,
    displayName: 'browser',
    testMatch: [only('browser')],
    globals: { CHROMIUM },
  };
  const DENO = findDeno();
  const deno = { ...common, displayName: 'deno', testMatch: [only('deno')], globals: { DENO } };
  const found = [
    findR() && r,
    ...(findBlas() ? [blas, wasm] : []),
    findAdapter() && webgpu,
    findTfjsNode() && tensorflow,
    CHROMIUM && browser,
    DENO && deno,
  ];
  return found.filter(Boolean);
}

/** The suites that hold nothing back from `npm test`, as patterns. */
function wholeWhenQuick() {
  const folder = join(import.meta.dirname, 'test');
  const holdsBack = (name) => /longTest|longFit|isQuick/.test(readFileSync(join(folder, name), 'utf8'));
  return readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.test.ts') && !holdsBack(name))
    .map((name) => `<rootDir>/test/${name}`);
}

// CI has just run `npm test`, and need not repeat those.
const unrepeated = process.env.AFTER_NPM_TEST && { testPathIgnorePatterns: wholeWhenQuick() };

const leftOut = isQuick
  ? 'the suites for webgpu, tensorflow, the BLAS, R, Deno and the browser, and the longest tests on float64. `npm run test:all` adds them.'
  : !process.env.THOROUGH && 'the slowest fits on webgpu and tensorflow. THOROUGH=1 adds them.';
if (leftOut) process.on('exit', () => console.error(`\nNOT RUN: ${leftOut}\n`));

export default {
  projects: [{ ...float64, ...unrepeated }, ...(isQuick ? [] : slowProjects())],
  testTimeout: process.env.THOROUGH ? 3_600_000 : 300_000,
  maxWorkers: 2,
  // After its last handle has closed, a worker takes more than jest's half second to unload Dawn and TensorFlow.
  workerGracefulExitTimeout: 20_000,
};
