/** The posterior by adaptive importance sampling, which needs values alone, in a few large batches. */
import { sizeOf } from '../../kernels/memory.js';
import { resample } from '../algorithms/importance/resample.js';
import { FEWEST_EVALUATIONS, type Goal, type WeightedDraws } from '../algorithms/importance/rounds.js';
import { warmStarted } from '../algorithms/neighbours.js';
import { modesOf } from '../algorithms/frame.js';
import { run, type Point } from '../algorithms/target.js';
import { findingsOn } from '../draws/importance-warnings.js';
import { summariseWeighted } from '../draws/weighted.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { checkNodes, withQuadrature } from '../model/compiled/quadrature.js';
import { CompiledModel } from '../model/model.js';
import type { Data, HyperSpec, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { causedBy, noteOf, type Note } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';
import { unlessAborted, type Watching } from '../support/progress.js';
import { freshSeed, randomStream } from '../support/random.js';
import { largest } from '../support/statistics.js';
import { biasOfPosterior } from './bias.js';
import { modeWarnings } from './cold-check.js';
import { Correction } from './correction.js';
import { hasProperPriors, logEvidenceOf, UNKNOWN, type LogEvidence } from './evidence.js';
import { Fit, type FitContents } from './fit.js';
import { improperNotes } from './improper.js';
import { drawsAround } from './importance.js';
import { withIntegrated } from './integrated.js';
import { NOT_NEEDED, usualNodes } from './nodes.js';
import { assertHasFreeValues, MODE_SEARCH, MOST_FOR_CURVATURE, searchSettings } from './starts.js';
import { correctedTarget, marginalTarget } from './target.js';

export interface IntegrateOptions extends Watching {
  /** How many to resample into `Fit.draws`. 1,000 by default. */
  readonly draws?: number;
  /** The effective sample size of the weights at which it stops. By default, the larger of 1,000 and `draws`. */
  readonly ess?: number;
  /** The budget: the most log marginals to evaluate after the search. 20 times `ess` by default. */
  readonly maxEvaluations?: number;
  /** Corrects for the error of the Laplace approximation: by quadrature in small groups, and otherwise as `checkApproximation` estimates it. */
  readonly correct?: boolean;
  /** Corrects by quadrature with so many nodes an axis, as in `optimize`. */
  readonly quadrature?: number;
  /** Chosen at random if left out. */
  readonly seed?: number;
}

/** What `integrate` returns. */
export type IntegratedFit<D extends Data = Data> = Fit<D> & {
  readonly approximation: Required<NonNullable<Fit['approximation']>>;
  readonly logEvidence: LogEvidence;
};

/** Every point is kept, and takes some hundreds of bytes. */
export const MOST_DRAWS = 100_000;

/** The default budget, as a multiple of the ESS. */
export const BUDGET = 20;

const countFrom = (lowest: number, highest = MOST_DRAWS): check.Check =>
  check.satisfying(
    `a whole number from ${lowest} to ${highest}`,
    (n) => Number.isInteger(n) && Number(n) >= lowest && Number(n) <= highest,
  );

const OPTION_CHECKS = {
  draws: countFrom(1),
  ess: countFrom(1),
  maxEvaluations: countFrom(FEWEST_EVALUATIONS, BUDGET * MOST_DRAWS),
  correct: check.boolean,
  quadrature: checkNodes,
  seed: check.seed,
  ...check.WATCHING,
};

/** A mixture needs its modes only roughly, and the search should not take many more batches than the rest. */
const QUICK_SEARCH = { tolerance: 1e-3, prunesStarts: true };

/** The latent values, over all its points, that one batch may have. */
const MOST_LATENT = 2 ** 23;

/** With a correction, a point keeps a and W too. */
function numbersInMode(
  { problem: { order, blockSize, distributions } }: ModelParts,
  isWhole?: boolean,
): number {
  return isWhole ? 2 * order.length + (blockSize + 1) * sizeOf(distributions.vector) : order.length;
}

const STREAMS = { importance: 1, correction: 2, resampling: 3, checking: 4 };

/** The resampled draws whose spread the check of the approximation goes by. */
const DRAWS_TO_CHECK = 1000;

/** What is wrong that the weights cannot show. */
interface Ending {
  readonly failure?: Note;
  /** Those that make the draws worthless, and the others. */
  readonly faults: readonly Note[];
  readonly doubts: readonly Note[];
}

/** `onRound` has had the draws by the end, if there are any. */
async function drawWeighted(
  parts: ModelParts,
  space: Unconstrained,
  { seed, correct, signal, ...goal }: Goal & IntegrateOptions & { seed: number },
  onRound: (draws: WeightedDraws) => void,
): Promise<Ending> {
  const density = { jacobian: true, warm: true, isRepeatable: true, signal };
  const laplace = marginalTarget(parts, space, density);
  const settings = { ...searchSettings(laplace, space, seed), ...QUICK_SEARCH };
  const modes = await run(laplace, modesOf(MODE_SEARCH.starts, settings));
  const { top } = modes;
  if (top.failure) return { faults: [], doubts: [], failure: top.failure };
  const faults = await improperNotes(parts, space, modes.modes[0]?.frame ?? modes.fallback, signal);

  const correction = correct
    ? new Correction({ ...parts, quadrature: undefined }, randomStream(seed, STREAMS.correction), signal)
    : undefined;
  const byDraws = parts.quadrature ? undefined : correction;
  try {
    await byDraws?.tune(space.toNatural(top.position));
    const target = warmStarted(
      byDraws ? correctedTarget(parts, space, density, byDraws) : laplace,
      [top, ...modes.modes.map(({ point }) => point)],
      Math.ceil(MOST_LATENT / numbersInMode(parts, byDraws !== undefined)),
    );
    const random = randomStream(seed, STREAMS.importance);
    const { points, weights, ess } = await run(target, drawsAround(modes, settings, goal, random, onRound));
    if (!(ess > 0) || faults.length > 0) return { faults, doubts: [] };
    const naturalsOf = (some: readonly Point[]): Float64Array[] =>
      some.map(({ position }) => space.toNatural(position));
    const typical = [...new Set(resample(points, weights, 100, random))];
    const unreliable = (await correction?.warningsAt(naturalsOf(typical), !byDraws)) ?? [];
    if (byDraws) return { faults: unreliable, doubts: [] };
    const doubts = await modeWarnings(laplace, typical);
    const draws = resample(points, weights, DRAWS_TO_CHECK, randomStream(seed, STREAMS.checking));
    return {
      faults: unreliable,
      doubts: [...doubts, ...(await biasOfPosterior(parts, space, naturalsOf(draws), signal))],
    };
  } finally {
    correction?.dispose();
  }
}

/** `correct` tries quadrature where the groups allow it, and draws θ instead if its nodes prove too few. */
async function drawCorrected(
  parts: ModelParts,
  { correct, quadrature }: IntegrateOptions,
  draw: (objective: ModelParts, correct?: boolean) => Promise<Ending>,
): Promise<Ending> {
  const byQuadrature = (nodes: number): Promise<Ending> =>
    withQuadrature(parts, nodes, async (objective) => {
      const ending = await draw(objective, objective.quadrature !== undefined);
      return objective.quadrature ? ending : { ...ending, doubts: [...ending.doubts, NOT_NEEDED] };
    });
  if (quadrature !== undefined) return byQuadrature(quadrature);
  const nodes = correct ? usualNodes(parts) : undefined;
  if (nodes === undefined) return draw(parts, correct);
  const first = await byQuadrature(nodes);
  if (!first.doubts.some(({ code }) => code === 'few-nodes')) return first;
  const second = await draw(parts, true);
  const note = noteOf(
    'quadrature',
    `${nodes} nodes of quadrature an axis were too few, so the correction is by draws of theta.`,
  );
  return { ...second, doubts: [...second.doubts, note] };
}

/** The summary comes from the weights, which are more precise than the draws that are resampled by them. */
function contentsOf(weighted: WeightedDraws, space: Unconstrained, count: number, seed: number) {
  const { points, weights, paretoK, ess, elbo, rounds } = weighted;
  const all = points.map(({ position }) => ({ hyper: space.toNatural(position) }));
  const valuesOf = (index: number): Float64Array => new Float64Array(all.map(({ hyper }) => hyper[index]));
  return {
    chains: [resample(all, weights, count, randomStream(seed, STREAMS.resampling))],
    approximation: { paretoK, ess, elbo, evaluations: points.length, rounds: rounds.length },
    summarise: (_, index) => summariseWeighted(valuesOf(index), weighted),
    weighted: { draws: all, weights },
  } satisfies Partial<FitContents>;
}

function remarkOn(
  { points, paretoK, ess }: WeightedDraws,
  { estimate, mcse }: LogEvidence,
  parts: ModelParts,
  isCorrected: boolean,
): string {
  const failures = points.filter(({ failure }) => failure).length;
  const work = `${points.length} evaluations${failures > 0 ? `, of which ${failures} failed` : ''}`;
  const shape = paretoK === -Infinity ? 'equal weights' : `a Pareto k of ${paretoK.toFixed(2)}`;
  const caveat = hasProperPriors(parts)
    ? ''
    : ', with the priors as they are written and a density of 1 where there is none';
  return (
    `${isCorrected ? 'Corrected importance' : 'Importance'} sampling made ${work}, for an ESS of ${ess.toFixed(0)} and ${shape}.\n` +
    `The log evidence is ${estimate.toFixed(3)} ± ${mcse.toFixed(3)}${caveat}.`
  );
}

/**
 * The posterior of a few hyperparameters, and the log evidence, by adaptive importance sampling. It is much quicker
 * than `sample`, and says so in `status` and `warnings` when it cannot be trusted.
 */
export async function integrate<H extends HyperSpec, D extends Data = Data>(
  model: Model<H, D>,
  options: IntegrateOptions = {},
): Promise<IntegratedFit<D>> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, OPTION_CHECKS);
  const { draws = 1000, seed = freshSeed(), signal, onProgress } = options;
  const correct = Boolean(options.correct) || options.quadrature !== undefined;
  const { ess = Math.max(1000, draws), maxEvaluations = Math.max(BUDGET * ess, FEWEST_EVALUATIONS) } =
    options;
  const goal = { ess, maxEvaluations };
  const space = new Unconstrained(parts.hyper);
  assertHasFreeValues(space);
  const fitOf = (contents: Pick<FitContents, 'status' | 'notes'> & Partial<FitContents>) =>
    new Fit({
      parts,
      space,
      seed,
      method: 'integrate',
      isCorrected: correct,
      chains: [[]],
      solverFailures: 0,
      approximation: { paretoK: Infinity, ess: 0, elbo: NaN, evaluations: 0, rounds: 0 },
      logEvidence: UNKNOWN,
      ...contents,
    }) as IntegratedFit<D>;
  const { length: size } = space.coordinates;
  if (size > MOST_FOR_CURVATURE) {
    const text = `The model has ${size} hyperparameters, and importance sampling is not tried for more than ${MOST_FOR_CURVATURE}.`;
    return fitOf({ status: 'failed', notes: [noteOf('too-many-hyperparameters', text)] });
  }

  let weighted: WeightedDraws | undefined;
  let completed = 0;
  onProgress?.({ completed, total: ess });
  const onRound = (soFar: WeightedDraws): void => {
    weighted = soFar;
    completed = largest([completed, Math.min(Math.floor(soFar.ess) || 0, ess - 1)]);
    onProgress?.({ completed, total: ess });
  };
  const ending = await unlessAborted(signal, () =>
    drawCorrected(parts, options, (objective, isCorrected) =>
      drawWeighted(objective, space, { ...goal, seed, correct: isCorrected, signal }, onRound),
    ),
  );
  if (ending) onProgress?.({ completed: ess, total: ess });
  const failures = weighted?.points.filter(({ failure }) => failure) ?? [];
  if (!weighted || !(weighted.ess > 0)) {
    if (!ending)
      return fitOf({
        status: 'aborted',
        notes: [noteOf('stopped', 'The run was stopped before it made any draws.')],
      });
    const note = ending.failure
      ? causedBy(
          noteOf('no-valid-start', 'The search found no start at which the solver succeeds.'),
          'The last cause:',
          ending.failure,
        )
      : causedBy(
          noteOf('importance-failed', 'The solver failed at every draw.'),
          'The first cause:',
          failures[0]?.failure,
        );
    return fitOf({
      status: 'failed',
      notes: [...ending.faults, note],
      solverFailures: Math.max(1, failures.length),
    });
  }
  const logEvidence = await logEvidenceOf(weighted, parts, space, seed);
  const contents = {
    ...contentsOf(weighted, space, draws, seed),
    logEvidence,
    remarks: [remarkOn(weighted, logEvidence, parts, correct)],
    solverFailures: failures.length,
  };
  if (!ending) {
    const text = `The run was stopped early, at an ESS of ${weighted.ess.toFixed(0)}, so its points may still miss part of the posterior.`;
    return fitOf({ ...contents, status: 'aborted', notes: [noteOf('stopped', text)] });
  }
  const instead: Remedy = correct ? { option: 'marginalize', value: false } : { method: 'sample' };
  const { hasFailed, notes } = findingsOn(weighted, goal, instead);
  const status = hasFailed || ending.faults.length > 0 ? 'failed' : 'complete';
  const fit = fitOf({ ...contents, status, notes: [...ending.faults, ...ending.doubts, ...notes] });
  return withIntegrated(fit, signal);
}
