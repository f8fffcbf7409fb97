/** The likelihood-ratio test with a simulated null distribution, which holds where the chi-squared does not. */
import { compare, SHORTFALL, type Comparison } from '../../fit/compare.js';
import type { Optimum } from '../../fit/optimum.js';
import { checkSameOutcomes } from '../../fit/same-outcomes.js';
import { solveOptimum } from '../../fit/subject.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import { untilDisposed } from '../../model/prediction/until-disposed.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { errorQuoting, noteOf, warningsOf, type Note } from '../../support/notes/note.js';
import type { Watching } from '../../support/progress.js';
import { freshSeed } from '../../support/random.js';
import { Stopper } from '../side-by-side.js';
import { BOOTSTRAP_CHECKS, USUAL, type Job } from './bootstrap.js';
import { Refitter } from './refitter.js';
import { checkSimulable, Replicates } from './replicates.js';
import { notesOnFailures, type Origin, type Replicate } from './summary.js';

export interface Fitted<H extends HyperSpec = HyperSpec> {
  readonly model: Model<H>;
  readonly optimum: Optimum<H>;
}

export interface CompareBootstrapOptions extends Watching {
  /** How many data sets to simulate from the smaller model. 1,000 by default. */
  readonly draws?: number;
  readonly seed?: number;
}

export interface BootstrapComparison extends Omit<Comparison, 'pValue'> {
  /** The share of statistics at least as large as the observed one, which is counted among them; and its Monte Carlo error. */
  readonly pValue: number;
  readonly mcse: number;
  /** What `compare` gives. */
  readonly chiSquaredPValue: number;
  /** The statistic of each data set whose two refits did not fail. */
  readonly draws: number[];
  readonly failures: number;
  readonly seed: number;
}

/** Statistics that differ by less are equal but for the searches' tolerances, as are the many that are 0. */
const TIE = { 64: 1e-4, 32: 1e-2 };

const MISSED = 'The larger model fitted worse than the smaller, so they may not be nested.';

/** The larger model's entries that stand for those that the smaller one simulates. */
function entriesLike(names: readonly string[], smaller: ModelParts, larger: ModelParts): string[] {
  const isSame = (name: string, other: string): boolean =>
    String(smaller.data.get(name)?.values) === String(larger.data.get(other)?.values);
  const { outcomeEntries } = larger.problem;
  const entries = names.flatMap(
    (name) =>
      [name, ...outcomeEntries].find((other) => outcomeEntries.includes(other) && isSame(name, other)) ?? [],
  );
  if (new Set(entries).size === names.length && outcomeEntries.length === names.length) return entries;
  throw new TypeError('The two models must hold the same observations in the same entries of their data.');
}

async function replicateOf(smaller: Refitter, larger: Refitter, values: number[][]): Promise<Replicate> {
  const none = { atBounds: [], undetermined: [] };
  const { solution: low, failure } = await smaller.refit(values);
  if (!low) return { ...none, failure: failure?.text };
  let refit = await larger.refit(values);
  const statistic = (): number => 2 * ((refit.solution?.logMarginal ?? NaN) - low.logMarginal);
  if (statistic() < -SHORTFALL) refit = await larger.refit(values, true);
  if (statistic() >= -SHORTFALL) return { ...none, values: [Math.max(0, statistic())] };
  return { ...none, failure: refit.failure?.text ?? MISSED };
}

/** Throws unless there can be a test. */
export function checkComparable(first: Optimum, second: Optimum): Comparison {
  const { statistic, degreesOfFreedom, pValue, aicDifference, notes, warnings } = compare(first, second);
  if (Number.isNaN(pValue)) throw errorQuoting('', notes);
  checkSameOutcomes(first.outcomes, second.outcomes, 'ordered');
  if (first.hasPrior || second.hasPrior)
    throw new RangeError(
      'Priors move the estimates from the maximum of the likelihood, so there is no likelihood-ratio test.',
    );
  return { statistic, degreesOfFreedom, pValue, aicDifference, notes, warnings };
}

