/** One model, fitted to many outcomes. */
import { faultIn } from '../../kernels/device.js';
import { trace } from '../autodiff/tape.js';
import { optimize, OPTIMIZE_CHECKS, type OptimizeOptions } from '../fit/optimize.js';
import type { Optimum } from '../fit/optimum.js';
import { noCovariance } from '../fit/uncertainty.js';
import { LogPrior } from '../model/compiled/log-prior.js';
import { assemble, dispose, type ModelParts } from '../model/compiled/parts.js';
import { groupedFor } from '../model/compiled/quadrature.js';
import type { Definition } from '../model/compiled/varying.js';
import { CompiledModel } from '../model/model.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import type { Hyperparameters } from '../model/spec/hyperparameters.js';
import type { HyperSpec, Model, Prior } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { causeOf, noteOf, withMessage } from '../support/notes/note.js';
import { pause } from '../support/progress.js';
import { turns } from '../support/turns.js';
import { withNote, type Kind, type Remade, type Replacements } from './outcomes/kind.js';
import { kindOf, readOutcomes } from './outcomes/outcomes.js';
import { SharedModel, type Join } from './shared-model.js';
import { Stopper } from './side-by-side.js';

export interface OptimizeEachOptions<H extends HyperSpec = HyperSpec> extends OptimizeOptions<H> {
  /** Called as each fit ends, which is not in the order of the outcomes. */
  readonly onFit?: (optimum: Optimum<H>, index: number) => void;
}

/** The result for an outcome with which no model can be made. */
function refused({ hyper, penalty }: ModelParts, error: unknown): Optimum {
  const cause = causeOf(error);
  const unknown = (): Optimum['hyper'] =>
    hyper.unflatten(new Float64Array(hyper.size).fill(NaN)) as Optimum['hyper'];
  return {
    status: 'no-valid-start',
    hyper: unknown(),
    logMarginal: NaN,
    standardErrors: unknown(),
    covariance: noCovariance(),
    maxima: [],
    parameters: NaN,
    aic: NaN,
    hasPrior: !penalty.isFlat,
    outcomes: { count: 0, ordered: '', unordered: '', isCertain: false },
    iterations: 0,
    ...withMessage([noteOf('outcome-refused', `This outcome was not fitted. ${cause}`)]),
  };
}

/** Those that `optimize` counts. */
const priorsOf = ({ list }: Hyperparameters): (Prior | undefined)[] =>
  list.map(({ prior, isPriorForSampling }) => (isPriorForSampling ? undefined : prior));

const optimumOf = (parts: ModelParts, options: OptimizeOptions): Promise<Optimum> =>
  optimize(new CompiledModel(parts) as unknown as Model, options);

async function fitShared(
  shared: ModelParts,
  join: Join,
  own: Remade,
  options: OptimizeOptions,
): Promise<Optimum> {
  const { spec, data, hyper, outcomes, varying } = own;
  const usual = priorsOf(shared.hyper);
  const hasOwnPriors = priorsOf(hyper).some((prior, i) => prior !== usual[i]);
  const penalty = hasOwnPriors
    ? trace(() => new LogPrior(spec, hyper, shared.options, 'maximum'))
    : undefined;
  try {
    const parts = join(varying as Float64Array, {
      spec,
      data,
      hyper,
      outcomes,
      penalty: penalty ?? shared.penalty,
    });
    return await optimumOf(parts, options);
  } finally {
    penalty?.dispose();
  }
}

async function fitAlone(model: ModelParts, own: Remade, options: OptimizeOptions): Promise<Optimum> {
  const { spec, data, hyper, varying, standsAlone } = own;
  options.signal?.throwIfAborted();
  if (!standsAlone) return refused(model, new Error(`It has missing values, and ${NEEDS_VALUES}.`));
  const reason = typeof varying === 'string' ? varying : NEEDS_VALUES;
  const note = noteOf(
    'fitted-alone',
    `This outcome had a model compiled for it alone, which is slower, as ${reason}.`,
  );
  let parts: ModelParts;
  try {
    parts = await assemble(withNote(spec, note), data, hyper, model.options);
  } catch (error) {
    if (faultIn(error)) throw error;
    return refused(model, error);
  }
  return optimumOf(parts, options).finally(() => dispose(parts));
}

