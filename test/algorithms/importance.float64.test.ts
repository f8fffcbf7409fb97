/** Importance sampling's parts, with no Laplace code involved. */
import fc from 'fast-check';
import { componentFrom, logDensities } from '../../src/algorithms/importance/component.js';
import { haltonPoints } from '../../src/algorithms/importance/halton.js';
import { drawSet, logDensityOf, mixtureOf } from '../../src/algorithms/importance/mixture.js';
import { smooth } from '../../src/algorithms/importance/psis.js';
import { importanceSample } from '../../src/algorithms/importance/rounds.js';
import { warmStarted } from '../../src/algorithms/neighbours.js';
import { run } from '../../src/algorithms/target.js';
import { summariseWeighted, varianceOfSum } from '../../src/draws/weighted.js';
import { normalQuantile, stratifiedNormals } from '../../src/support/normal.js';
import { randomStream } from '../../src/support/random.js';
import { mean, variance } from '../../src/support/statistics.js';
import { longTest } from '../support/backend.js';
import { expectClose, range, sum } from '../support/numbers.js';

const vector = (values) => Float64Array.from(values);
const logNormal = (x, centre = 0, sd = 1) =>
  -(((x - centre) / sd) ** 2) / 2 - Math.log(sd * Math.sqrt(2 * Math.PI));
const standardAt = (centre) =>
  componentFrom(
    vector(centre),
    centre.map((_, i) => vector(centre.map((__, j) => Number(i === j)))),
  );

test("normal quantiles are R's", () => {
  expectClose(
    [1e-300, 1e-10, 0.025, 0.4999, 0.5, 0.9].map(normalQuantile),
    [
      -37.047096299361201, -6.361340902404056, -1.959963984540054, -0.00025066283008800747, 0,
      1.2815515655446006,
    ],
    1e-14,
  );
});

test('Halton points fill every cell of their grid once, and each alone is uniform', () => {
  const random = randomStream(1);
  const cells = haltonPoints(4 * 9 * 5, 3, random).map((u) =>
    [4, 9, 5].map((n, i) => Math.floor(n * u[i])).join(),
  );
  expect(new Set(cells).size).toBe(180);
  const firsts = range(4000).map(() => haltonPoints(5, 3, random)[0]);
  for (const i of range(3))
    expectClose([mean(firsts.map((u) => u[i])), variance(firsts.map((u) => u[i]))], [1 / 2, 1 / 12], 0.012);
});

test('each set of stratified normals has one draw in each stratum, in an order of its own', () => {
  const z = stratifiedNormals(2, 32, 4, randomStream(1));
  const strata = range(8).map((set) =>
    range(8).map(
      (i) =>
        range(7).filter((k) => z[32 * (set >> 2) + 4 * i + (set % 4)] > normalQuantile((k + 1) / 8)).length,
    ),
  );
  for (const own of strata) expect(own.toSorted()).toEqual(range(8));
  expect(new Set(strata.map(String)).size).toBe(8);
});

test("a mixture's density is that of its draws, whatever its skews, flares and bends", () => {
  const within = (limit) => fc.integer({ min: -10, max: 10 }).map((n) => (limit * n) / 10);
  const shapes = fc.record({
    skews: fc.tuple(within(0.75), within(0.75)),
    flare: within(0.4),
    bend: within(0.4),
    slope: within(0.5),
  });
  fc.assert(
    fc.property(shapes, ({ skews, flare, bend, slope }) => {
      const shaped = {
        mean: vector([0.3, -0.2]),
        root: [vector([1.2]), vector([slope, 1.5])],
        bends: [vector([0]), vector([bend, 0])],
        flares: [vector([0.1]), vector([flare, -0.1])],
        skews: vector(skews),
      };
      const mixture = mixtureOf([shaped, standardAt([2, 1])], [3, 1]);
      const draws = drawSet(mixture, 6000, randomStream(1));
      const densities = logDensityOf(mixture, draws);
      // Any other density integrates to 1.
      const ratios = draws.map(([x, y], n) =>
        Math.exp(logNormal(x, 0, 0.8) + logNormal(y, 0, 0.8) - densities[n]),
      );
      expectClose(mean(ratios), 1, 0.005);
    }),
    { seed: 1, numRuns: 12 },
  );
});

test('a component keeps a ridge whose covariance would round to singular', () => {
  const component = componentFrom(vector([0, 0]), [vector([1, 0]), vector([-2e9, 1])]);
  const [plain] = logDensities(standardAt([0, 0]), [vector([0.5, 0.25])]);
  expectClose(logDensities(component, [vector([0.5, -1e9 + 0.25])]), [plain], 1e-12);
});

