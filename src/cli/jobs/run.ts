/** What the commands that make many fits share: their shards, their progress and their ending. */
import { unlessAborted } from '../../support/progress.js';
import { EXIT } from '../failure.js';
import type { OutputFlags } from '../fit-commands.js';
import type { Claim } from '../results-folder.js';
import { interruption, note, printResult, withProgressBar } from '../terminal.js';
import { JournalWriter, merged, numbersOf, resumed, WHOLE, type Identity, type Shard } from './journal.js';
import { printResults, resultsOf, saveResults } from './results.js';

export interface JobFlags extends OutputFlags, Claim {
  readonly shard?: Shard;
}

export interface Run<Details, Result> {
  readonly signal: AbortSignal;
  /** The fits that an earlier run made, and the numbers of those that are still to be made. */
  readonly earlier: ReadonlyMap<number, Result>;
  readonly numbers: readonly number[];
  /** Must be called first. Returns the way to record each fit. */
  begin(details: Details): (fit: number, result: Result) => void;
}

/** Runs one shard of a job, or the whole of it, and returns the exit code. */
export async function runJob<Details, Result>(
  job: Identity,
  flags: JobFlags,
  work: (run: Run<Details, Result>) => Promise<void>,
): Promise<number> {
  const { out: folder, shard = WHOLE, json } = flags;
  const earlier = resumed<Result>(folder, job, shard, flags);
  const own = numbersOf(shard, job.total);
  const signal = interruption();
  let writer: JournalWriter<Details, Result> | undefined;
  await withProgressBar('Fitting', (onProgress) => {
    function begin(details: Details): (fit: number, result: Result) => void {
      const opened = (writer = new JournalWriter(folder, { job, shard, details }, earlier));
      return (fit, result) => {
        opened.add(fit, result);
        onProgress({ completed: opened.journal.results.size, total: own.length });
      };
    }
    const numbers = own.filter((fit) => !earlier.has(fit));
    return unlessAborted(signal, () => work({ signal, earlier, numbers, begin }));
  }).finally(() => writer?.close());

  const made = writer?.journal.results.size ?? earlier.size;
  if (!writer || made < own.length) {
    note(
      `Stopped after ${made} of ${own.length} fits. Run the same command again, without --force, and it goes on.`,
    );
    if (json) printResult(json, { status: 'aborted', fits: made }, '');
    return EXIT.interrupted;
  }
  if (shard.count > 1) {
    const text = `Shard ${shard.number}/${shard.count} has made its ${made} fits. When all have ended, run: tfjs-laplace summary ${folder} --out ${folder}`;
    printResult(json, { status: 'complete', shard, fits: made }, text);
    return EXIT.success;
  }
  const results = resultsOf(merged([writer.journal]));
  await saveResults(folder, results);
  return printResults(results, json);
}
