/** ADVI and Pathfinder: Gaussians on the unconstrained scale, quick to fit, and judged by importance sampling. */
import { FEWEST_DRAWS, HIGHEST_PARETO_K, smooth } from '../diagnostics/psis.js';
import { fitGaussian } from '../inference/advi.js';
import { drawFrom, type Draw, type Gaussian } from '../inference/gaussian.js';
import { bestAlong, pathFrom } from '../inference/pathfinder.js';
import { runTogether, type Point, type Search, type Target } from '../inference/target.js';
import { CompiledModel } from '../model/model.js';
import type { HyperSpec, Model } from '../model/types.js';
import { Unconstrained } from '../model/unconstrained.js';
import * as check from '../support/checks.js';
import { unlessAborted, type Watching } from '../support/progress.js';
import { freshSeed, normals, randomStream, type Random } from '../support/random.js';
import { largest, mean, variance } from '../support/statistics.js';
import { Fit } from './fit.js';
import { assertHasFreeValues, climbing, randomStart } from './starts.js';
import { marginalTarget } from './target.js';

interface CommonOptions extends Watching {
  /** 1,000 by default. */
  readonly draws?: number;
  readonly seed?: number;
  readonly maxIterations?: number;
}

export interface AdviOptions extends CommonOptions {
  /** `'mean-field'`, the default, ignores correlations and so understates the sds. */
  readonly family?: 'mean-field' | 'full-rank';
  /** Monte Carlo draws for each gradient. 16 by default. */
  readonly batch?: number;
  /** It stops when successive averages differ by this many sds. 0.03 by default. */
  readonly tolerance?: number;
}

export interface PathfinderOptions extends CommonOptions {
  /** 4 by default. */
  readonly paths?: number;
}

const COMMON_CHECKS = {
  draws: check.wholeFrom(1),
  seed: check.seed,
  maxIterations: check.wholeFrom(1),
  ...check.WATCHING,
};

interface Context {
  readonly target: Target;
  readonly random: Random;
  readonly notes: string[];
  /** The best Gaussian along each of some paths from random starts, and each path's end. */
  readonly explore: (
    paths: number,
    maxIterations: number,
  ) => Promise<{ gaussians: Gaussian[]; ends: Point[] }>;
}

/** Systematic resampling, shuffled: each draw appears within one of its expected number of times. */
function resample(draws: readonly Draw[], weights: Float64Array, count: number, random: Random): Draw[] {
  let mass = random();
  const copies = draws.flatMap((draw, i) =>
    Array<Draw>(-Math.floor(mass) + Math.floor((mass += count * weights[i]))).fill(draw),
  );
  return copies
    .map((draw) => ({ draw, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ draw }) => draw);
}

