import { samplerWarnings } from '../draws/warnings.js';
import type { ChainSettings, Iteration } from '../algorithms/nuts/chain.js';
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import { framesOf, type Frame } from '../algorithms/search/frame.js';
import { evaluateAt, run, runTogether, type Point, type Search, type Target } from '../algorithms/target.js';
import { CompiledModel } from '../model/model.js';
import type { Data, HyperInput, HyperSpec, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { unlessAborted, type Watching } from '../support/progress.js';
import { freshSeed, randomStream } from '../support/random.js';
import { thinned } from '../support/statistics.js';
import { Fit, type KeptDraw } from './fit.js';
import { pathfinder } from './variational.js';
import { launch } from './launch.js';
import { assertHasFreeValues, MODE_SEARCH, readStart, searchSettings } from './starts.js';
import { jointTarget, marginalTarget } from './target.js';

interface SampledDraw {
  /** Counted from 0, whatever `firstChain` is. */
  readonly chain: number;
  /** By the names of `Fit.draws`. */
  readonly values: Record<string, number>;
  readonly sampler: TransitionInfo;
}

export interface SampleOptions<H extends HyperSpec = HyperSpec> extends Watching, Partial<ChainSettings> {
  /** From 1 to 1,024. 4 by default, with 1,000 each of `warmup` and `draws`. */
  readonly chains?: number;
  /** Chosen at random if left out. */
  readonly seed?: number;
  /** The number of the first chain, 1 by default. A chain's draws depend on the seed and its number alone. */
  readonly firstChain?: number;
  /** One start for all chains, one for each, draws from an earlier fit, or from a run of Pathfinder. */
  readonly init?: HyperInput<H> | readonly HyperInput<H>[] | Fit | 'pathfinder';
  /** `false` samples θ too, with no Laplace approximation. */
  readonly marginalize?: boolean;
  /** Called with each draw after warm-up, as it is made. */
  readonly onDraw?: (draw: SampledDraw) => void;
}

const MOST_CHAINS = 1024;

const OPTION_CHECKS = {
  chains: check.satisfying(
    `a whole number from 1 to ${MOST_CHAINS}`,
    (n) => Number.isInteger(n) && Number(n) >= 1 && Number(n) <= MOST_CHAINS,
  ),
  warmup: check.wholeFrom(0),
  draws: check.wholeFrom(1),
  seed: check.seed,
  firstChain: check.wholeFrom(1),
  init: check.anything,
  targetAcceptance: check.probability,
  maxDepth: check.wholeFrom(1),
  metric: check.oneOf(['diagonal', 'dense']),
  marginalize: check.boolean,
  onDraw: check.callable,
  ...check.WATCHING,
};

/** For each chain, the start that was asked for, if any. */
async function givenStarts(
  model: Model,
  space: Unconstrained,
  options: SampleOptions & { chains: number; seed: number },
) {
  const { init, chains, seed, firstChain = 1, signal } = options;
  const parts = CompiledModel.partsOf(model);
  if (init === undefined) return [];
  const earlier = Fit.contentsOf(
    init === 'pathfinder' ? await pathfinder(model, { seed, draws: 100, signal }) : init,
  );
  if (earlier) {
    if (
      earlier.space.coordinates.map(({ name }) => name).join() !==
      space.coordinates.map(({ name }) => name).join()
    ) {
      throw new TypeError('options.init is a fit of a model with other hyperparameters.');
    }
    const draws = earlier.chains.flat();
    // By the chain's number, so that it starts at the same place whichever others run.
    const drawFor = (i: number): KeptDraw =>
      draws[Math.floor(randomStream(seed, -firstChain - i)() * draws.length)];
    return Array.from({ length: draws.length > 0 ? chains : 0 }, (_, i) =>
      space.fromNatural(drawFor(i).hyper),
    );
  }
  if (!Array.isArray(init))
    return Array<Float64Array>(chains).fill(readStart('options.init', init, parts, space));
  if (init.length !== chains) throw check.misuse('options.init', `one start, or ${chains} of them`, init);
  return init.map((h, i) => readStart(`options.init[${i}]`, h, parts, space));
}

const COLD_CHECKS = 40;

/** Chains start each solve from the last mode. If a cold start finds another, the marginal is not well defined. */
async function modeWarnings(
  target: Target,
  kept: readonly Pick<Point, 'position' | 'value'>[],
): Promise<string[]> {
  const warm = thinned(kept, COLD_CHECKS);
  const cold = await evaluateAt(
    target,
    warm.map(({ position }) => position),
  );
  const differing = warm.filter(
    ({ value }, i) => !(Math.abs(cold[i].value - value) <= Math.max(1e-3, 50 * target.noise(value))),
  );
  if (differing.length === 0) return [];
  return [
    `Solving ${warm.length} of the draws again from a cold start gave another answer for ${differing.length}: theta has ` +
      'more than one mode, and the approximation covers only one. Compare with `marginalize: false`.',
  ];
}

/** Samples the hyperparameters' posterior by NUTS. The chains' gradients are evaluated side by side. */
export async function sample<H extends HyperSpec, D extends Data = Data>(
  model: Model<H, D>,
  options: SampleOptions<H> = {},
): Promise<Fit<D>> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, OPTION_CHECKS);
  const {
    chains = 4,
    seed = freshSeed(),
    firstChain = 1,
    marginalize = true,
    signal,
    onProgress,
    onDraw,
  } = options;
  const { warmup = 1000, draws = 1000, targetAcceptance = 0.8, maxDepth = 10, metric = 'diagonal' } = options;
  const space = new Unconstrained(parts.hyper);
  if (marginalize) assertHasFreeValues(space);
  const starts = await givenStarts(model, space, { ...(options as SampleOptions), chains, seed });
  // Only a start that all chains share may guide the search, as a chain must not depend on which others run.
  const isOneStart =
    typeof options.init === 'object' && !Array.isArray(options.init) && !Fit.contentsOf(options.init);

  const kept = Array.from({ length: chains }, (): (KeptDraw & Pick<Point, 'position' | 'value'>)[] => []);
  const sampler = kept.map((): TransitionInfo[] => []);
  const notes: string[] = [];
  let [completed, failedStarts] = [0, 0];
  const record = (index: number, { point, info, isWarmup }: Iteration): void => {
    if (!isWarmup) {
      const hyper = space.toNatural(point.position);
      kept[index].push({
        hyper,
        position: point.position,
        value: point.value,
        theta: marginalize ? undefined : point.latent,
      });
      sampler[index].push(info);
      onDraw?.({
        chain: index,
        values: Object.fromEntries(space.elements.map((c) => [c.name, hyper[c.index]])),
        sampler: info,
      });
    }
    onProgress?.({ completed: ++completed, total: chains * (warmup + draws) });
  };
  const settings = { warmup, draws, targetAcceptance, maxDepth, metric };
  function* runChain(index: number, frames: readonly Frame[]): Search<void> {
    // By the chain's number, each mode gets its turn.
    const frame = frames[(firstChain + index - 1) % frames.length];
    const from = { frame, given: starts[index], latentSize: marginalize ? 0 : parts.problem.order.length };
    const random = randomStream(seed, firstChain + index);
    const { point, failures } = yield* launch(from, random, settings, (it) => record(index, it));
    if (!point.failure) return;
    failedStarts += failures;
    notes.push(
      `Chain ${firstChain + index} found no start at which the solver succeeds. Pass \`init\`. The last cause: ${point.failure}`,
    );
  }

  const density = { jacobian: true, isRepeatable: true, signal };
  const joint = marginalize ? undefined : jointTarget(parts, space, density);
  const target = joint ?? marginalTarget(parts, space, { ...density, warm: true });
  const finished = await unlessAborted(signal, async () => {
    const marginal = marginalTarget(parts, space, density);
    const usual = searchSettings(marginal, space, seed);
    const frames = await run(
      marginal,
      framesOf(MODE_SEARCH.starts, { ...usual, home: isOneStart ? starts[0] : usual.home }),
    );
    await runTogether(
      target,
      kept.map((_, index) => runChain(index, frames)),
      () => joint?.overlap() ?? parts.approximation.overlap,
    );
    return marginalize ? modeWarnings(target, kept.flat()) : [];
  }).finally(() => joint?.dispose());
  notes.push(
    ...(finished ?? [`The run was stopped early, with ${kept.flat().length} of ${chains * draws} draws.`]),
  );

  return new Fit({
    ...{ parts, space, seed, sampler, chains: kept },
    method: marginalize ? 'nuts' : 'joint',
    status: !finished ? 'aborted' : failedStarts > 0 ? 'failed' : 'complete',
    solverFailures: failedStarts + sampler.flat().filter(({ failure }) => failure).length,
    notes,
    diagnose: (summary) => samplerWarnings(summary, sampler.flat(), maxDepth),
  });
}
