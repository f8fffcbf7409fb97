/** ADVI and Pathfinder: Gaussians on the unconstrained scale, quick to fit, and judged by importance sampling. */
import { FEWEST_DRAWS, HIGHEST_PARETO_K, smooth } from '../algorithms/importance/psis.js';
import { resample } from '../algorithms/importance/resample.js';
import { fitGaussian } from '../algorithms/advi.js';
import { drawFrom, type Gaussian } from '../algorithms/gaussian.js';
import { bestAlong, pathFrom } from '../algorithms/pathfinder.js';
import { framesOf, outOf, scatteredIn, targetIn, type Frame } from '../algorithms/frame.js';
import { run, runTogether, validStart, type Point, type Search, type Target } from '../algorithms/target.js';
import { summarise, type Summary } from '../draws/convergence.js';
import { CompiledModel } from '../model/model.js';
import type { Data, HyperSpec, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { causedBy, noteOf, type Note } from '../support/notes/note.js';
import { unlessAborted, type Watching } from '../support/progress.js';
import { freshSeed, normals, randomStream, type Random } from '../support/random.js';
import { largest, mean, variance } from '../support/statistics.js';
import { biasOfPosterior } from './bias.js';
import { Fit } from './fit.js';
import { improperNotes } from './improper.js';
import { withIntegrated } from './integrated.js';
import { assertHasFreeValues, MODE_SEARCH, searchSettings } from './starts.js';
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
  readonly notes: Note[];
  /** One for each mode that has mass, the largest first. */
  readonly frames: readonly Frame[];
  /** In the frame's coordinates: the best Gaussian along each of some numbered paths, and each path's end. */
  readonly explore: (
    frame: Frame,
    paths: readonly number[],
    maxIterations: number,
  ) => Promise<{ gaussians: Gaussian[]; ends: Point[] }>;
}

