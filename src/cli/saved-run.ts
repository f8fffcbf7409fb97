/** Results read back from their files. */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { summarise, type Summary } from '../draws/convergence.js';
import { remarkOnSuperchains } from '../draws/table.js';
import { samplerNotes } from '../draws/warnings.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { isSameLogMarginal } from '../fit/subject.js';
import { readChain, type ChainFile, type Weighing } from '../io/stan-csv.js';
import { CompiledModel } from '../model/model.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import type { Estimate } from '../report/estimate.js';
import { DataError } from '../support/lazy.js';
import { errorQuoting, labelled, noteOf, Notes, type Note } from '../support/notes/note.js';
import { namesOf } from './chains.js';
import type { Loaded } from './load.js';
import { isChainFile, OPTIMUM_FILE } from './results-folder.js';
import { note } from './terminal.js';

export const OPTIMUM_FORMAT = 1;

export interface SavedRun {
  readonly chains: readonly ChainFile[];
  readonly draws: Record<string, number[][]>;
  readonly summary: Record<string, Summary>;
  readonly notes: readonly Note[];
  /** What to say under the table. */
  readonly remarks: readonly string[];
  /** Set if the run is one file from `integrate`. */
  readonly weighing?: Weighing;
  /** Set if R-hat is the nested one. */
  readonly superchains?: number;
}

const isFromNuts = ({ method }: ChainFile): boolean => method === 'nuts' || method === 'joint';

/** Each path is a chain's file or a folder of them. */
export function readRun(paths: readonly string[]): SavedRun {
  const files = paths.flatMap((path) => {
    if (!existsSync(path)) throw new DataError(`Cannot read ${path}: there is no such file or folder.`);
    return statSync(path).isDirectory()
      ? readdirSync(path)
          .filter(isChainFile)
          .map((name) => join(path, name))
      : [path];
  });
  if (files.length === 0) throw new DataError(`There is no chain-1.csv or the like in ${paths.join(', ')}.`);
  const read = files
    .map((file) => ({ file, ...readChain(readFileSync(file, 'utf8'), file) }))
    .sort((a, b) => a.chain - b.chain);
  const [first] = read;
  const kindOf = ({ fingerprint, method, names }: ChainFile): string =>
    JSON.stringify([fingerprint, method, names]);
  const stranger = read.find((chain) => kindOf(chain) !== kindOf(first));
  if (stranger)
    throw new DataError(`${stranger.file} and ${first.file} come from different models, data or methods.`);
  const twin = read.find((chain, i) =>
    read.slice(0, i).some((other) => other.chain === chain.chain && other.seed === chain.seed),
  );
  if (twin)
    throw new DataError(
      `${twin.file} repeats chain ${twin.chain} of seed ${twin.seed}, which would count its draws twice.`,
    );

  const draws = Object.fromEntries(
    first.names.map((name, column) => [name, read.map(({ values }) => values.map((row) => row[column]))]),
  );
  const isMarkov = isFromNuts(first);
  const isOneRun = read.every(
    ({ chain, seed, superchains }, i) =>
      chain === first.chain + i && seed === first.seed && superchains === first.superchains,
  );
  const superchains = isOneRun && read.length >= (first.superchains ?? 0) ? first.superchains : undefined;
  const partial = read.filter(({ isPartial }) => isPartial);
  const weighing = read.length === 1 ? first.weighing : undefined;
  const unknown = isMarkov ? {} : { mcse: NaN, essBulk: NaN, essTail: NaN, rhat: NaN };
  const summary = Object.fromEntries(
    Object.entries(draws).map(([name, chains]) => [
      name,
      weighing?.summary[name] ?? { ...summarise(chains, superchains), ...unknown },
    ]),
  );
  const transitions = isMarkov ? read.flatMap(({ sampler }) => sampler) : [];
  const shortfalls = partial.map(({ file, values, draws: planned }) =>
    noteOf('short-chain', `${file} has ${values.length} of its ${planned} draws.`),
  );
  const notes = [
    ...new Notes(read.flatMap((chain) => chain.notes)),
    ...shortfalls,
    ...samplerNotes(summary, transitions, first.maxDepth, superchains),
  ];
  const remarks = weighing?.remarks ?? remarkOnSuperchains(read.length, superchains);
  return { chains: read, draws, summary, notes, remarks, weighing, superchains };
}

