/** The algorithms on targets with known moments, with no Laplace code involved. */
import { summarise } from '../../src/draws/convergence.js';
import { fitGaussian } from '../../src/algorithms/advi.js';
import { drawFrom } from '../../src/algorithms/gaussian.js';
import { windowEdges } from '../../src/algorithms/nuts/adaptation.js';
import { chain } from '../../src/algorithms/nuts/chain.js';
import { bestAlong, pathFrom } from '../../src/algorithms/pathfinder.js';
import { evaluateAt, runTogether } from '../../src/algorithms/target.js';
import { noteOf } from '../../src/support/notes/note.js';
import { randomStream } from '../../src/support/random.js';
import { logSumExp, mean } from '../../src/support/statistics.js';
import { longTest } from '../support/backend.js';
import { expectClose, range, sum } from '../support/numbers.js';
import { identity, multiply, transpose } from '../support/twin.js';

function targetOf(density) {
  const batches = [];
  const evaluate = async (queries) => {
    batches.push(queries.length);
    return queries.map(({ position }) => {
      const [value, gradient] = density(position);
      return {
        position,
        value,
        gradient: Float64Array.from(gradient),
        failure: Number.isNaN(value) ? noteOf('density-not-finite', 'outside') : undefined,
      };
    });
  };
  return { noise: () => 1e-12, evaluate, batches };
}

// Means 1 and −300, sds 0.01 and 100, correlation 0.95.
const MEANS = [1, -300];
const SDS = [0.01, 100];
const RHO = 0.95;
const correlated = (x) => {
  const [u, v] = range(2).map((i) => (x[i] - MEANS[i]) / SDS[i]);
  const [pu, pv] = [u - RHO * v, v - RHO * u].map((value) => value / (1 - RHO ** 2));
  const normaliser = Math.log(2 * Math.PI * SDS[0] * SDS[1] * Math.sqrt(1 - RHO ** 2));
  return [-(u * pu + v * pv) / 2 - normaliser, [-pu / SDS[0], -pv / SDS[1]]];
};
const COVARIANCE = [
  [1e-4, RHO],
  [RHO, 1e4],
];

async function run(density, start, changes = {}) {
  const target = targetOf(density);
  const settings = {
    warmup: 1000,
    draws: 4000,
    targetAcceptance: 0.8,
    maxDepth: 10,
    metric: 'diagonal',
    ...changes,
  };
  const [point] = await evaluateAt(target, [Float64Array.from(start)]);
  const chains = range(4).map(() => []);
  await runTogether(
    target,
    chains.map((kept, i) => chain(point, randomStream(7, i), settings, (it) => it.isWarmup || kept.push(it))),
  );
  return {
    batches: target.batches,
    infos: chains.flat().map(({ info }) => info),
    expectMean(f, expected) {
      const {
        mean: actual,
        mcse,
        rhat,
      } = summarise(chains.map((kept) => kept.map((it) => f(it.point.position))));
      expect(Math.abs(actual - expected)).toBeLessThan(4 * mcse);
      expect(rhat).toBeLessThan(1.01);
    },
  };
}