/** Independent draws have no R-hat, and resampled ones are worth no more than their weights. */
function summariseIndependent(draws: number[][], mostEss: number): Summary {
  const summary = summarise(draws);
  const ess = Math.min(summary.essBulk, mostEss);
  return {
    ...summary,
    mcse: summary.sd / Math.sqrt(ess),
    essBulk: ess,
    essTail: Math.min(summary.essTail, ess),
    rhat: NaN,
  };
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
  const target = marginalTarget(parts, space, { jacobian: true, isRepeatable: true, signal });
  const random = randomStream(seed);
  const notes: Note[] = [];
  let failedStarts = 0;
  const settings = searchSettings(target, space, seed);
  function* path(frame: Frame, stream: number, maxIterations: number): Search<Point[]> {
    const own = randomStream(seed, stream);
    const { point, failures } = yield* validStart(() => scatteredIn(frame, own));
    const isBounded = frame.columns ? [] : settings.isBounded;
    if (!point.failure) return yield* pathFrom(point, { ...settings, isBounded, maxIterations });
    failedStarts += failures;
    notes.push(
      causedBy(
        noteOf('no-valid-start', 'A path found no start at which the solver succeeds.'),
        'The last cause:',
        point.failure,
      ),
    );
    return [];
  }
  const explore: Context['explore'] = async (frame, numbers, maxIterations) => {
    const framed = targetIn(frame, target);
    const all = await runTogether(
      framed,
      numbers.map((number) => path(frame, number, maxIterations)),
    );
    const paths = all.filter(({ length }) => length > 0);
    return {
      gaussians: await bestAlong(framed, paths, random),
      ends: paths.map((points) => points[points.length - 1]),
    };
  };

  const proposed = await unlessAborted(signal, async () => {
    const frames = await run(target, framesOf(MODE_SEARCH.starts, settings));
    notes.push(...(await improperNotes(parts, space, frames[0], signal)));
    const gaussians = await findGaussians({ target, random, notes, frames, explore });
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
  if (!proposed) notes.push(noteOf('stopped', 'The run was stopped before it made any draws.'));
  if (failures.length > 0)
    notes.push(
      causedBy(
        noteOf('solver-failures', `The solver failed at ${failures.length} draws.`),
        'The first cause:',
        failures[0].point.failure,
      ),
    );
  if (!proposed || failures.length === proposed.length)
    return new Fit({ ...common, status: proposed ? 'failed' : 'aborted', chains: [[]] });

  const logRatios = proposed.map(({ logRatio }) => logRatio);
  const { weights, paretoK, ess } = smooth(logRatios, 10 * target.noise(largest(logRatios)));
  if (paretoK > HIGHEST_PARETO_K) {
    notes.push(
      noteOf(
        'gaussian-misses-tails',
        `Pareto k is ${paretoK.toFixed(2)}, above ${HIGHEST_PARETO_K}: the Gaussian misses part of the posterior, most likely its tails.`,
      ),
    );
  }
  const kept =
    method === 'pathfinder' ? resample(proposed, weights, draws, random) : proposed.slice(0, draws);
  const hypers = kept.map(({ point }) => space.toNatural(point.position));
  const isImproper = notes.some(({ code }) => code === 'improper-posterior');
  const bias = isImproper
    ? []
    : await unlessAborted(signal, () => biasOfPosterior(parts, space, hypers, signal));
  notes.push(...(bias ?? [noteOf('stopped', 'The run was stopped before it checked its draws.')]));
  const fit = new Fit({
    ...common,
    status: bias ? 'complete' : 'aborted',
    chains: [hypers.map((hyper) => ({ hyper }))],
    summarise: (values) => summariseIndependent(values, method === 'pathfinder' ? ess : Infinity),
    approximation: { paretoK, ess, elbo: mean(logRatios.filter(Number.isFinite)) },
  });
  return withIntegrated(fit, signal);
}

/** Multi-path Pathfinder: draws from a Gaussian per path, resampled by their smoothed importance weights. */
export async function pathfinder<H extends HyperSpec, D extends Data = Data>(
  model: Model<H, D>,
  options: PathfinderOptions = {},
): Promise<Fit<D>> {
  check.checkOptions('options', options, { ...COMMON_CHECKS, paths: check.wholeFrom(1) });
  const { paths = 4, maxIterations = 1000, onProgress } = options;
  const fit = await approximate('pathfinder', model, options, async ({ frames, explore }) => {
    onProgress?.({ completed: 0, total: 2 });
    const gaussians: Gaussian[] = [];
    for (const [k, frame] of frames.slice(0, paths).entries()) {
      const numbers = Array.from({ length: paths }, (_, i) => i + 1).filter(
        (_, i) => i % frames.length === k,
      );
      const found = await explore(frame, numbers, maxIterations);
      gaussians.push(...found.gaussians.map((gaussian) => outOf(frame, gaussian)));
    }
    onProgress?.({ completed: 1, total: 2 });
    return gaussians;
  });
  if (fit.status === 'complete') onProgress?.({ completed: 2, total: 2 });
  return fit;
}

const SCALE_DRAWS = 50;

/** The Gaussian that maximises the evidence lower bound, started from the best of a few Pathfinder paths. */
export async function advi<H extends HyperSpec, D extends Data = Data>(
  model: Model<H, D>,
  options: AdviOptions = {},
): Promise<Fit<D>> {
  const checks = {
    family: check.oneOf(['mean-field', 'full-rank']),
    batch: check.wholeFrom(1),
    tolerance: check.positive,
  };
  check.checkOptions('options', options, { ...COMMON_CHECKS, ...checks });
  const { family = 'mean-field', batch = 16, tolerance = 0.03, maxIterations = 3000, onProgress } = options;
  return approximate('advi', model, options, async ({ target, random, notes, frames, explore }) => {
    const fullRank = family === 'full-rank';
    // A mean-field Gaussian is independent in the hyperparameters themselves, so its frame must not mix them.
    const frame = fullRank ? frames[0] : { ...frames[0], columns: undefined };
    if (frames.length > 1)
      notes.push(
        noteOf('several-modes', `The posterior has ${frames.length} modes, and ADVI covers only one.`),
      );
    const { gaussians, ends } = await explore(frame, [1, 2], 200);
    const values = ends.map(({ value }) => value);
    const start = gaussians[values.indexOf(largest(values))];
    if (!start) return [];
    const spreads = Array.from({ length: SCALE_DRAWS }, () =>
      start.spread(normals(random, start.mean.length)),
    );
    const scales = start.mean.map((_, i) => Math.sqrt(variance(spreads.map((x) => x[i]))));
    const onIteration = (completed: number): void => onProgress?.({ completed, total: maxIterations });
    const settings = { fullRank, batch, tolerance, maxIterations, onIteration };
    const { gaussian, converged } = await fitGaussian(
      targetIn(frame, target),
      { mean: start.mean, scales },
      settings,
      random,
    );
    if (!converged)
      notes.push(noteOf('advi-unsettled', `ADVI had not settled after ${maxIterations} iterations.`));
    return [outOf(frame, gaussian)];
  });
}