/** The worst of the files' own. */
export function statusOf({ chains }: SavedRun): Fit['status'] {
  if (
    chains.every(({ values }) => values.length === 0) ||
    chains.some(({ weighing }) => weighing?.status === 'failed')
  )
    return 'failed';
  return chains.some(({ isPartial, weighing }) => isPartial || weighing?.status === 'aborted')
    ? 'aborted'
    : 'complete';
}

function checkSameModel(fingerprint: string, loaded: Loaded, source: string): void {
  if (![loaded.fingerprint, loaded.undatedFingerprint].includes(fingerprint) && !loaded.flags.edited)
    throw new DataError(
      `${source} came from another model or other data than the ones given here. If an edit left the posterior as it was, pass --edited.`,
    );
}

/** A file that does not say what was fitted is from a release that knew no calendar of days, and no periods. */
function doubtsAboutSteps({ facts }: ChainFile, { model }: Loaded, source: string): Note[] {
  if (facts) return [];
  return model.description.terms.flatMap(({ text, series }) => {
    if (series?.step.unit === undefined) return [];
    const finding = `${source} does not say which step ${text} had, and an earlier release may have read its times otherwise. To be sure, fit it again.`;
    return noteOf('step-unknown', finding);
  });
}

/** The draws as a fit of the model. θ is not saved, so it comes from the Laplace approximation at each draw. */
export function asFit(run: SavedRun, loaded: Loaded, source: string): Fit {
  const [{ fingerprint, seed }] = run.chains;
  checkSameModel(fingerprint, loaded, source);
  const failed = run.chains.find(({ weighing }) => weighing?.status === 'failed');
  if (failed) throw errorQuoting(`${source} holds a fit that failed.`, failed.notes);
  for (const doubt of doubtsAboutSteps(run.chains[0], loaded, source)) note(labelled(doubt));
  const parts = CompiledModel.partsOf(loaded.model);
  const space = new Unconstrained(parts.hyper);
  if (namesOf(loaded).join() !== run.chains[0].names.join())
    throw new DataError(`${source} has other hyperparameters than the model.`);
  const chains = run.chains.map(({ values }) => values.map((row) => ({ hyper: space.withFixed(row) })));
  const sampler = run.chains.map((chain) => chain.sampler);
  return new Fit({
    parts,
    space,
    method: 'nuts',
    status: 'complete',
    seed,
    chains,
    sampler,
    solverFailures: 0,
    isCorrected: run.weighing?.isCorrected,
    notes: run.notes,
  });
}

/** JSON has null for NaN. */
const withNaN = (_: string, value: unknown): unknown => value ?? NaN;

/** As the file has it, which may be from an early release. */
export function readOptimum(file: string): Optimum & { readonly fingerprint: string } {
  const saved = JSON.parse(readFileSync(file, 'utf8'), withNaN) as Optimum & {
    format: number;
    fingerprint: string;
  };
  if (saved.format !== OPTIMUM_FORMAT)
    throw new DataError(`${file} has format ${saved.format}, which needs a later tfjs-laplace.`);
  if (saved.status !== 'converged') throw new DataError(`${file} holds a fit that failed (${saved.status}).`);
  return saved;
}

/** What `optimize`, or else one of the other methods, left in a folder. */
export async function readEstimate(folder: string, loaded: Loaded): Promise<Estimate> {
  const file = join(folder, OPTIMUM_FILE);
  if (!existsSync(file)) return asFit(readRun([folder]), loaded, folder);
  const saved = readOptimum(file);
  checkSameModel(saved.fingerprint, loaded, file);
  if (readdirSync(folder).some(isChainFile))
    note(`${folder} holds chains too, but its ${OPTIMUM_FILE} was used.`);
  const laplace = await loaded.model.marginal(saved.hyper, { gradient: false });
  const logMarginal = laplace.logMarginal + (saved.quadratureCorrection ?? 0);
  // The same text and data make another model if a release has corrected how they are read.
  if (!loaded.flags.edited && !isSameLogMarginal(logMarginal, saved.logMarginal))
    throw new DataError(
      `${file} has a log marginal of ${saved.logMarginal}, but the model now gives ${logMarginal} at its estimates, so it is not the model that was fitted. Fit it again.`,
    );
  const names = namesOf(loaded);
  // Early files have no covariance, and so their hyperparameters are taken as known.
  const hasCovariance = saved.covariance?.root?.length === names.length;
  return {
    ...saved,
    maxima: saved.maxima ?? [],
    notes: saved.notes ?? [],
    covariance: hasCovariance ? saved.covariance : { names, values: [], root: names.map(() => []), flat: [] },
    logMarginal,
  };
}
