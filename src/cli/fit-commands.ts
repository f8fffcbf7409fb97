/** The commands that fit a model. Each returns its exit code. */
import { join } from 'node:path';
import { formatTable, printable } from '../draws/table.js';
import { Fit } from '../fit/fit.js';
import { integrate, type IntegrateOptions } from '../fit/integrate.js';
import { optimize } from '../fit/optimize.js';
import { lengthsOf, type SampleOptions } from '../fit/sample.js';
import { assertHasFreeValues } from '../fit/starts.js';
import { advi, pathfinder, type AdviOptions } from '../fit/variational.js';
import { toCsv } from '../io/csv.js';
import { adaptationText, drawText, footerText, headerText, type Weighing } from '../io/stan-csv.js';
import { CompiledModel } from '../model/model.js';
import type { Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { formatAccount } from '../regression/account.js';
import { accountFor } from '../regression/explain.js';
import type { Watching } from '../support/progress.js';
import { freshSeed } from '../support/random.js';
import { columnsOf, runChains, type Job } from './chains.js';
import { factsOf, levelsOf, remarksOn, sourceOf } from './description.js';
import { asInput, EXIT, Failure } from './failure.js';
import { loadModel, type Loaded, type ModelFlags } from './load.js';
import { printRun, saveReport, saveSummary } from './present.js';
import { chainFileName, claimFolder, OPTIMUM_FILE, save } from './results-folder.js';
import { asFit, OPTIMUM_FORMAT, readRun } from './saved-run.js';
import { interruption, note, printResult, withProgressBar } from './terminal.js';
import { inCommand } from './wording.js';

export interface OutputFlags {
  readonly out: string;
  readonly force?: boolean;
  readonly json?: boolean;
  readonly seed?: number;
}

const EXIT_BY_STATUS = { complete: EXIT.success, failed: EXIT.failedFit, aborted: EXIT.interrupted };

async function loadForDraws(flags: ModelFlags): Promise<Loaded> {
  const loaded = await loadModel(flags, note);
  await asInput(() => assertHasFreeValues(new Unconstrained(CompiledModel.partsOf(loaded.model).hyper)));
  return loaded;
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
  const loaded = await loadForDraws(flags);
  const ownFile = chainId === undefined ? undefined : chainFileName(chainId);
  claimFolder(folder, flags.force, ownFile);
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
  const { hasFailed, notes } = await withProgressBar('Sampling', (onProgress) =>
    runChains(loaded, job, signal, onProgress),
  );

  const saved = readRun([join(folder, ownFile ?? '')]);
  // A run that was stopped has counted all its draws in its notes.
  const ofFiles = saved.warnings.filter((text) => !(signal.aborted && saved.shortfalls.includes(text)));
  const run = { ...saved, warnings: [...notes, ...ofFiles] };
  const status = signal.aborted ? 'aborted' : hasFailed ? 'failed' : 'complete';
  // Other jobs share the folder, and `summary` reports on them all.
  if (!ownFile)
    await saveSummary(folder, run, loaded, status === 'complete' ? asFit(run, loaded, folder) : undefined);
  printRun(run, status, flags.json, loaded);
  return EXIT_BY_STATUS[status];
}

/** The methods whose draws come all at once, and go into one file. */
const DIRECT_METHODS = {
  integrate: (model: Model, { ess, maxEvaluations, correct }: DirectFlags, common: DirectOptions) =>
    integrate(model, { ...common, ess, maxEvaluations, correct }),
  advi: (model: Model, { family }: DirectFlags, common: DirectOptions) => advi(model, { ...common, family }),
  pathfinder: (model: Model, { paths }: DirectFlags, common: DirectOptions) =>
    pathfinder(model, { ...common, paths }),
};

type DirectOptions = Watching & { readonly seed: number; readonly draws: number };

type DirectFlags = ModelFlags &
  OutputFlags &
  Pick<IntegrateOptions, 'ess' | 'maxEvaluations' | 'correct'> &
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
  claimFolder(folder, flags.force);
  const started = performance.now();
  const signal = interruption();
  const fit = await withProgressBar<Fit>('Fitting', (onProgress) =>
    DIRECT_METHODS[method](loaded.model, flags, { seed, draws, signal, onProgress }),
  );
  const columns = columnsOf(loaded);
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
      footerText(0, (performance.now() - started) / 1000),
  );
  const run = { ...readRun([folder]), summary: fit.summary(), warnings: fit.warnings };
  await saveSummary(folder, run, loaded, fit.status === 'complete' ? fit : undefined);
  printRun(run, fit.status, flags.json, loaded);
  return EXIT_BY_STATUS[fit.status];
}

export async function optimizeCommand(
  flags: ModelFlags & OutputFlags & { readonly starts?: number },
): Promise<number> {
  const { out: folder, starts, seed } = flags;
  const loaded = await loadModel(flags, note);
  claimFolder(folder, flags.force);
  const optimum = await withProgressBar('Optimising', (onProgress) =>
    optimize(loaded.model, { starts, seed, onProgress }),
  );
  const { hyper } = CompiledModel.partsOf(loaded.model);
  const [estimates, errors] = [optimum.hyper, optimum.standardErrors].map((values) =>
    hyper.flatten('optimum', values),
  );
  const account = accountFor(optimum);
  const integrated = account && loaded.formulas?.main.reml ? account.coefficients : [];
  const rows = [
    ...integrated.map(({ name, estimate, standardError }) => [name, estimate, standardError] as const),
    ...hyper.elementNames().map((name, i) => [name, estimates[i], errors[i]] as const),
  ];
  const brief = (value: number): string => (Number.isNaN(value) ? '-' : value.toPrecision(6));
  const table = [
    ['', 'estimate', 'std. error'],
    ...rows.map(([name, ...numbers]) => [name, ...numbers.map(brief)]),
  ];
  const message = optimum.message && inCommand(optimum.message);
  const warnings = message ? [message] : [];
  const result = {
    format: OPTIMUM_FORMAT,
    fingerprint: loaded.fingerprint,
    ...optimum,
    message,
    coefficients: account?.coefficients,
    backend: loaded.model.backend,
    levels: levelsOf(loaded),
  };
  const hasConverged = optimum.status === 'converged';
  const outcome = hasConverged
    ? `Log marginal: ${optimum.logMarginal.toFixed(6)}`
    : `The fit failed (${optimum.status}). These are the best values reached.`;

  save(join(folder, OPTIMUM_FILE), `${JSON.stringify(result, undefined, 2)}\n`);
  save(join(folder, 'summary.csv'), toCsv([['name', 'estimate', 'standardError'], ...rows]));
  const report = account
    ? { title: 'Estimates', ...account, facts: [...account.facts, sourceOf(loaded)] }
    : {
        title: 'Estimates of the hyperparameters',
        facts: [...factsOf(loaded), outcome],
        tables: [{ rows: table }],
        warnings,
      };
  await saveReport(join(folder, 'report.html'), report, loaded, hasConverged ? optimum : undefined);
  if (account)
    printResult(flags.json, result, formatAccount({ ...account, warnings: account.warnings.map(inCommand) }));
  else
    printResult(
      flags.json,
      result,
      [formatTable(table), ...remarksOn(loaded).map(printable), outcome].join('\n\n'),
      warnings,
    );
  return hasConverged ? EXIT.success : EXIT.failedFit;
}