describe('NUTS', () => {
  longTest('samples a correlated Gaussian in mixed units, in fewer steps with a dense metric', async () => {
    const steps = [];
    for (const metric of ['diagonal', 'dense']) {
      const { expectMean, infos } = await run(correlated, [0, 0], { metric });
      for (const i of [0, 1]) {
        expectMean((x) => x[i], MEANS[i]);
        for (const j of range(i + 1))
          expectMean((x) => (x[i] - MEANS[i]) * (x[j] - MEANS[j]), COVARIANCE[i][j]);
      }
      expect(Math.abs(mean(infos.map(({ acceptance }) => acceptance)) - 0.87)).toBeLessThan(0.08);
      steps.push(mean(infos.map(({ leapfrogs }) => leapfrogs)));
    }
    expect(steps[1]).toBeLessThan(steps[0] / 2);
  });

  longTest('samples the log of a gamma, which is skewed', async () => {
    const { expectMean } = await run(([u]) => [1.5 * u - Math.exp(u), [1.5 - Math.exp(u)]], [3], {
      draws: 20_000,
    });
    expectMean(([u]) => Math.exp(u), 1.5);
    expectMean(([u]) => Math.exp(2 * u), 3.75);
    expectMean(([u]) => u, 0.03648997398);
  });

  test('samples 50 dimensions, with every chain in each batch', async () => {
    const { expectMean, batches } = await run(
      (x) => [-sum([...x].map((v) => v * v)) / 2, x.map((v) => -v)],
      range(50).map(() => 2),
      { draws: 1000 },
    );
    expectMean((x) => sum([...x].map((v) => v * v)), 50);
    expect(mean(batches)).toBeGreaterThan(3.5);
  });

  longTest('rejects failed steps, and stays exact on what is left', async () => {
    const { expectMean, infos } = await run(([x]) => [x > 0 ? (-x * x) / 2 : NaN, [-x]], [1], {
      draws: 10_000,
    });
    expectMean(([x]) => x, Math.sqrt(2 / Math.PI));
    expect(infos.some(({ failure }) => failure === 'outside')).toBe(true);
    expect(infos.some(({ divergent }) => divergent)).toBe(false);
  });

  test('reports divergences in a funnel, and the depth limit', async () => {
    const funnel = ([v, x]) => [
      -(v * v) / 18 - v / 2 - (x * x * Math.exp(-v)) / 2,
      [-v / 9 - 0.5 + (x * x * Math.exp(-v)) / 2, -x * Math.exp(-v)],
    ];
    const { infos } = await run(funnel, [0, 0], { maxDepth: 3 });
    expect(infos.some(({ divergent }) => divergent)).toBe(true);
    expect(Math.max(...infos.map(({ leapfrogs }) => leapfrogs))).toBe(7);
  });

  test("has Stan's windows", () => {
    expect([1000, 500, 100, 10].map(windowEdges)).toEqual([
      [75, 100, 150, 250, 450, 950],
      [75, 100, 150, 250, 450],
      [15, 90],
      [],
    ]);
  });
});

function covarianceOf(gaussian) {
  const columns = identity(2).map((unit) => [...gaussian.spread(Float64Array.from(unit))]);
  return multiply(transpose(columns), columns);
}

test.each([
  [true, COVARIANCE],
  [false, COVARIANCE.map((row, i) => row.map((value, j) => (i === j ? value * (1 - RHO ** 2) : 0)))],
])('ADVI with fullRank %s finds the best Gaussian', async (fullRank, covariance) => {
  const start = { mean: Float64Array.of(1.05, 0), scales: Float64Array.of(0.1, 5) };
  const settings = { fullRank, batch: 16, tolerance: 0.03, maxIterations: 3000 };
  const { gaussian, converged } = await fitGaussian(targetOf(correlated), start, settings, randomStream(1));
  expect(converged).toBe(true);
  expectClose(
    gaussian.mean.map((value, i) => (value - MEANS[i]) / SDS[i]),
    [0, 0],
    0.1,
  );
  expectClose(covarianceOf(gaussian), covariance, 0.1, 0);
});

test('Pathfinder finds a Gaussian target, with a density that is normalised', async () => {
  const target = targetOf(correlated);
  const [start] = await evaluateAt(target, [Float64Array.of(2, 0)]);
  const paths = await runTogether(target, [
    pathFrom(start, { noise: target.noise, isBounded: [false, false], tolerance: 1e-14, maxIterations: 100 }),
  ]);
  const [gaussian] = await bestAlong(target, paths, randomStream(1));
  expectClose(gaussian.mean, MEANS, 1e-3);
  expectClose(covarianceOf(gaussian), COVARIANCE, 0.2, 0);
  const [draws] = await drawFrom(target, [gaussian], 4000, randomStream(2));
  expectClose(logSumExp(draws.map(({ logRatio }) => logRatio)) - Math.log(4000), 0, 0.02);
});
