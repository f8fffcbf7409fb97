import { checkApproximation, loo } from '../../src/index.js';
import { AroundMode } from '../../src/model/compiled/around-mode.js';
import { BASE, BASE_POINT, build } from '../support/models.js';

afterEach(() => jest.restoreAllMocks());

test.each([
  ['checkApproximation', (model) => checkApproximation(model, BASE_POINT, { draws: 100_000, seed: 1 })],
  ['loo', (model) => loo(model, BASE_POINT)],
])('%s stops at its next step once the model is disposed of', async (_, work) => {
  const model = await build(BASE);
  const { compile } = AroundMode.prototype;
  let steps = 0;
  // By the first step around the mode the model's own solves are over, and they would have noticed.
  jest.spyOn(AroundMode.prototype, 'compile').mockImplementation(function (...definition) {
    const compiled = compile.apply(this, definition);
    return {
      call(...inputs) {
        steps++;
        model.dispose();
        return compiled.call(...inputs);
      },
    };
  });
  await expect(work(model)).rejects.toThrow(/disposed/);
  expect(steps).toBe(1);
});
