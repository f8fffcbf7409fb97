/** Runs chains into their files, on this thread or spread over workers. */
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Fit } from '../fit/fit.js';
import { sample, type SampleOptions } from '../fit/sample.js';
import { drawText, footerText, headerText } from '../io/stan-csv.js';
import { CompiledModel } from '../model/model.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { subscripts } from '../support/arrays.js';
import type { Progress } from '../support/progress.js';
import { sum } from '../support/statistics.js';
import { EXIT, Failure } from './failure.js';
import type { Loaded, ModelFlags } from './load.js';
import { chainFileName, GrowingFile } from './results-folder.js';

export type Job = { readonly folder: string } & Required<
  Pick<SampleOptions, 'chains' | 'firstChain' | 'seed' | 'warmup' | 'draws' | 'maxDepth' | 'marginalize'>
> &
  Pick<SampleOptions, 'targetAcceptance' | 'metric'> & { readonly init?: 'pathfinder' };

/** What the files do not show. */
export interface Outcome {
  readonly hasFailed: boolean;
  readonly notes: readonly string[];
}

export type WorkerInput = { readonly flags: ModelFlags; readonly job: Job };

export type WorkerMessage =
  { completed: number } | { outcome: Outcome } | { failure: string; exitCode: number };

export const namesOf = ({ model }: Loaded): string[] =>
  new Unconstrained(CompiledModel.partsOf(model).hyper).elements.map(({ name }) => name);

/** A chain file's columns, which hold every element of an array if any of them varies. */
export function columnsOf({ model }: Loaded) {
  const elements = CompiledModel.partsOf(model).hyper.list.flatMap(({ name, shape, fixed, isFixed }) =>
    isFixed ? [] : Array.from(fixed, (value, i) => ({ name: name + subscripts(i, shape), value })),
  );
  const constants = elements.filter(({ value }) => !Number.isNaN(value)).map(({ name }) => name);
  return {
    header: { names: elements.map(({ name }) => name), ...(constants.length > 0 && { constants }) },
    rowOf: (valueOf: (name: string) => number): number[] =>
      elements.map(({ name, value }) => (Number.isNaN(value) ? valueOf(name) : value)),
  };
}

export async function runHere(
  loaded: Loaded,
  { folder, ...options }: Job,
  signal: AbortSignal,
  onProgress: (progress: Progress) => void,
): Promise<Outcome> {
  const { chains, firstChain, seed, warmup, draws, maxDepth, marginalize } = options;
  const { header, rowOf } = columnsOf(loaded);
  const files: GrowingFile[] = [];
  try {
    for (let chain = firstChain; chain < firstChain + chains; chain++) {
      const file = new GrowingFile(join(folder, chainFileName(chain)));
      files.push(file);
      file.append(
        headerText({
          method: marginalize ? 'nuts' : 'joint',
          chain,
          seed,
          warmup,
          draws,
          maxDepth,
          ...header,
          fingerprint: loaded.fingerprint,
        }),
      );
    }
    const started = performance.now();
    const warmedUp: number[] = [];
    const onDraw: SampleOptions['onDraw'] = ({ chain, values, sampler }) => {
      warmedUp[chain] ??= performance.now();
      files[chain].append(
        drawText(
          rowOf((name) => values[name]),
          sampler,
        ),
      );
    };
    const fit = await sample(loaded.model, { ...options, signal, onProgress, onDraw });
    warmedUp.forEach((time, chain) =>
      files[chain].append(footerText((time - started) / 1000, (performance.now() - time) / 1000)),
    );
    const notes = Fit.contentsOf(fit)?.notes ?? [];
    return { hasFailed: fit.status === 'failed', notes };
  } finally {
    for (const file of files) file.close();
  }
}

function runInWorker(
  input: WorkerInput,
  signal: AbortSignal,
  onCompleted: (completed: number) => void,
): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: input });
    const stop = (): void => worker.postMessage('stop');
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    worker.on('message', (message: WorkerMessage) => {
      if ('completed' in message) onCompleted(message.completed);
      else if ('outcome' in message) resolve(message.outcome);
      else reject(new Failure(message.failure, message.exitCode));
    });
    worker.on('error', reject);
    worker.on('exit', (code) =>
      reject(new Failure(`A worker thread ended early, with code ${code}.`, EXIT.failedFit)),
    );
  });
}

/** The other backends use the whole machine from one thread. */
export async function runChains(
  loaded: Loaded,
  job: Job,
  threads: number | undefined,
  signal: AbortSignal,
  onProgress: (progress: Progress) => void,
): Promise<Outcome> {
  const count =
    loaded.model.backend === 'float64' ? Math.min(job.chains, threads ?? availableParallelism()) : 1;
  if (count === 1) return runHere(loaded, job, signal, onProgress);
  const failing = new AbortController();
  const completed = Array<number>(count).fill(0);
  const settled = await Promise.allSettled(
    completed.map(async (_, i) => {
      const [first, end] = [i, i + 1].map((edge) => Math.floor((edge * job.chains) / count));
      const input = {
        flags: loaded.flags,
        job: { ...job, firstChain: job.firstChain + first, chains: end - first },
      };
      return runInWorker(input, AbortSignal.any([signal, failing.signal]), (own) => {
        completed[i] = own;
        onProgress({ completed: sum(completed), total: job.chains * (job.warmup + job.draws) });
      }).catch((error: unknown) => {
        failing.abort();
        throw error;
      });
    }),
  );
  const outcomes = settled.map((result) => {
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  });
  return {
    hasFailed: outcomes.some(({ hasFailed }) => hasFailed),
    notes: [...new Set(outcomes.flatMap(({ notes }) => notes))],
  };
}
