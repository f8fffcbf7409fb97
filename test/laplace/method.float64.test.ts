/** The method by itself, with no schedule. */
import { readFileSync } from 'node:fs';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { trace } from '../../src/autodiff/tape.js';
import { lu } from '../../src/laplace/method/lu.js';
import { sqrtK } from '../../src/laplace/method/sqrt-k.js';
import { sqrtW } from '../../src/laplace/method/sqrt-w.js';
import { CompiledModel } from '../../src/model/model.js';
import { fromValues } from '../../src/trace/primitives.js';
import { tolerance } from '../support/backend.js';
import { build } from '../support/models.js';
import { expectClose } from '../support/numbers.js';
import { slowLaplace } from '../support/slow-laplace.js';

describe('an ordinary loop', () => {
  test.each([
    ...Object.entries({ sqrtW, sqrtK, lu }).flatMap((solver) =>
      ['sids', 'sleepstudy'].map((name) => [name, ...solver]),
    ),
    ['student', 'sqrtK', sqrtK],
    ['pk', 'lu', lu],
  ])('gets the value and gradient of %s from %s', async (name, _, solver) => {
    const reference = loadCase(name);
    const { problem, hyper, approximation } = CompiledModel.partsOf(await build(specOf(reference)));
    const [point] = reference.points;
    const [[value], gradient] = trace(() => {
      const found = slowLaplace(
        problem,
        solver,
        fromValues(hyper.flatten('h', point.hyper)),
        approximation.current.settings,
      );
      return [found.logMarginal.dataSync(), found.gradient.dataSync()];
    });
    expect(Math.abs(value - point.logMarginal)).toBeLessThan(tolerance.value);
    expectClose(gradient, hyper.flatten('gradient', point.gradient), tolerance.gradient);
  });

  test('is the one in the docs', () => {
    const source = readFileSync('test/support/slow-laplace.ts', 'utf8');
    expect(readFileSync('docs/method.md', 'utf8')).toContain(
      source.slice(source.indexOf('function slowLaplace')),
    );
  });
});
