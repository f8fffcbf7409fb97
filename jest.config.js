/**
 * Suites directly in test/ run once per backend. Those in its folders run once.
 * A project whose adapter or browser is missing is left out, loudly.
 */
import { findAdapter, findChromium, findR, findTfjsNode } from './test/support/availability.js';

const common = {
  setupFiles: ['<rootDir>/test/support/quiet.ts'],
  // These come only as ES modules.
  transformIgnorePatterns: ['/node_modules/(?!d3-random|css|dom|entities|htmlparser2|nth-check|boolbase)'],
  transform: { '\\.(m?js|ts)$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Global look-ups are slow in jest's sandbox, and numeric loops make many.
  sandboxInjectedGlobals: ['Math', 'Number', 'Array'],
};

const float64 = {
  ...common,
  displayName: 'float64',
  testMatch: [
    '<rootDir>/test/*.test.ts',
    '<rootDir>/test/host/*.test.ts',
    ...(findR() ? ['<rootDir>/test/r/*.test.ts'] : []),
  ],
  globals: { BACKEND: 'float64' },
};

const webgpu = {
  ...common,
  displayName: 'webgpu',
  testMatch: ['<rootDir>/test/*.test.ts', '<rootDir>/test/webgpu/*.test.ts'],
  testEnvironment: '<rootDir>/test/support/webgpu-environment.js',
  globals: { BACKEND: 'webgpu' },
};

const tensorflow = {
  ...common,
  displayName: 'tensorflow',
  testMatch: ['<rootDir>/test/*.test.ts'],
  setupFiles: [...common.setupFiles, '<rootDir>/test/support/load-tfjs-node.ts'],
  globals: { BACKEND: 'tensorflow' },
};

const chromium = findChromium();

const browser = {
  ...common,
  displayName: 'browser',
  testMatch: ['<rootDir>/test/browser/*.test.ts'],
  globals: { CHROMIUM: chromium },
};

if (!process.env.THOROUGH) {
  process.on('exit', () =>
    console.error('\nNOT RUN: the slowest fits on webgpu and tensorflow. THOROUGH=1 adds them.\n'),
  );
}

export default {
  projects: [
    float64,
    ...(findAdapter() ? [webgpu] : []),
    ...(findTfjsNode() ? [tensorflow] : []),
    ...(chromium ? [browser] : []),
  ],
  testTimeout: process.env.THOROUGH ? 3_600_000 : 300_000,
  maxWorkers: 2,
};
