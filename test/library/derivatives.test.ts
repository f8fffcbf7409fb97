import { gradient } from '../../src/autodiff/tape.js';
import { likelihoods } from '../../src/index.js';
import { isDouble, longFit, longTest, openDevice } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import table from '../support/derivatives.json';

/** Relative to 1 + the size of the value, or of the largest derivative so far. */
const TOLERANCES = isDouble ? [1e-10, 1e-8, 1e-8, 1e-7] : [2e-4, 5e-3, 5e-3, 5e-3];

/** A derivative is made of terms that are as large as the value. */
const ROUNDING = isDouble ? 1e-14 : 1e-6;

/** In float32 these need only be finite, as their terms cancel: counts in the millions, and a sum of 100 near-constant amounts. */
const BEYOND_FLOAT32 = {
  negativeBinomial1: ([y, logMean]) => y >= 1e6 || logMean >= 15,
  tweedie: ([y, , dispersion]) => y === 5 && dispersion > 0.033,
};

const LENGTHS = { f: () => 1, p: (x) => x, b: (x) => Math.min(x - 1, 2 - x) };

/** As in scripts/derivative-table.py: each parameter alone, and then all at once. */
function directionsOf(kinds, parameters) {
  const lengths = parameters.map((x, i) => LENGTHS[kinds[i]](x));
  const alone = lengths.map((_, i) => lengths.map((length, j) => (i === j ? length : 0)));
  return lengths.length > 1 ? [...alone, lengths] : alone;
}

function densityOf(title) {
  const [name, isBetween] = title.split(' ');
  if (!isBetween) return likelihoods[name];
  return (lower, upper, ...parameters) => likelihoods[name](lower, ...parameters, 2, upper);
}

/** The input holds a step of 0, the data, the parameters and a direction. */
const toThirdOrder = (density, count) => (input) => {
  const [zero, ...rest] = input.unstack();
  const data = rest.slice(0, -2 * count);
  const steps = rest.slice(-count);
  const parameters = rest.slice(-2 * count, -count);
  const value = (t) => density(...data, ...parameters.map((x, i) => x.add(steps[i].mul(t))));
  const first = (t) => gradient(value, t);
  const second = (t) => gradient(first, t);
  return [value(zero), first(zero), second(zero), gradient(second, zero)];
};

// A software adapter takes a minute over a mixture, which has nothing new in it.
const testOf = (title) => (title.startsWith('zeroInflated') ? longFit : longTest);

for (const [title, kinds, cases] of table)
  testOf(title)(`${title} matches mpmath to third order, far into its tails`, async () => {
    const points = cases.flatMap(([data, parameters, series]) =>
      directionsOf(kinds, parameters).map((steps, i) => ({
        input: [0, ...data, ...parameters, ...steps],
        wanted: series[i],
      })),
    );
    const define = toThirdOrder(densityOf(title), kinds.length);
    const inputs = points.map(({ input }) => input);
    const results = await runCompiled(await openDevice(), define, inputs);
    const misses = points.flatMap(({ input, wanted }, i) =>
      wanted.flatMap((exact, order) => {
        const size = Math.max(Math.abs(exact), ...wanted.slice(1, order).map(Math.abs));
        const got = results[i][order];
        const isExcused = !isDouble && BEYOND_FLOAT32[title]?.(input.slice(1)) && Number.isFinite(got);
        const isClose =
          Math.abs(got - exact) <= TOLERANCES[order] * (1 + size) + ROUNDING * Math.abs(wanted[0]);
        return isClose || isExcused ? [] : `${input.slice(1).join()}: order ${order} is ${got}, not ${exact}`;
      }),
    );
    expect(misses).toEqual([]);
  });