async function approximate(
  method: 'advi' | 'pathfinder',
  model: unknown,
  { draws = 1000, seed = freshSeed(), signal }: CommonOptions,
  findGaussians: (context: Context) => Promise<Gaussian[]>,
): Promise<Fit> {
  const parts = CompiledModel.partsOf(model);
  const space = new Unconstrained(parts.hyper);
  assertHasFreeValues(space);
  const target = marginalTarget(parts, space, { jacobian: true, signal });
  const random = randomStream(seed);
  const notes: string[] = [];
  let failedStarts = 0;
  function* path(stream: number, maxIterations: number): Search<Point[]> {
    const { point, failures } = yield* randomStart(space, randomStream(seed, stream));
    if (!point.failure)
      return yield* pathFrom(point, { ...climbing(parts, space), noise: target.noise, maxIterations });
    failedStarts += failures;
    notes.push(
      `A path found no start at which the solver succeeds. Give the hyperparameters an \`init\`. The last cause: ${point.failure}`,
    );
    return [];
  }
  const explore: Context['explore'] = async (count, maxIterations) => {
    const all = await runTogether(
      target,
      Array.from({ length: count }, (_, i) => path(i + 1, maxIterations)),
    );
    const paths = all.filter(({ length }) => length > 0);
    return {
      gaussians: await bestAlong(target, paths, random),
      ends: paths.map((points) => points[points.length - 1]),
    };
  };

  const proposed = await unlessAborted(signal, async () => {
    const gaussians = await findGaussians({ target, random, notes, explore });
    return (await drawFrom(target, gaussians, Math.max(draws, 4 * FEWEST_DRAWS), random)).flat();
  });
  const failures = proposed?.filter(({ point }) => point.failure) ?? [];
  const common = {
    parts,
    space,
    method,
    seed,
    solverFailures: failedStarts + failures.length,
    notes,
  };
  if (!proposed) notes.push('The run was stopped before it made any draws.');
  if (failures.length > 0)
    notes.push(
      `The solver failed at ${failures.length} draws. The first cause: ${failures[0].point.failure ?? ''}`,
    );
  if (!proposed || failures.length === proposed.length)
    return new Fit({ ...common, status: proposed ? 'failed' : 'aborted', chains: [[]] });

  const logRatios = proposed.map(({ logRatio }) => logRatio);
  const { weights, paretoK, ess } = smooth(logRatios, 10 * target.noise(largest(logRatios)));
  if (paretoK > HIGHEST_PARETO_K) {
    notes.push(
      `Pareto k is ${paretoK.toFixed(2)}, above ${HIGHEST_PARETO_K}: the Gaussian misses part of the posterior, most likely its tails. Use \`sample\`.`,
    );
  }
  const kept =
    method === 'pathfinder' ? resample(proposed, weights, draws, random) : proposed.slice(0, draws);
  return new Fit({
    ...common,
    status: 'complete',
    chains: [kept.map(({ point }) => ({ hyper: space.toNatural(point.position) }))],
    approximation: { paretoK, ess, elbo: mean(logRatios.filter(Number.isFinite)) },
  });
}

/** Multi-path Pathfinder: draws from a Gaussian per path, resampled by their smoothed importance weights. */
export async function pathfinder<H extends HyperSpec>(
  model: Model<H>,
  options: PathfinderOptions = {},
): Promise<Fit> {
  check.checkOptions('options', options, { ...COMMON_CHECKS, paths: check.wholeFrom(1) });
  const { paths = 4, maxIterations = 1000, onProgress } = options;
  const fit = await approximate('pathfinder', model, options, async ({ explore }) => {
    onProgress?.({ completed: 0, total: 2 });
    const { gaussians } = await explore(paths, maxIterations);
    onProgress?.({ completed: 1, total: 2 });
    return gaussians;
  });
  if (fit.status === 'complete') onProgress?.({ completed: 2, total: 2 });
  return fit;
}

const SCALE_DRAWS = 50;

/** The Gaussian that maximises the evidence lower bound, started from the best of a few Pathfinder paths. */
export async function advi<H extends HyperSpec>(model: Model<H>, options: AdviOptions = {}): Promise<Fit> {
  const checks = {
    family: check.oneOf(['mean-field', 'full-rank']),
    batch: check.wholeFrom(1),
    tolerance: check.positive,
  };
  check.checkOptions('options', options, { ...COMMON_CHECKS, ...checks });
  const { family = 'mean-field', batch = 16, tolerance = 0.03, maxIterations = 3000, onProgress } = options;
  return approximate('advi', model, options, async ({ target, random, notes, explore }) => {
    const { gaussians, ends } = await explore(2, 200);
    const values = ends.map(({ value }) => value);
    const start = gaussians[values.indexOf(largest(values))];
    if (!start) return [];
    const spreads = Array.from({ length: SCALE_DRAWS }, () =>
      start.spread(normals(random, start.mean.length)),
    );
    const scales = start.mean.map((_, i) => Math.sqrt(variance(spreads.map((x) => x[i]))));
    const onIteration = (completed: number): void => onProgress?.({ completed, total: maxIterations });
    const settings = { fullRank: family === 'full-rank', batch, tolerance, maxIterations, onIteration };
    const { gaussian, converged } = await fitGaussian(target, { mean: start.mean, scales }, settings, random);
    if (!converged)
      notes.push(
        `ADVI had not settled after ${maxIterations} iterations. Raise \`maxIterations\` or \`batch\`, or use \`sample\`.`,
      );
    return [gaussian];
  });
}
