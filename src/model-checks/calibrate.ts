/** Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018). */
import { UniformityTest } from '../draws/uniformity.js';
import { launch } from '../fit/launch.js';
import { assertHasFreeValues, searchSettings } from '../fit/starts.js';
import { marginalTarget, priorTarget, type ModelTarget } from '../fit/target.js';
import type { Iteration } from '../algorithms/nuts/chain.js';
import { framesOf } from '../algorithms/frame.js';
import { runTogether, type Search } from '../algorithms/target.js';
import { CompiledModel } from '../model/model.js';
import { using, type ModelParts } from '../model/compiled/parts.js';
import { simulateObservations } from '../model/prediction/predictive.js';
import { drawFromPrior, withSimulatedData } from '../model/compiled/replicates.js';
import type { HyperSpec, HyperValues, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { readShaped, type Numbers } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { freshSeed, randomStream, type Random } from '../support/random.js';

export interface CalibrateOptions<H extends HyperSpec = HyperSpec> extends Watching {
  /** Simulated data sets, each with a chain of its own. 200 by default. */
  readonly replicates?: number;
  /** Draws that each true value is ranked among: 63 by default, one kept in every `thin` (3), after `warmup` (150). */
  readonly draws?: number;
  readonly thin?: number;
  readonly warmup?: number;
  readonly seed?: number;
  /** New values for the observed entries of `data`. By default, the library's likelihoods simulate them. */
  readonly simulate?: (theta: number[], h: HyperValues<H>, random: Random) => Record<string, Numbers>;
}

export interface Calibration {
  /** Whether every hyperparameter's ranks are uniform, at a level of 1% over them all. */
  readonly passed: boolean;
  readonly notes: Note[];
  readonly message: string;
  /** From 0 to `draws`, for each replicate that ran. */
  readonly ranks: Record<string, number[]>;
  readonly pValues: Record<string, number>;
  /** The share of ranks ≤ r, for r below `draws`, and the bands that the test holds them to. */
  readonly ecdf: Record<string, number[]>;
  readonly bands: { lower: number[]; upper: number[] };
  /** Replicates for which the solver failed at every start. */
  readonly failures: number;
}

const LEVEL = 0.01;
/** The priors are sampled by NUTS too, which honours bounds and a joint `logPrior`. */
const PRIOR_CHAIN = { warmup: 100, draws: 10 };

interface Lengths {
  readonly warmup: number;
  readonly draws: number;
}

/** A chain per stream, side by side. Each gives its positions after warm-up, or none if it could not start. */
function runChains(
  target: ModelTarget,
  space: Unconstrained,
  streams: readonly Random[],
  lengths: Lengths,
  onIteration?: () => void,
): Promise<Float64Array[][]> {
  const settings = searchSettings(target, space, 0);
  function* run(random: Random): Search<Float64Array[]> {
    const kept: Float64Array[] = [];
    const [frame] = yield* framesOf(1, { ...settings, random });
    const record = ({ point: { position }, isWarmup }: Iteration): void => {
      if (!isWarmup) kept.push(position);
      onIteration?.();
    };
    yield* launch(
      { frame },
      random,
      { ...lengths, targetAcceptance: 0.8, maxDepth: 10, metric: 'diagonal' },
      record,
    );
    return kept;
  }
  return runTogether(target, streams.map(run));
}

/** For each true value of the hyperparameters, the observed entries of the data. */
async function simulateData(
  parts: ModelParts,
  truths: Float64Array[],
  random: Random,
  simulate: CalibrateOptions['simulate'],
) {
  const thetas = (await drawFromPrior(parts, truths, random)).map((theta) =>
    parts.problem.positions.map((position) => theta[position]),
  );
  if (simulate)
    return thetas.map((theta, i) =>
      simulate(theta, parts.hyper.unflatten(truths[i]) as HyperValues<HyperSpec>, random),
    );
  const simulated = await simulateObservations(
    parts,
    parts.data,
    thetas.map((theta, i) => [theta, truths[i]]),
    random,
  );
  const entries = simulated[0].map(({ entry }) => entry);
  if (entries.includes(undefined) || new Set(entries).size < entries.length) {
    throw new TypeError(
      'calibrate can simulate only a whole, uncensored entry of `data` that is passed once as y. Pass `simulate`.',
    );
  }
  return simulated.map((all) =>
    Object.fromEntries(
      all.map(({ entry, values }) => [
        entry as string,
        values.length > 1 ? Float64Array.from(values) : values[0],
      ]),
    ),
  );
}

function judge(
  ranks: Record<string, number[]>,
  draws: number,
  failures: number,
  random: Random,
): Calibration {
  const names = Object.keys(ranks);
  const test = new UniformityTest(ranks[names[0]].length, draws, random);
  const each = <T>(f: (own: number[]) => T): Record<string, T> =>
    Object.fromEntries(names.map((name) => [name, f(ranks[name])]));
  const pValues = each((own) => test.pValue(own));
  // A simulated p-value is never below 1/4001, so the level is not split further than 20 ways.
  const level = LEVEL / Math.min(names.length, 20);
  const uneven = names.filter((name) => pValues[name] < level);
  const message =
    failures > 0
      ? `The solver failed for ${failures} simulated data sets, so the ranks of the rest prove nothing. Narrow the priors.`
      : uneven.length > 0
        ? `The ranks of ${uneven.join(', ')} are not uniform: the approximation is biased for data like these, or the model differs from the simulator.`
        : 'The ranks are uniform: there is no sign of bias.';
  const passed = failures === 0 && uneven.length === 0;
  return {
    passed,
    notes: [noteOf(passed ? 'calibrated' : 'not-calibrated', message)],
    message,
    ranks,
    pValues,
    ecdf: each((own) => test.ecdf(own)),
    bands: test.bands(level),
    failures,
  };
}

/** Simulates data from the priors, samples each data set's posterior, and ranks the true values among the draws. */
export async function calibrate<H extends HyperSpec>(
  model: Model<H>,
  options: CalibrateOptions<H> = {},
): Promise<Calibration> {
  const parts = CompiledModel.partsOf(model);
  const counts = {
    replicates: check.wholeFrom(10),
    draws: check.wholeFrom(1),
    thin: check.wholeFrom(1),
    warmup: check.wholeFrom(0),
  };
  check.checkOptions('options', options, {
    ...counts,
    seed: check.seed,
    simulate: check.callable,
    ...check.WATCHING,
  });
  const {
    replicates = 200,
    draws = 63,
    thin = 3,
    warmup = 150,
    seed = freshSeed(),
    signal,
    onProgress,
  } = options;
  const space = new Unconstrained(parts.hyper);
  assertHasFreeValues(space);
  const flat = parts.hyper.list.find(
    ({ prior, fixed, lower, upper }) =>
      !prior && fixed.some((value, i) => Number.isNaN(value) && upper[i] - lower[i] === Infinity),
  );
  if (flat && !parts.spec.logPrior)
    throw new TypeError(`calibrate draws from the priors, and ${flat.name} has none.`);
  if (parts.problem.path === 'sparse' && parts.problem.sparse.prior.pattern.flat.length > 0)
    throw new TypeError(
      'calibrate draws from the priors, and a flat field has none. Use fields.independent with a wide sd.',
    );

  const random = randomStream(seed);
  const streams = Array.from({ length: replicates }, (_, i) => randomStream(seed, i + 1));
  const fromPrior = await runChains(priorTarget(parts, space, signal), space, streams, PRIOR_CHAIN);
  if (fromPrior.some(({ length }) => length === 0))
    throw new Error(
      'calibrate found no point at which the log prior is finite. Give the hyperparameters an `init`.',
    );
  const truths = fromPrior.map((positions) => space.toNatural(positions[positions.length - 1]));
  const datasets = await simulateData(
    parts,
    truths,
    random,
    options.simulate as CalibrateOptions['simulate'],
  );
  check.checkKeys('The result of options.simulate', datasets[0], [...parts.data.keys()]);

  const entries = Object.keys(datasets[0]);
  const data = withSimulatedData(parts, entries);
  const read = (dataset: Record<string, Numbers>, entry: string): Float64Array =>
    readShaped(`The simulated ${entry}`, dataset[entry], parts.data.get(entry)?.shape ?? [], true);
  const varying = datasets.map((dataset) => data.pack(entries.map((entry) => read(dataset, entry))));
  return using(data.compileLike(parts), async (shared) => {
    const lengths = { warmup, draws: draws * thin };
    let completed = 0;
    const report = (): void =>
      onProgress?.({ completed: ++completed, total: replicates * (warmup + lengths.draws) });
    const chains = await runChains(
      marginalTarget(shared, space, { jacobian: true, warm: true, varying, signal }),
      space,
      streams,
      lengths,
      report,
    );
    const ran = [...chains.keys()].filter((i) => chains[i].length > 0);
    const thinnedDraws = ran.map((i) =>
      chains[i].filter((_, draw) => draw % thin === 0).map((u) => space.toNatural(u)),
    );
    const ranks = space.elements
      .filter(({ index, mirror }) => index >= mirror)
      .map(({ name, index }) => {
        const rankIn = (i: number, k: number): number =>
          thinnedDraws[k].filter((h) => h[index] < truths[i][index]).length;
        return [name, ran.map(rankIn)] as const;
      });
    return judge(Object.fromEntries(ranks), draws, replicates - ran.length, random);
  });
}
