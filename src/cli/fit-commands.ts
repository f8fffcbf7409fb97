/** The commands that fit a model. Each returns its exit code. */
import { join } from 'node:path';
import { Fit } from '../fit/fit.js';
import { integrate, type IntegrateOptions } from '../fit/integrate.js';
import { optimize, type OptimizeOptions } from '../fit/optimize.js';
import { lengthsOf, type SampleOptions } from '../fit/sample.js';
import { assertHasFreeValues } from '../fit/starts.js';
import { advi, pathfinder, type AdviOptions } from '../fit/variational.js';
import { adaptationText, drawText, footerText, headerText, type Weighing } from '../io/stan-csv.js';
import { CompiledModel } from '../model/model.js';
import type { Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { tabulated } from '../report/contents.js';
import type { Estimate } from '../report/estimate.js';
import { choicesOf } from '../report/words.js';
import { saveFit } from '../saving/save.js';
import { Notes } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { freshSeed } from '../support/random.js';
import { columnsOf, notesToSave, runChains, type Job } from './chains.js';
import { asInput, EXIT, Failure } from './failure.js';
import { checkQuadrature, loadModel, type Loaded, type ModelFlags } from './load.js';
import { optimumRecord, printOptimum, printRun, saveEstimates, saveSummary } from './present.js';
import { toRecord } from './recorded.js';
import { chainFileName, claimFolder, FIT_FILE, OPTIMUM_FILE, save } from './results-folder.js';
import { asFit, readRun } from './saved-run.js';
import { interruption, note, withProgressBar } from './terminal.js';

export interface OutputFlags {
  readonly out: string;
  readonly force?: boolean;
  readonly json?: boolean;
  readonly seed?: number;
  readonly saveFit?: boolean;
}

const EXIT_BY_STATUS = { complete: EXIT.success, failed: EXIT.failedFit, aborted: EXIT.interrupted };

async function loadForDraws(flags: ModelFlags): Promise<Loaded> {
  const loaded = await loadModel(flags, note);
  await asInput(() => assertHasFreeValues(new Unconstrained(CompiledModel.partsOf(loaded.model).hyper)));
  return loaded;
}

async function keepFit(flags: OutputFlags, { model }: Loaded, subject: Estimate): Promise<void> {
  if (flags.saveFit) save(join(flags.out, FIT_FILE), await saveFit(model, subject));
}

type SampleFlags = ModelFlags &
  OutputFlags &
  Omit<Job, 'seed' | 'warmup' | 'draws'> &
  Pick<SampleOptions, 'warmup' | 'draws'> & { readonly chainId?: number };

export async function sampleCommand(flags: SampleFlags): Promise<number> {
  const { out: folder, chainId, seed = freshSeed() } = flags;
  if (chainId !== undefined && flags.seed === undefined)
    throw new Failure('--chain-id needs the --seed that all the chains share.', EXIT.badInput);
  if (chainId !== undefined && flags.adapt === 'pooled')
    throw new Failure(
      'Pooled chains run together, so --adapt pooled cannot go with --chain-id.',
      EXIT.badInput,
    );
  if (chainId !== undefined && flags.saveFit)
    throw new Failure('--chain-id runs a part of a fit, so it cannot go with --save-fit.', EXIT.badInput);
  const loaded = await loadForDraws(flags);
  const ownFile = chainId === undefined ? undefined : chainFileName(chainId);
  claimFolder(folder, flags, ownFile);
  const signal = interruption();
  const job = {
    folder,
    chains: ownFile ? 1 : flags.chains,
    firstChain: chainId ?? 1,
    seed,
    ...lengthsOf(flags),
    adapt: flags.adapt,
    maxDepth: flags.maxDepth,
    marginalize: flags.marginalize,
    targetAcceptance: flags.targetAcceptance,
    metric: flags.metric,
    init: flags.init,
  };
  const fit = await withProgressBar('Sampling', (onProgress) => runChains(loaded, job, signal, onProgress));

  const saved = readRun([join(folder, ownFile ?? '')]);
  // A run that was stopped has counted all its draws in its notes.
  const ofFiles = saved.notes.filter(({ code }) => !(signal.aborted && code === 'short-chain'));
  const summary = { ...Fit.contentsOf(fit)?.integrated, ...saved.summary };
  const run = { ...saved, summary, notes: [...new Notes([...notesToSave(loaded, fit), ...ofFiles])] };
  const status = signal.aborted ? 'aborted' : fit.status === 'failed' ? 'failed' : 'complete';
  // Other jobs share the folder, and `summary` reports on them all.
  if (!ownFile)
    await saveSummary(folder, run, loaded, status === 'complete' ? asFit(run, loaded, folder) : undefined);
  if (status === 'complete') await keepFit(flags, loaded, fit);
  printRun(run, status, flags.json, loaded);
  return EXIT_BY_STATUS[status];
}

/** The methods whose draws come all at once, and go into one file. */
const DIRECT_METHODS = {
  integrate: (
    model: Model,
    { ess, maxEvaluations, correct, quadrature }: DirectFlags,
    common: DirectOptions,
  ) => integrate(model, { ...common, ess, maxEvaluations, correct, quadrature }),
  advi: (model: Model, { family }: DirectFlags, common: DirectOptions) => advi(model, { ...common, family }),
  pathfinder: (model: Model, { paths }: DirectFlags, common: DirectOptions) =>
    pathfinder(model, { ...common, paths }),
};

type DirectOptions = Watching & { readonly seed: number; readonly draws: number };

type DirectFlags = ModelFlags &
  OutputFlags &
  Pick<IntegrateOptions, 'ess' | 'maxEvaluations' | 'correct' | 'quadrature'> &
  Pick<AdviOptions, 'family'> & { readonly draws: number; readonly paths?: number };

function weighingOf(fit: Fit): Weighing | undefined {
  const { status, approximation, logEvidence, solverFailures, warnings } = fit;
  const { isCorrected = false, remarks = [] } = Fit.contentsOf(fit) ?? {};
  if (!approximation || !logEvidence) return undefined;
  return {
    status,
    summary: fit.summary(),
    approximation,
    logEvidence,
    solverFailures,
    isCorrected,
    remarks,
    warnings,
  };
}

export async function directCommand(
  method: keyof typeof DIRECT_METHODS,
  flags: DirectFlags,
): Promise<number> {
  const { out: folder, seed = freshSeed(), draws } = flags;
  const loaded = await loadForDraws(flags);
  await checkQuadrature(loaded, flags);
  claimFolder(folder, flags);
  const started = performance.now();
  const signal = interruption();
  const fit = await withProgressBar<Fit>('Fitting', (onProgress) =>
    DIRECT_METHODS[method](loaded.model, flags, { seed, draws, signal, onProgress }),
  );
  const columns = columnsOf(loaded);
  const notes = notesToSave(loaded, fit);
  const header = headerText(
    {
      method,
      chain: 1,
      seed,
      warmup: 0,
      draws,
      maxDepth: 0,
      ...columns.header,
      fingerprint: loaded.fingerprint,
      facts: choicesOf(loaded, 'posterior'),
      flags: toRecord(loaded.flags, folder),
      weighing: weighingOf(fit),
    },
    columns.labels,
  );
  const rows = Object.values(fit.draws)[0][0].map((_, i) =>
    drawText(columns.rowOf((name) => fit.draws[name][0][i])),
  );
  save(
    join(folder, chainFileName(1)),
    header +
      adaptationText(columns.header.names.length) +
      rows.join('') +
      footerText(0, (performance.now() - started) / 1000, notes),
  );
  const run = { ...readRun([folder]), summary: tabulated(fit), notes };
  await saveSummary(folder, run, loaded, fit.status === 'complete' ? fit : undefined);
  if (fit.status === 'complete') await keepFit(flags, loaded, fit);
  printRun(run, fit.status, flags.json, loaded);
  return EXIT_BY_STATUS[fit.status];
}

export async function optimizeCommand(
  flags: ModelFlags &
    OutputFlags &
    Pick<OptimizeOptions, 'log' | 'quadrature'> & { readonly starts?: number },
): Promise<number> {
  const { out: folder, starts, seed, log, quadrature } = flags;
  const loaded = await loadModel(flags, note);
  await checkQuadrature(loaded, flags);
  claimFolder(folder, flags);
  const optimum = await withProgressBar('Optimising', (onProgress) =>
    optimize(loaded.model, { starts, seed, log, quadrature, onProgress }),
  );
  const record = { ...optimumRecord(loaded, optimum), flags: toRecord(loaded.flags, folder) };
  save(join(folder, OPTIMUM_FILE), `${JSON.stringify(record, undefined, 2)}\n`);
  await saveEstimates(folder, loaded, optimum);
  const hasConverged = optimum.status === 'converged';
  if (hasConverged) await keepFit(flags, loaded, optimum);
  printOptimum(loaded, optimum, flags.json);
  return hasConverged ? EXIT.success : EXIT.failedFit;
}
