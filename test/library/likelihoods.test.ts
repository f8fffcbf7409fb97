import { gradient } from '../../src/autodiff/tape.js';
import * as library from '../../src/index.js';
import { isDouble, openDevice, tolerance } from '../support/backend.js';
import { runCompiled } from '../support/compiled.js';
import table from '../support/densities.json';
import { expectClose, flatten } from '../support/numbers.js';

/** Rounding the log of a count of a million moves its density by 1e-4 of itself in float32. */
const DENSITY_TOLERANCE = isDouble ? 1e-11 : 2e-4;

/** These arguments are always data. */
const DATA_ARGUMENT = { binomialLogit: 0, binomialProbit: 0, zeroInflatedBinomialLogit: 0, weibullLog: 2 };

const toThirdOrder = (f) => (x) => {
  const first = (y) => gradient(f, y);
  const second = (y) => gradient(first, y);
  return [f(x), first(x), second(x), gradient(second, x)];
};

test.each(table.likelihoods)(
  '%s(%j) matches SciPy, with finite derivatives',
  async (name, [y, ...args], expected) => {
    const sizes = args.map((arg) => flatten(arg).length);
    const density = (x) => {
      const tensors = x
        .split(sizes)
        .map((part, i) => (i === DATA_ARGUMENT[name] ? args[i] : Array.isArray(args[i]) ? part : part.sum()));
      return library.likelihoods[name](y, ...tensors);
    };
    const [[value, ...derivatives]] = await runCompiled(await openDevice(), toThirdOrder(density), [
      flatten(args),
    ]);
    expectClose(value, expected, DENSITY_TOLERANCE);
    expect(derivatives.filter((x) => !Number.isFinite(x))).toEqual([]);
  },
);

test.each(table.special)('%s(%d) matches mpmath to third order', async (name, x, [value, ...derivatives]) => {
  const [actual] = await runCompiled(await openDevice(), toThirdOrder(library[name]), [[x]]);
  expectClose(actual[0], value, tolerance.op);
  expectClose(actual.slice(1), derivatives, tolerance.derivative, 1e-2);
});
