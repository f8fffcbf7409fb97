/** The search on plain functions, and its log. */
import fc from 'fast-check';
import { DECISIONS } from '../../src/algorithms/search/log.js';
import { loadFit, optimize, regression, saveFit } from '../../src/index.js';
import { CompiledModel } from '../../src/model/model.js';
import { report } from '../../src/report/index.js';
import { wobble } from '../support/clusters.js';
import { countingSolves } from '../support/counting.js';
import { build } from '../support/models.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { counts, searchOn, slopes, surface } from '../support/search-problems.js';

test('it finds the maximum and the inverse Hessian of a skewed density, in any units', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.integer({ min: -6, max: 6 }), { minLength: 2, maxLength: 2 }),
      async (powers) => {
        const [a, b] = powers.map((power) => 10 ** power);
        // With u = x/a and v = u + y/b, the density is 3u − eᵘ − v²/2.
        function density([x, y]) {
          const u = x / a;
          const v = u + y / b;
          return [3 * u - Math.exp(u) - (v * v) / 2, [(3 - Math.exp(u) - v) / a, -v / b]];
        }
        const [{ ending, point, curvature }] = (await searchOn(density, [[0.2 * a, b]])).ends;
        const covariance = (i, j) => sum(curvature.curved.map(({ vector }) => vector[i] * vector[j]));
        expect(ending).toBe('converged');
        expectClose([point.position[0] / a, point.position[1] / b], [Math.log(3), -Math.log(3)], 1e-7);
        expectClose(
          [covariance(0, 0) / a ** 2, covariance(0, 1) / (a * b), covariance(1, 1) / b ** 2],
          [1 / 3, -1 / 3, 4 / 3],
          1e-4,
        );
      },
    ),
    { seed: 1, numRuns: 30 },
  ));

test.each([-1, 1])(
  "of two maxima that differ by rounding, the first start's is reported: %i",
  async (side) => {
    const density = ([x]) => [-((x * x - 1) ** 2) - 1e-12 * side * x, [-4 * x * (x * x - 1)]];
    const { ends } = await searchOn(density, [[1.1 * side], [-1.1 * side]]);
    expect(ends.map(({ point }) => Math.round(point.position[0]))).toEqual([side, -side]);
  },
);

test('a maximum with a scale at its bound is reported, with a warning, when another start sticks higher up', async () => {
  const spec = surface({ a: {}, s: { lower: 0 } }, ({ a, s }) =>
    a
      .square()
      .neg()
      .where(a.less(10), a.sub(15).add(a.neg().add(21).sqrt().mul(1e-30)))
      .sub(s.square()),
  );
  const best = await optimize(await build(spec), {
    starts: [
      { a: 1, s: 1 },
      { a: 15, s: 1 },
    ],
  });
  expect([best.status, best.notes.map(({ code }) => code)]).toEqual([
    'converged',
    ['at-bound', 'local-maximum'],
  ]);
});

describe('the log', () => {
  test('is there only if asked for, changes nothing, and is plain data', async () => {
    const model = await build(counts());
    const { log, ...rest } = await optimize(model, { log: true });
    expect(await optimize(model)).toStrictEqual(rest);
    expect(structuredClone(log)).toEqual(log);
    const codesOf = (start) => log.filter((step) => step.start === start).map(({ code }) => code);
    expect(codesOf(1)).toEqual(['initial', 'scaled', 'climbed', 'confirmed']);
    for (const start of [2, 3, 4]) expect(codesOf(start)).toEqual(['candidate', 'climbed', 'joined']);
    expect(log[1].text).toMatch(/beta\[0\], beta\[1\] and tau\[0\] to the scale/);
    expectClose([log[3].value, log[3].hyper.beta], [rest.logMarginal, rest.hyper.beta], 1e-4);
  });

  test('tells of collapsed scales and restarts, and why a start failed', async () => {
    const { log } = await optimize(await build(slopes(12)), { starts: 1, log: true });
    expect(log.map(({ text }) => text).join(' ')).toMatch(
      /no curvature along tau\[0\].*with tau\[.\] held.*Kept the end/,
    );
    const failed = await optimize(await build(surface({ a: {} }, ({ a }) => a.square().add(1).neg().log())), {
      log: true,
    });
    expect(failed.log[0]).toMatchObject({
      value: NaN,
      text: expect.stringMatching(/likelihood.*not finite/),
    });
  });

  test('has a sentence for each decision', () => {
    for (const words of Object.values(DECISIONS)) expect(words('tau')).toMatch(/^[A-Z][^$]{10,}\.$/);
  });

  test('is in the report, and in a saved fit', async () => {
    const model = await build(counts());
    const best = await optimize(model, { log: true });
    expect(await report(model, best)).toMatch(/How the search went.*The curvature confirmed a maximum/s);
    const loaded = await loadFit(await saveFit(model, best), counts());
    loaded.model.dispose();
    expect(loaded.subject.log).toEqual(best.log);
  });
});

