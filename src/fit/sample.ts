import { summarise } from '../draws/convergence.js';
import { remarkOnSuperchains } from '../draws/table.js';
import { samplerNotes } from '../draws/warnings.js';
import type { ChainSettings, Iteration } from '../algorithms/nuts/chain.js';
import { Pool } from '../algorithms/nuts/pooled.js';
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import { framesOf, type Frame } from '../algorithms/frame.js';
import { run, runTogether, type Point, type Search } from '../algorithms/target.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import type { Data, HyperInput, HyperSpec, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { causedBy, noteOf, type Note } from '../support/notes/note.js';
import { unlessAborted, type Watching } from '../support/progress.js';
import { freshSeed, randomStream } from '../support/random.js';
import { biasOfPosterior } from './bias.js';
import { modeWarnings } from './cold-check.js';
import { Fit, type KeptDraw } from './fit.js';
import { improperNotes } from './improper.js';
import { pathfinder } from './variational.js';
import { withIntegrated } from './integrated.js';
import { launch } from './launch.js';
import { assertHasFreeValues, MODE_SEARCH, readStart, searchSettings } from './starts.js';
import { jointTarget, marginalTarget } from './target.js';
import { SAMPLED_WITH_FACTOR, withFactor } from './with-factor.js';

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
  /**
   * `'pooled'` gives all chains one step size and metric, and makes `rhat` the nested one. Each of many chains can then
   * be short: 256 take 60 of `warmup` and 16 `draws` by default. `'separate'` is the default.
   */
  readonly adapt?: 'separate' | 'pooled';
  /** Chosen at random if left out. */
  readonly seed?: number;
  /** The number of the first chain, 1 by default. Unless it is pooled, a chain depends on the seed and its number alone. */
  readonly firstChain?: number;
  /** One start for all chains, one for each (or if pooled, each superchain), draws from an earlier fit, or from a run of Pathfinder. */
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
  adapt: check.oneOf(['separate', 'pooled']),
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
  const { init, chains, seed, firstChain = 1, adapt, signal } = options;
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
  const isPooled = adapt === 'pooled';
  if (isPooled ? init.length < 1 || init.length > chains : init.length !== chains)
    throw check.misuse('options.init', `one start, or ${isPooled ? 'up to ' : ''}${chains} of them`, init);
  return init.map((h, i) => readStart(`options.init[${i}]`, h, parts, space));
}

/** Pooled chains learn from each other, so the more there are, the shorter each can be. */
export function lengthsOf({
  adapt,
  chains = 4,
  warmup,
  draws,
}: SampleOptions): Pick<ChainSettings, 'warmup' | 'draws'> {
  const share = adapt === 'pooled' ? Math.min(1000, Math.ceil(4000 / chains)) : 1000;
  return { warmup: warmup ?? Math.max(share, 60), draws: draws ?? Math.max(share, 16) };
}

/** Few and large superchains keep nested R-hat's own noise below its threshold. A start for each chain makes each its own. */
export function superchainsOf({ adapt, chains = 4, init }: SampleOptions): number | undefined {
  if (adapt !== 'pooled') return undefined;
  return Array.isArray(init) ? init.length : Math.min(8, Math.floor(Math.sqrt(chains)));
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
  const { warmup, draws } = lengthsOf(options);
  const superchains = superchainsOf(options);
  const { targetAcceptance = 0.8, maxDepth = 10, metric = 'diagonal' } = options;
  const space = new Unconstrained(parts.hyper);
  if (marginalize) assertHasFreeValues(space);
  const starts = await givenStarts(model, space, { ...(options as SampleOptions), chains, seed });
  // Only a start that all chains share may guide the search, as a chain must not depend on which others run.
  const isOneStart =
    typeof options.init === 'object' && !Array.isArray(options.init) && !Fit.contentsOf(options.init);

  const kept = Array.from({ length: chains }, (): (KeptDraw & Pick<Point, 'position' | 'value'>)[] => []);
  const sampler = kept.map((): TransitionInfo[] => []);
  const notes: Note[] = [];
  let completed = 0;
  let failedStarts = 0;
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
  const latentSize = marginalize ? 0 : parts.problem.distributions.normalCount;
  const pool = superchains ? new Pool(chains, space.coordinates.length + latentSize, settings) : undefined;
  function* runChain(index: number, frames: readonly Frame[]): Search<void> {
    const start = index % (superchains ?? chains);
    // By the start's number, each mode gets its turn.
    const frame = frames[(firstChain + start - 1) % frames.length];
    const pooling = pool && { pool, scatter: randomStream(seed, -firstChain - start) };
    const from = { frame, given: starts[start], latentSize, pooling };
    const random = randomStream(seed, firstChain + index);
    const { point, failures } = yield* launch(from, random, settings, (it) => record(index, it));
    if (!point.failure) return;
    failedStarts += failures;
    const text = `Chain ${firstChain + index} found no start at which the solver succeeds.`;
    const remedy =
      options.init === undefined
        ? ({ option: 'init', value: 'pathfinder' } as const)
        : ({ option: 'init' } as const);
    notes.push(causedBy(noteOf('no-valid-start', text, [remedy]), 'The last cause:', point.failure));
  }

  const density = { jacobian: true, isRepeatable: true, signal };
  const joint = marginalize ? undefined : jointTarget(parts, space, density);
  async function runChains(solving: ModelParts): Promise<Note[]> {
    const target = joint ?? marginalTarget(solving, space, { ...density, warm: true });
    const marginal = marginalTarget(solving, space, density);
    const usual = searchSettings(marginal, space, seed);
    const frames = await run(
      marginal,
      framesOf(MODE_SEARCH.starts, { ...usual, initial: isOneStart ? starts[0] : usual.initial }),
    );
    const improper = await improperNotes(solving, space, frames[0], signal);
    notes.push(...improper);
    await runTogether(
      target,
      kept.map((_, index) => runChain(index, frames)),
      // What a pool learns depends on the order of its chains' steps, which must not depend on timing.
      () => (pool ? 1 : (joint?.overlap() ?? solving.approximation.current.overlap)),
    );
    if (!marginalize) return [];
    const doubts = await modeWarnings(target, kept.flat());
    if (improper.length > 0) return doubts;
    const hypers = kept.flat().map(({ hyper }) => hyper);
    return [...doubts, ...(await biasOfPosterior(solving, space, hypers, signal))];
  }
  const finished = await unlessAborted(signal, () =>
    marginalize ? withFactor(parts, runChains) : runChains(parts),
  ).finally(() => joint?.dispose());
  if (marginalize && parts.problem.route === 'iterative') notes.push(SAMPLED_WITH_FACTOR);
  notes.push(
    ...(finished ?? [
      noteOf('stopped', `The run was stopped early, with ${kept.flat().length} of ${chains * draws} draws.`),
    ]),
  );

  const fit = new Fit<D>({
    parts,
    space,
    seed,
    sampler,
    superchains,
    chains: kept,
    method: marginalize ? 'nuts' : 'joint',
    status: !finished ? 'aborted' : failedStarts > 0 ? 'failed' : 'complete',
    solverFailures: failedStarts + sampler.flat().filter(({ failure }) => failure).length,
    notes,
    remarks: remarkOnSuperchains(chains, superchains),
    summarise: (values) => summarise(values, superchains),
    diagnose: (summary) => samplerNotes(summary, sampler.flat(), maxDepth, superchains),
  });
  return withIntegrated(fit, signal);
}
