/** The parametric bootstrap. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Optimum } from '../../fit/optimum.js';
import { solveOptimum } from '../../fit/subject.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import type { Definition } from '../../model/prediction/derived.js';
import { untilDisposed } from '../../model/prediction/until-disposed.js';
import type { Data, FieldModel, Fields, HyperSpec, Model, Tensors } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import type { Watching } from '../../support/progress.js';
import { freshSeed } from '../../support/random.js';
import { listOf } from '../../support/words.js';
import { Stopper } from '../side-by-side.js';
import { Quantities } from './quantities.js';
import { Refitter } from './refitter.js';
import { Replicates } from './replicates.js';
import { summarise, type Bootstrap, type Origin, type Replicate } from './summary.js';

export interface BootstrapOptions<H extends HyperSpec = HyperSpec, Theta = Tensor> extends Watching {
  /** How many data sets to simulate and fit. 1,000 by default. */
  readonly draws?: number;
  readonly seed?: number;
  /** Of the intervals. 0.95 by default. */
  readonly level?: number;
  /** Further quantities to record, written as for `derive`. */
  readonly derive?: (theta: Theta, h: Tensors<H>, d: Record<string, Tensor>) => Record<string, Tensor>;
  /** Called as each refit ends that has not failed, which is not in the order of the data sets. */
  readonly onDraw?: (values: Record<string, number>, index: number) => void;
}

export const USUAL = { draws: 1000, level: 0.95 };

export const MOST_REFITS = 1_000_000;

const checkDraws = check.satisfying(
  'a whole number from 2 to 1,000,000',
  (draws) => Number.isInteger(draws) && Number(draws) >= 2 && Number(draws) <= MOST_REFITS,
);

export const BOOTSTRAP_CHECKS = { draws: checkDraws, seed: check.seed, ...check.WATCHING };

/** The fit's own doubts about bounds are what a bootstrap is often run for, but its intervals do not cure them. */
function notesOnOptimum({ notes = [], hasPrior }: Optimum, refitter: Refitter): Note[] {
  const has = (...codes: string[]): boolean => notes.some(({ code }) => codes.includes(code));
  const own = [
    noteOf(
      'bootstrap-method',
      'Each data set has new latent values and new observations, drawn at the estimate. ' +
        (refitter.shared.parts.problem.penalised.length > 0 ? 'The smooths keep their fitted curves. ' : '') +
        (refitter.takesOneStart
          ? 'Each refit takes one start, and more if that fails.'
          : 'Each refit is a whole search.') +
        (hasPrior ? " The priors are the fit's own." : ''),
    ),
  ];
  if (has('at-bound', 'no-finite-estimate', 'undetermined', 'ridge')) {
    const text =
      'Some estimates of the fit itself are at a bound, infinite or not determined. The data are simulated as if those ' +
      'were true, so their intervals may be far too short.';
    own.push(noteOf('bootstrap-from-bound', text));
  }
  return [...own, ...notes.filter(({ code }) => ['poor-approximation', 'several-maxima'].includes(code))];
}

function notesOnLatent(names: readonly string[]): Note[] {
  if (names.length === 0) return [];
  const text =
    `Each data set has new latent values, on which ${listOf(names, 8)} depend${names.length > 1 ? '' : 's'}. The spread ` +
    'is that among new groups or curves, and is not the error of the fitted ones.';
  return [noteOf('bootstrap-of-latent', text)];
}

export interface Job {
  readonly seed: number;
  readonly derive?: Definition;
  readonly signal?: AbortSignal;
  /** Hears what will be recorded, and returns the numbers of the replicates to run. */
  begin(origin: Origin): readonly number[];
  record(number: number, replicate: Replicate): void;
}

/** Runs some of a bootstrap's replicates, and keeps nothing. */
export async function runReplicates(parts: ModelParts, optimum: Optimum, job: Job): Promise<void> {
  const stopper = new Stopper(untilDisposed(parts, job.signal));
  const { signal } = stopper;
  const mode = await solveOptimum(parts, optimum, signal);
  const replicates = await Replicates.of(parts, mode, job.seed);
  let refitter: Refitter | undefined;
  let quantities: Quantities | undefined;
  try {
    const fitter = (refitter = await Refitter.of(parts, optimum, replicates.names, signal));
    const recorded = (quantities = new Quantities(fitter.shared.parts, job.derive));
    const fitted = fitter.asMember(parts, mode);
    const numbers = job.begin({
      names: recorded.names,
      estimates: await recorded.at(fitted),
      seed: job.seed,
      notes: [...notesOnOptimum(optimum, fitter), ...notesOnLatent(await recorded.readingLatent(fitted))],
    });
    const { width } = fitter.shared;
    await stopper.sideBySide(replicates.numbered(numbers, width), width, async ([number, data]) => {
      const { solution, failure, atBounds, undetermined, runningOff } = await fitter.refit(await data());
      const found = solution && (await recorded.at(solution));
      const values = found?.map((value, i) => runningOff?.get(recorded.names[i]) ?? value);
      job.record(number, { values, failure: failure?.text, atBounds, undetermined });
    });
  } finally {
    for (const each of [replicates, refitter, quantities]) each?.dispose();
  }
}

/** Simulates data sets at the estimate, fits each, and gives the spread of those fits. */
export function bootstrap<H extends HyperSpec, F extends Fields>(
  model: FieldModel<H, Data, F>,
  optimum: Optimum<H>,
  options?: BootstrapOptions<H, Tensors<F>>,
): Promise<Bootstrap>;
export function bootstrap<H extends HyperSpec>(
  model: Model<H>,
  optimum: Optimum<H>,
  options?: BootstrapOptions<H>,
): Promise<Bootstrap>;
export async function bootstrap(
  model: unknown,
  optimum: Optimum,
  options: BootstrapOptions<HyperSpec, never> = {},
): Promise<Bootstrap> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, {
    ...BOOTSTRAP_CHECKS,
    level: check.probability,
    derive: check.callable,
    onDraw: check.callable,
  });
  const {
    draws = USUAL.draws,
    level = USUAL.level,
    seed = freshSeed(),
    signal,
    onDraw,
    onProgress,
  } = options;
  const replicates = Array<Replicate>(draws);
  let origin: Origin | undefined;
  let completed = 0;
  await runReplicates(parts, optimum, {
    seed,
    signal,
    derive: options.derive as Definition | undefined,
    begin(found) {
      origin = found;
      return [...replicates.keys()];
    },
    record(number, replicate) {
      const { values } = (replicates[number] = replicate);
      const names = origin?.names ?? [];
      if (values) onDraw?.(Object.fromEntries(names.map((name, i) => [name, values[i]])), number);
      onProgress?.({ completed: ++completed, total: draws });
    },
  });
  return summarise(origin as Origin, replicates, level);
}
