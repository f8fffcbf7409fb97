import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A test of one of R's analyses of third-party data, which the project cannot hold. `check` is given the file's contents. */
export function analysisTest(name, title, check) {
  const folder = process.env.EXTERNAL_ANALYSES;
  if (!folder) return test.todo(`NOT RUN: ${name} ${title}. EXTERNAL_ANALYSES names its folder`);
  return test(`${name} ${title}`, () =>
    check(JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8'))));
}
