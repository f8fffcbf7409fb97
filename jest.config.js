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

// CI has just run `npm test`. It leaves out what that ran, and what cannot fail differently on a slow backend.
const isCi = Boolean(process.env.AFTER_NPM_TEST);

const everywhere = '<rootDir>/test/*/+([a-z0-9-]).test.ts';
const only = (project) => `<rootDir>/test/*/*.${project}.test.ts`;

/** `npm test` leaves these out whole, to keep to three minutes. */
const LONG_SUITES = [
  'after-fit/after-fit.float64',
  'analysis/peers.float64',
  'analysis/tests.float64',
  'cli/analyses.float64',
  'cli/formula.float64',
  'cli/jobs.float64',
  'compile/symmetry.float64',
  'dosing/models.float64',
  'fields/downstream.float64',
  'fields/paths.float64',
  'fields/priors',
  'fields/vecchia',
  'fit/hard-fits',
  'fit/integrate',
  'fit/quadrature.float64',
  'fit/starts.float64',
  'fit/units.float64',
  'kernels/matrix',
  'kernels/threads.float64',
  'laplace/iterative-fits.float64',
  'laplace/large-dense.float64',
  'model-checks/model-checks',
  'model/structure',
  'refits/each.float64',
  'regression/large-process.float64',
  'regression/likelihoods.float64',
  'regression/predict.float64',
  'regression/residuals.float64',
  'regression/rows.float64',
  'regression/smooths-with-others.float64',
  'regression/steps.float64',
  'report/maps.float64',
  'saving/save.float64',
].map((name) => `/test/${name}.test.ts`);

/** The suites that reach a backend's own kernels and rounding. The others test code that all backends share. */
const OF_BACKEND = [
  'analysis/backends',
  'autodiff/derivatives',
  'compile/iterate',
  'compile/long-sums',
  'dosing/equations',
  'fields/vecchia',
  'fit/hard-fits',
  'fit/integrate',
  'kernels/matrix',
  'laplace/gauss-newton',
  'laplace/hard-cases',
  'laplace/iterative',
  'laplace/optional-parts',
  'laplace/reference',
  'library/likelihoods',
  'refits/backends',
].map((name) => `<rootDir>/test/${name}.test.ts`);
const onSlowBackend = isCi ? OF_BACKEND : [everywhere];

const common = {
  setupFiles: ['<rootDir>/test/support/quiet.ts'],
  // These come only as ES modules.
  transformIgnorePatterns: [
    '/node_modules/(?!d3|flat(bush|queue)|@observablehq|internmap|delaunator|robust-predicates|isoformat|css|dom|entities|htmlparser2|nth-check|boolbase|marked|github-slugger)',
  ],
  transform: { '\\.(m?js|ts)$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Global look-ups are slow in jest's sandbox, and numeric loops make many.
  sandboxInjectedGlobals: ['Math', 'Number', 'Array', 'Float64Array', 'Infinity'],
};

const float64 = {
  ...common,
  displayName: 'float64',
  testMatch: [everywhere, only('float64')],
  globals: { BACKEND: 'float64', QUICK: isQuick, LONG_SUITES },
  ...(isQuick && { testPathIgnorePatterns: LONG_SUITES }),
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
  testMatch: [...onSlowBackend, only('webgpu')],
  setupFiles: [...common.setupFiles, '<rootDir>/test/support/without-self-test.ts'],
  testEnvironment: '<rootDir>/test/support/webgpu-environment.js',
  globals: { BACKEND: 'webgpu' },
};

const tensorflow = {
  ...common,
  displayName: 'tensorflow',
  testMatch: [...onSlowBackend, only('tensorflow')],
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
    .filter((name) => name.endsWith('.test.ts') && !holdsBack(name) && !LONG_SUITES.includes(`/test/${name}`))
    .map((name) => `<rootDir>/test/${name}`);
}

const unrepeated = isCi && {
  testPathIgnorePatterns: wholeWhenQuick(),
  setupFilesAfterEnv: ['<rootDir>/test/support/after-quick.ts'],
};

const leftOut = isQuick
  ? 'the suites for webgpu, tensorflow, the BLAS, R, Deno and the browser, and the longest tests on float64. `npm run test:all` adds them.'
  : isCi
    ? 'most fits and some cases on webgpu, tensorflow, Deno and the browser, and the largest case of pooled chains. `npm run test:all` adds them.'
    : !process.env.THOROUGH && 'the slowest fits on webgpu and tensorflow. THOROUGH=1 adds them.';
if (leftOut) process.on('exit', () => console.error(`\nNOT RUN: ${leftOut}\n`));

export default {
  projects: [{ ...float64, ...unrepeated }, ...(isQuick ? [] : slowProjects())],
  testTimeout: process.env.THOROUGH ? 3_600_000 : 300_000,
  maxWorkers: 2,
  // After its last handle has closed, a worker takes more than jest's half second to unload Dawn and TensorFlow.
  workerGracefulExitTimeout: 20_000,
};