/** An outcome, which is read only when its turn comes, and what to do with its fit. */
export interface Task {
  /** It may throw, which fails this fit alone. */
  replacements(): Replacements;
  /** There is no `definition` if no model could be made. */
  done(optimum: Optimum, definition?: Definition): void;
}

const NEEDS_VALUES = 'the model cannot be compiled without its values';

/** Undefined for a model that needs the values themselves, as one does that indexes by them. */
const sharedIfPossible = (
  kind: Kind,
  model: ModelParts,
  signal: AbortSignal,
): Promise<SharedModel | undefined> =>
  SharedModel.of(kind.varying, model, signal).catch((error: unknown) => {
    if (faultIn(error)) throw error;
    return undefined;
  });

/** Fits each task's outcome, and keeps nothing. `names` say what each replaces. */
export async function fitEach(
  model: ModelParts,
  names: readonly string[],
  tasks: Iterable<Task>,
  given: Omit<OptimizeOptions, 'onProgress'>,
): Promise<void> {
  const stopper = new Stopper(untilDisposed(model, given.signal));
  const { signal } = stopper;
  const options = { ...given, signal };
  signal.throwIfAborted();
  if (options.quadrature !== undefined) groupedFor(model, options.quadrature);
  const kind = await kindOf(model, names);
  const shared = await sharedIfPossible(kind, model, signal);
  // Those that are fitted alone take turns, so that one such model is held at a time.
  const inTurn = turns();

  /** An outcome that the shared model cannot stand for is returned, so that the others do not wait for it. */
  async function fitUnlessAlone(task: Task, join?: Join): Promise<Remade | undefined> {
    await pause();
    let own: Remade;
    try {
      own = await kind.remake(task.replacements());
    } catch (error) {
      return void task.done(refused(model, error));
    }
    if (!shared || !join || typeof own.varying === 'string') return own;
    const optimum = await fitShared(shared.parts, join, own, options);
    // A step that was stopped may have left a note in place of an error.
    signal.throwIfAborted();
    task.done(optimum, own);
    return undefined;
  }

  async function fit(task: Task): Promise<void> {
    const own = await (shared ? shared.use((join) => fitUnlessAlone(task, join)) : fitUnlessAlone(task));
    if (own) task.done(await inTurn(() => fitAlone(model, own, options)), own);
  }

  try {
    await stopper.sideBySide(tasks, shared?.width ?? 1, fit);
  } finally {
    shared?.dispose();
  }
}

/**
 * What `optimize` gives on the model with each outcome in turn. A key of `outcomes` names a column of a formula's outcome,
 * or an entry of a spec's `data`, and holds the values that take its place.
 */
export async function optimizeEach<H extends HyperSpec>(
  model: Model<H>,
  outcomes: Readonly<Record<string, ArrayLike<ArrayLike<unknown> | number>>>,
  options: OptimizeEachOptions<H> = {},
): Promise<Optimum<H>[]> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, { ...OPTIMIZE_CHECKS, onFit: check.callable });
  const { onFit, onProgress, ...search } = options as OptimizeEachOptions;
  const list = readOutcomes(parts, outcomes);
  const fits = Array<Optimum>(list.count);
  let completed = 0;
  const tasks = Array.from({ length: list.count }, (_, index): Task => ({
    replacements: () => list.at(index),
    done(optimum) {
      fits[index] = optimum;
      onFit?.(optimum, index);
      onProgress?.({ completed: ++completed, total: list.count });
    },
  }));
  await fitEach(parts, list.names, tasks, search);
  return fits as Optimum<H>[];
}
