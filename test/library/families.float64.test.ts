/** The densities, simulators, means and variances of glmmTMB's further families must all be of one distribution. */
import { trace } from '../../src/autodiff/tape.js';
import { valuesOf } from '../../src/graph/evaluate.js';
import { constant, likelihoods } from '../../src/index.js';
import { familyOf } from '../../src/library/likelihoods/family.js';
import { centreOf } from '../../src/library/likelihoods/means.js';
import { VARIANCES } from '../../src/library/likelihoods/variances.js';
import { nodeOf } from '../../src/trace/traced.js';
import { longTest } from '../support/backend.js';
import { expectClose, range, sum, uniformStream } from '../support/numbers.js';

const inDoubles = (f) => Array.from(trace(() => valuesOf(nodeOf(f()))));

const DRAWS = 2000;

/** Each cell has a point, a width, and its upper end. */
const whole = (from, to) => range(to - from + 1).map((i) => [from + i, 1, from + i]);

/** Zero, and then cells that are even in log y. */
function amounts(least, most, count) {
  const step = Math.log(most / least) / count;
  const points = range(count).map((i) => least * Math.exp((i + 0.5) * step));
  return [[0, 1, 0], ...points.map((y) => [y, y * step, y * Math.exp(step / 2)])];
}

function momentsOf(name, args) {
  const names = Object.keys(familyOf(likelihoods[name]).parameters);
  const parameters = () => Object.fromEntries(names.map((key, i) => [key, constant(args[i])]));
  const mean = () => centreOf({ name }).mean(parameters());
  const trials = names[0] === 'trials' ? args[0] : 1;
  return [
    trials * inDoubles(mean)[0],
    trials ** 2 * inDoubles(() => VARIANCES[name](mean(), parameters()))[0],
  ];
}

function expectOneDistribution(name, args, cells) {
  const points = cells.map(([y]) => y);
  const masses = inDoubles(() => likelihoods[name](points, ...args)).map((x, i) => Math.exp(x) * cells[i][1]);
  const mean = sum(masses.map((p, i) => p * points[i]));
  const variance = sum(masses.map((p, i) => p * (points[i] - mean) ** 2));
  expectClose([sum(masses), mean, variance], [1, ...momentsOf(name, args)], 1e-8);

  const draws = likelihoods[name].simulate(Array(DRAWS).fill(args[0]), ...args.slice(1), { seed: 3 });
  expect(draws.every(familyOf(likelihoods[name]).support.holds)).toBe(true);
  draws.sort((a, b) => a - b);
  let cumulative = 0;
  let below = 0;
  let gap = 0;
  cells.forEach(([, , end], i) => {
    while (draws[below] <= end) below++;
    gap = Math.max(gap, Math.abs((cumulative += masses[i]) - below / DRAWS));
  });
  // Kolmogorov's 0.1% point.
  expect(gap).toBeLessThan(1.95 / Math.sqrt(DRAWS));
}

test.each([
  ['bernoulliCloglog', [0.3], whole(0, 1)],
  ['binomialCloglog', [40, -0.8], whole(0, 40)],
  ['zeroInflatedBinomialCloglog', [9, 0.3, -1], whole(0, 9)],
  ['betaBinomial', [40, -0.8, 5], whole(0, 40)],
  ['betaBinomial', [40, -0.8, 1e-4], whole(0, 40)],
  ['zeroInflatedBetaBinomial', [9, 0.3, 3, -1], whole(0, 9)],
  ['negativeBinomial1', [2, 1.5], whole(0, 200)],
  ['negativeBinomial1', [-1, 6], whole(0, 300)],
  ['zeroInflatedNegativeBinomial1', [2, 1.5, -1], whole(0, 200)],
  ['truncatedPoisson', [0.3], whole(1, 50)],
  ['truncatedPoisson', [-40], whole(1, 5)],
  ['hurdlePoisson', [1, -0.5], whole(0, 50)],
  ['truncatedNegativeBinomial', [2, 1.5], whole(1, 300)],
  ['truncatedNegativeBinomial', [0.5, 0.4], whole(1, 300)],
  ['truncatedNegativeBinomial', [-19, 1e-9], whole(1, 300)],
  ['hurdleNegativeBinomial', [0.5, 2, 0.5], whole(0, 200)],
  ['tweedie', [0.5, 2, 1.4], amounts(1e-7, 200, 300)],
  ['zeroInflatedTweedie', [0.5, 1, 1.2, -1], amounts(1e-3, 100, 300)],
])('%s(%j) sums to 1, and has its moments and its simulator', expectOneDistribution);

describe("Tweedie's series", () => {
  longTest('gives a distribution with the right moments, wherever its terms lie', () => {
    const uniform = uniformStream(5);
    for (let trial = 0; trial < 15; trial++) {
      const power = 1 + 1 / (1 + Math.exp(uniform(-6, 3)));
      const logMean = uniform(-2, 2);
      const dispersion = Math.exp((2 - power) * logMean + uniform(-7, -0.5));
      const reach = 14 * Math.sqrt(dispersion * Math.exp((power - 2) * logMean));
      const depth = Math.min(reach * (1 + reach), 8 + (30 * (power - 1)) / (2 - power));
      const cells = amounts(Math.exp(logMean - depth), Math.exp(logMean) * (1 + reach) ** 2, 2000);
      expectOneDistribution('tweedie', [logMean, dispersion, power], cells);
    }
  });

  test('tends to the saddlepoint density as the dispersion falls, past any number of terms', () => {
    const dispersions = [1e-10, 1e-20, 1e-100];
    const saddlepoint = dispersions.map((phi) => -Math.log(2 * Math.PI * phi) / 2);
    expectClose(
      inDoubles(() => likelihoods.tweedie([1, 1, 1], 0, dispersions, 1.3)),
      saddlepoint,
      1e-10,
    );
  });

  test('tends to the gamma density as the power nears 2', () => {
    const y = [1e-3, 0.7, 40];
    expectClose(
      inDoubles(() => likelihoods.tweedie(y, 0.4, 0.5, 2 - 1e-12)),
      inDoubles(() => likelihoods.gammaLog(y, 0.4, 2)),
      1e-10,
    );
  });

  test('is the same whether or not rows share it', () => {
    const y = [
      [0, 2, 2],
      [90, 1, 2],
    ];
    expectClose(
      inDoubles(() => likelihoods.tweedie(y, 0.4, 0.5, 1.5)),
      inDoubles(() => likelihoods.tweedie(y, 0.4, [0.5, 0.5, 0.5], [1.5, 1.5, 1.5])),
      1e-14,
    );
  });
});

test.each([
  ['truncatedPoisson', [[2, 0], 0], /y\[1\] must be a whole number of at least 1, but got 0/],
  ['hurdlePoisson', [[0.5], 0, 0], /y\[0\] must be a whole number/],
  ['tweedie', [[-1], 0, 1, 1.5], /y\[0\] must be at least 0/],
  ['tweedie', [[1], 0, 1, 2], /power must be strictly between 1 and 2/],
  ['betaBinomial', [[4], [3], 0, 1], /\(trials − y\)\[0\] must be a whole number/],
  ['negativeBinomial1', [[1], 0, 0], /dispersion must be positive/],
])('%s refuses %j', (name, args, message) => expect(() => likelihoods[name](...args)).toThrow(message));
