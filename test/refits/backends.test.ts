/** Many fits on each backend, against float64. */
import { bootstrap, optimizeEach, regression } from '../../src/index.js';
import { backend, isDouble, isFast } from '../support/backend.js';
import { workOf } from '../support/gpu-work.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';
import { codesOf, count, design, fitted, lacking, outcomeFor } from '../support/refits.js';

const DATA = design(4, 6);
const counts = (seed) => outcomeFor(DATA, seed, count);
const OPTIONS = { formula: 'y ~ x + (1 | g)', likelihood: 'poisson', data: { ...DATA, y: counts(1) } };

const elsewhere = isFast ? test.skip : test;

elsewhere('each outcome has the maximum that float64 finds', async () => {
  // Single precision cannot confirm that an estimate runs off, as it does for a gene of zeros.
  const y = [counts(1), lacking(counts(2), [3]), isDouble ? counts(1) : counts(1).map(() => 0)];
  const fitsOn = async (name) =>
    optimizeEach(await build(regression(OPTIONS), { backend: name }), { y }, { starts: 1 });
  const fits = await fitsOn(backend);
  const expected = await fitsOn('float64');
  const numbersOf = ({ logMarginal, hyper }) => [logMarginal, hyper];
  expectClose(fits.slice(0, 2).map(numbersOf), expected.slice(0, 2).map(numbersOf), isDouble ? 1e-6 : 2e-3);
  expect(fits.map((fit) => codesOf(fit).includes('search-repeated'))).toEqual([false, false, !isDouble]);
  expect(codesOf(fits[2]).includes('no-finite-estimate')).toBe(!isDouble);
});

elsewhere('a bootstrap has the refits that float64 makes', async () => {
  const { model: exact, optimum } = await fitted(OPTIONS, { backend: 'float64' });
  const options = { draws: 4, seed: 3 };
  const { draws } = await bootstrap(await build(regression(OPTIONS)), optimum, options);
  expectClose(draws, (await bootstrap(exact, optimum, options)).draws, 5e-3);
});

(backend === 'webgpu' ? test : test.skip)(
  'the dispatches and read-backs do not grow with the outcomes',
  async () => {
    const model = await build(regression(OPTIONS));
    const workFor = (copies) =>
      workOf(() =>
        optimizeEach(model, { y: range(2 * copies).map((k) => counts(1 + (k % 2))) }, { starts: 1 }),
      );
    const few = await workFor(1);
    const many = await workFor(12);
    expect(few.dispatches).toBeGreaterThan(100);
    expect([many.dispatches, many.readBacks]).toEqual([few.dispatches, few.readBacks]);
    expect(many.liveBuffers).toBeLessThanOrEqual(few.liveBuffers);
  },
);