/** Runs some of a test's replicates, and keeps nothing. Each has one value, its statistic. */
export async function runComparison(first: Fitted, second: Fitted, job: Job): Promise<void> {
  const { statistic, notes } = checkComparable(first.optimum, second.optimum);
  const [small, large] =
    first.optimum.parameters < second.optimum.parameters ? [first, second] : [second, first];
  const smallParts = CompiledModel.partsOf(small.model);
  const largeParts = CompiledModel.partsOf(large.model);
  const stopper = new Stopper(untilDisposed(smallParts, untilDisposed(largeParts, job.signal)));
  const { signal } = stopper;
  checkSimulable(largeParts);
  await solveOptimum(largeParts, large.optimum, signal);
  const replicates = await Replicates.of(
    smallParts,
    await solveOptimum(smallParts, small.optimum, signal),
    job.seed,
  );
  const refitters: Refitter[] = [];
  try {
    const { names } = replicates;
    const entries = entriesLike(names, smallParts, largeParts);
    refitters.push(await Refitter.of(smallParts, small.optimum, names, signal));
    refitters.push(await Refitter.of(largeParts, large.optimum, entries, signal));
    const [smaller, larger] = refitters;
    const numbers = job.begin({ names: ['statistic'], estimates: [statistic], seed: job.seed, notes });
    const { width } = larger.shared;
    await stopper.sideBySide(replicates.numbered(numbers, width), width, async ([number, values]) =>
      job.record(number, await replicateOf(smaller, larger, await values())),
    );
  } finally {
    for (const each of [replicates, ...refitters]) each.dispose();
  }
}

/** What the replicates, in the order of their numbers, say of a comparison. */
export function summariseComparison(
  comparison: Omit<Comparison, 'notes' | 'warnings'>,
  { seed, notes: given }: Origin,
  replicates: readonly Replicate[],
  precision: 32 | 64,
): BootstrapComparison {
  const draws = replicates.flatMap(({ values }) => values ?? []);
  const failures = replicates.flatMap(({ failure }) => failure ?? []);
  const beyond = draws.filter((draw) => draw >= comparison.statistic - TIE[precision]).length;
  const pValue = draws.length > 0 ? (beyond + 1) / (draws.length + 1) : NaN;
  const notes: Note[] = [...given, ...notesOnFailures(failures, replicates.length)];
  if (beyond === 0 && draws.length > 0) {
    const text = `No simulated statistic reached the observed one, so the p-value is the least that ${draws.length} refits can give.`;
    notes.push(noteOf('least-p-value', text));
  }
  return {
    ...comparison,
    pValue,
    mcse: Math.sqrt((pValue * (1 - pValue)) / draws.length),
    chiSquaredPValue: comparison.pValue,
    draws,
    failures: failures.length,
    seed,
    notes,
    warnings: warningsOf(notes),
  };
}

export const precisionOf = (...fits: Fitted[]): 32 | 64 =>
  fits.some(({ model }) => model.backend === 'webgpu') ? 32 : 64;

/** Simulates data sets from the smaller model, and fits both to each. The models may come in either order. */
export async function compareBootstrap<A extends HyperSpec, B extends HyperSpec>(
  first: Fitted<A>,
  second: Fitted<B>,
  options: CompareBootstrapOptions = {},
): Promise<BootstrapComparison> {
  check.checkKeys('first', first, ['model', 'optimum']);
  check.checkKeys('second', second, ['model', 'optimum']);
  check.checkOptions('options', options, BOOTSTRAP_CHECKS);
  const { draws = USUAL.draws, seed = freshSeed(), signal, onProgress } = options;
  const fits = [first, second] as unknown as [Fitted, Fitted];
  const replicates = Array<Replicate>(draws);
  let origin: Origin | undefined;
  let completed = 0;
  await runComparison(...fits, {
    seed,
    signal,
    begin(found) {
      origin = found;
      return [...replicates.keys()];
    },
    record(number, replicate) {
      replicates[number] = replicate;
      onProgress?.({ completed: ++completed, total: draws });
    },
  });
  return summariseComparison(
    compare(first.optimum, second.optimum),
    origin as Origin,
    replicates,
    precisionOf(...fits),
  );
}
