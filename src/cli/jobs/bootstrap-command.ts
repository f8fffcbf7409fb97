/** `bootstrap`: intervals for a saved optimum, or a test of it against another. */
import { createHash } from 'node:crypto';
import { Fit } from '../../fit/fit.js';
import { CompiledModel } from '../../model/model.js';
import { runReplicates, type Job } from '../../refits/bootstrap/bootstrap.js';
import { checkComparable, precisionOf, runComparison, type Fitted } from '../../refits/bootstrap/compare.js';
import { checkSimulable } from '../../refits/bootstrap/replicates.js';
import type { Replicate } from '../../refits/bootstrap/summary.js';
import { reportedFactsOf } from '../../report/words.js';
import { Notes } from '../../support/notes/note.js';
import { freshSeed } from '../../support/random.js';
import { asInput, EXIT, Failure } from '../failure.js';
import { loadModel, type Loaded, type ModelFlags } from '../load.js';
import { withRecorded } from '../recorded.js';
import { readEstimate } from '../saved-run.js';
import { note } from '../terminal.js';
import { earlierSeed } from './journal.js';
import type { BootstrapDetails } from './results.js';
import { runJob, type JobFlags } from './run.js';

type BootstrapFlags = ModelFlags &
  JobFlags & { readonly from: string; readonly draws: number; readonly level: number };

type Saved = Fitted & { readonly loaded: Loaded; readonly from: string };

async function open(typed: ModelFlags, from: string): Promise<Saved> {
  const loaded = await loadModel(withRecorded(typed, from, note), note);
  return asInput(async () => {
    const estimate = await readEstimate(from, loaded);
    if (estimate instanceof Fit)
      throw new Error(
        `${from} holds a posterior, which has its own intervals. The bootstrap needs the results of optimize.`,
      );
    checkSimulable(CompiledModel.partsOf(loaded.model));
    return { loaded, from, model: loaded.model, optimum: estimate };
  });
}

function fingerprintOf(fits: readonly Saved[]): string {
  const text = JSON.stringify(fits.map(({ loaded, optimum }) => [loaded.fingerprint, optimum.hyper]));
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

function detailsOf(first: Saved, second?: Saved): Pick<BootstrapDetails, 'facts' | 'comparison'> {
  if (!second) return { facts: reportedFactsOf(first.loaded, 'optimum') };
  const early = [first, second].find(({ optimum }) => !Number.isInteger(optimum.parameters));
  if (early)
    throw new Error(`${early.from} is from a release that did not count its parameters. Fit it again.`);
  const { statistic, degreesOfFreedom, pValue, aicDifference } = checkComparable(
    first.optimum,
    second.optimum,
  );
  return {
    facts: [first, second].flatMap(({ from, loaded }) => [
      `The model in ${from}:`,
      ...reportedFactsOf(loaded, 'optimum'),
    ]),
    comparison: { statistic, degreesOfFreedom, pValue, aicDifference, precision: precisionOf(first, second) },
  };
}

export async function bootstrapCommand(flags: BootstrapFlags): Promise<number> {
  const { from, against, draws, level, shard, data, backend, threads, blas, edited } = flags;
  if (shard && shard.count > 1 && flags.seed === undefined)
    throw new Failure('--shard needs the --seed that all the shards share.', EXIT.badInput);
  const first = await open(flags, from);
  const second =
    against === undefined ? undefined : await open({ data, backend, threads, blas, edited }, against);
  const fits = second ? [first, second] : [first];
  const details = await asInput(() => detailsOf(first, second));
  const seed = flags.seed ?? (await asInput(() => earlierSeed(flags.out, flags))) ?? freshSeed();
  const identity = {
    kind: second ? 'comparison' : 'bootstrap',
    fingerprint: fingerprintOf(fits),
    total: draws,
    seed,
  } as const;
  return runJob<BootstrapDetails, Replicate>(identity, { ...first.loaded.flags, ...flags }, async (run) => {
    let record: Job['record'] | undefined;
    const job: Job = {
      seed,
      signal: run.signal,
      begin(origin) {
        const notes = [...new Notes([...fits.flatMap(({ loaded }) => loaded.notes), ...origin.notes])];
        record = run.begin({ ...details, level, origin: { ...origin, notes } });
        return run.numbers;
      },
      record: (number, replicate) => record?.(number, replicate),
    };
    await (second
      ? runComparison(first, second, job)
      : runReplicates(CompiledModel.partsOf(first.model), first.optimum, job));
  });
}