test('smoothing can spare mild weights, and still tames a wild one', () => {
  const logRatios = range(400).map((i) => -0.4 * Math.log((i + 0.5) / 400));
  const raw = logRatios.map(Math.exp);
  expectClose(
    smooth(logRatios, 0, 20).weights,
    raw.map((x) => x / sum(raw)),
    1e-12,
  );
  expect(smooth(logRatios.with(0, 6), 0, 20).weights[0]).toBeLessThan(0.1);
});

/** Normalised densities that a Gaussian fits badly, with a start, and each coordinate's mean. */
const TARGETS = {
  skewed: [(x) => sum(x.map((u) => u - Math.exp(u))), [[0, 0, 0]], range(3).map(() => -0.5772156649)],
  funnel: [
    ([v, ...x]) => logNormal(v) + sum(x.map((u) => logNormal(u, 0, Math.exp(v)))),
    [[0, 0, 0]],
    [0, 0, 0],
  ],
  bent: [([a, b]) => logNormal(a) + logNormal(b, a * a), [[0, 0]], [0, 1]],
  'far from its start': [(x) => sum(x.map((u) => logNormal(u, 9, 0.5))), [[0, 0]], [9, 9]],
  'in two unequal modes': [
    ([a, b]) => Math.log(0.9 * Math.exp(logNormal(a)) + 0.1 * Math.exp(logNormal(a, 40, 2))) + logNormal(b),
    [
      [0, 0],
      [40, 0],
    ],
    [4, 0],
  ],
  'in two humps, from one start': [
    ([a]) => Math.log((Math.exp(logNormal(a, -2, 0.3)) + Math.exp(logNormal(a, 2, 0.3))) / 2),
    [[0]],
    [0],
  ],
};

async function sampled(name, seed) {
  const [density, starts] = TARGETS[name];
  const target = {
    evaluate: async (queries) => queries.map(({ position }) => ({ position, value: density([...position]) })),
  };
  const start = mixtureOf(
    starts.map(standardAt),
    starts.map(() => 1),
  );
  const draws = await run(
    target,
    importanceSample(start, { ess: 1000, maxEvaluations: 20_000 }, () => 0, randomStream(seed)),
  );
  const rows = starts[0].map((_, i) =>
    summariseWeighted(vector(draws.points.map(({ position }) => position[i])), draws),
  );
  return {
    draws,
    rows: [...rows, { mean: draws.logMean, mcse: Math.sqrt(varianceOfSum(draws.weights, draws.rounds)) }],
  };
}

describe.each(Object.keys(TARGETS))('a target that is %s', (name) => {
  const truths = [...TARGETS[name][2], 0];

  test('gets its means and its mass, within a fifth of the budget', async () => {
    const { draws, rows } = await sampled(name, 1);
    expect([draws.ess >= 1000, draws.paretoK < 0.7, draws.points.length < 4000]).toEqual([true, true, true]);
    rows.forEach(({ mean: estimate, mcse }, i) =>
      expect(Math.abs(estimate - truths[i])).toBeLessThan(4 * mcse),
    );
  });

  longTest('has errors over 100 seeds that match the MCSE', async () => {
    const runs = [];
    for (const seed of range(100)) runs.push((await sampled(name, seed)).rows);
    const ratios = truths.map((truth, i) =>
      Math.sqrt(
        mean(runs.map((rows) => (rows[i].mean - truth) ** 2)) / mean(runs.map((rows) => rows[i].mcse ** 2)),
      ),
    );
    expect(ratios.filter((ratio) => !(ratio > 0.5 && ratio < 1.3))).toEqual([]);
  });
});

test('warm starts come from the nearest solved point, in pieces of a bounded size', async () => {
  const batches = [];
  const target = {
    async evaluate(queries) {
      batches.push(queries.map(({ guess }) => guess[0]));
      return queries.map(({ position }) => ({
        position,
        latent: position,
        failure: position[0] === 9 ? 'no' : undefined,
      }));
    },
  };
  const known = [0, 10].map((x) => ({ position: vector([x]), latent: vector([x]) }));
  const points = await warmStarted(target, known, 3).evaluate(
    [1, 9, 6, 10, 2].map((x) => ({ position: vector([x]) })),
  );
  expect(batches).toEqual([
    [0, 10, 10],
    [6, 1],
  ]);
  expect(points.map(({ position, latent }) => [position[0], latent])).toEqual(
    [1, 9, 6, 10, 2].map((x) => [x, undefined]),
  );
});
