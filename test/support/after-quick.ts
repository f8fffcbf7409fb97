/** After `npm test`, a suite runs only the tests that it held back. One that was left out, or has a shorter form when quick, runs whole. */
import { readFileSync } from 'node:fs';

const { testPath } = expect.getState();
const wasLeftOut = globalThis.LONG_SUITES.some((name) => testPath.endsWith(name));

if (!wasLeftOut && !readFileSync(testPath, 'utf8').includes('isQuick')) {
  const { skip, todo } = test;
  globalThis.HELD_BACK_TEST = test;
  globalThis.test = Object.assign(skip, { skip, todo });
}