describe('a formula with many rows', () => {
  const rows = range(600);
  const data = {
    g: rows.map((i) => i % 20),
    f: rows.map((i) => `level ${Math.floor(i / 20)}`),
    y: rows.map((i) => Math.round(Math.exp(1.5 + wobble(i % 20) / 2 + wobble(i + 50) / 2))),
  };

  test('has one start, three gradients for each coefficient, and the fit that all the starts give', async () => {
    const model = await build(regression({ formula: 'y ~ f + (1 | g)', data, likelihood: 'poisson' }));
    const { result, work } = await countingSolves(() => optimize(model));
    expect(result.maxima).toMatchObject([{ starts: 1 }]);
    expect(work).toBeLessThan(3 * 31 + 40);
    expectClose(result.logMarginal, (await optimize(model, { starts: 4 })).logMarginal, 1e-11);
  });

  test.each([
    ['~ factor(k)', 1],
    ['~ k', 4],
  ])('with the zero formula %s, has %i starts', async (zero, starts) => {
    const y = data.y.map((count, i) => (i % 7 === 0 ? 0 : count));
    const options = { data: { ...data, y, k: rows.map((i) => i % 3) }, likelihood: 'poisson', zero };
    const best = await optimize(await build(regression({ formula: 'y ~ (1 | g)', ...options })));
    expect(best.maxima).toMatchObject([{ starts }]);
    expect(best.notes.some(({ code }) => code === 'fewer-starts')).toBe(starts < 4);
  });

  test('says that it took one start, as no warning, unless that was asked for', async () => {
    const model = await build(regression({ formula: 'y ~ (1 | g)', data, likelihood: 'poisson' }));
    const best = await optimize(model);
    expect(best.message).toBeUndefined();
    for (const text of [String(best), await report(model, best)])
      expect(text).toMatch(/took 1 of its usual 4 starts/);
    expect(String(await optimize(model, { starts: 1 }))).not.toMatch(/usual/);
  });

  test.each([undefined, '~ 1'])(
    'starts a negative binomial at its moments, and keeps the prior: dispersion %s',
    async (dispersion) => {
      // The mean is 10 and the variance 300, which is 2.9 squared means beyond a Poisson's.
      const y = rows.map((i) => (i % 4 === 0 ? 40 : 0));
      const spec = regression({
        formula: 'y ~ 1 + (1 | g)',
        data: { ...data, y },
        likelihood: 'negativeBinomial',
        dispersion,
      });
      const model = await build(spec);
      const [{ hyper }] = (await optimize(model, { log: true, maxIterations: 1 })).log;
      expectClose(hyper.dispersion ?? Math.exp(hyper.dispersion_beta[0]), 2 / 2.9, 1e-3);
      if (!dispersion) return;
      const eitherSide = [1, 3].map((logDispersion) => Float64Array.of(2, 1, logDispersion));
      const [[below], [above]] = await CompiledModel.partsOf(model).logPrior.evaluate(eitherSide);
      expectClose(below, above, 1e-12);
    },
  );

  test("starts a group's sd near its estimate, in which a weight is a repeated row", async () => {
    const y = rows.map((i) => 0.3 * wobble(i % 20) + wobble(i + 50));
    const weights = rows.map((i) => 1 + (i % 3));
    const repeated = (column) => column.flatMap((value, i) => Array(weights[i]).fill(value));
    const fit = async (options) =>
      optimize(await build(regression({ formula: 'y ~ (1 | g)', ...options })), { log: true });
    const weighted = await fit({ data: { y, g: data.g }, weights });
    const whole = await fit({ data: { y: repeated(y), g: repeated(data.g) } });
    expectClose(weighted.log[0].hyper.sd_g, whole.log[0].hyper.sd_g, 1e-12);
    expectClose(whole.log[0].hyper.sd_g / whole.hyper.sd_g, 1, 0.01);
  });

  test.each([false, true])(
    "holds a wide design by its entries, with the dense product's result: reml %s",
    async (reml) => {
      const weights = rows.map((i) => i % 3);
      const fit = async (formula, more) =>
        optimize(await build(regression({ formula, data: { ...data, ...more }, weights, reml })));
      // Sums of the same columns span the same space, and are mostly not zero.
      const sums = range(29).map((k) => [`c${k}`, rows.map((i) => Number(Math.floor(i / 20) > k))]);
      const dense = await fit(
        `y ~ ${sums.map(([name]) => name).join(' + ')} + (1 | g)`,
        Object.fromEntries(sums),
      );
      expectClose((await fit('y ~ f + (1 | g)')).logMarginal, dense.logMarginal, 1e-10);
    },
  );
});
