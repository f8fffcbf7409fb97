/** Results read back from their files. */
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { summarise, type Summary } from '../draws/convergence.js';
import { samplerWarnings } from '../draws/warnings.js';
import { Fit } from '../fit/fit.js';
import { readChain, type ChainFile } from '../io/stan-csv.js';
import { CompiledModel } from '../model/model.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { DataError } from '../support/lazy.js';
import { namesOf } from './chains.js';
import type { Loaded } from './load.js';
import { isChainFile, OPTIMUM_FILE } from './results-folder.js';

export const OPTIMUM_FORMAT = 1;

export interface SavedRun {
  readonly chains: readonly ChainFile[];
  readonly draws: Record<string, number[][]>;
  readonly summary: Record<string, Summary>;
  readonly warnings: string[];
}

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
  const isMarkov = first.method === 'nuts' || first.method === 'joint';
  const unknown = isMarkov ? {} : { mcse: NaN, essBulk: NaN, essTail: NaN, rhat: NaN };
  const summary = Object.fromEntries(
    Object.entries(draws).map(([name, chains]) => [name, { ...summarise(chains), ...unknown }]),
  );
  const warnings = [
    ...read
      .filter(({ isPartial }) => isPartial)
      .map(({ file, values, draws: planned }) => `${file} has ${values.length} of its ${planned} draws.`),
    ...(isMarkov
      ? samplerWarnings(
          summary,
          read.flatMap(({ sampler }) => sampler),
          first.maxDepth,
        )
      : []),
  ];
  return { chains: read, draws, summary, warnings };
}

function checkSameModel(fingerprint: string, loaded: Loaded, source: string): void {
  if (fingerprint !== loaded.fingerprint && !loaded.flags.edited)
    throw new DataError(
      `${source} came from another model or other data than the ones given here. If an edit left the posterior as it was, pass --edited.`,
    );
}

/** The draws as a fit of the model. θ is not saved, so it comes from the Laplace approximation at each draw. */
export function asFit(run: SavedRun, loaded: Loaded, source: string): Fit {
  const [{ fingerprint, seed }] = run.chains;
  checkSameModel(fingerprint, loaded, source);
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
    notes: [],
  });
}

/** What `optimize`, or else one of the other methods, left in a folder. */
export function readEstimate(folder: string, loaded: Loaded): Fit | Record<string, number> {
  const file = join(folder, OPTIMUM_FILE);
  if (!existsSync(file)) return asFit(readRun([folder]), loaded, folder);
  const saved = JSON.parse(readFileSync(file, 'utf8')) as {
    format: number;
    fingerprint: string;
    status: string;
    hyper: Record<string, number>;
  };
  if (saved.format !== OPTIMUM_FORMAT)
    throw new DataError(`${file} has format ${saved.format}, which needs a later tfjs-laplace.`);
  if (saved.status !== 'converged') throw new DataError(`${file} holds a fit that failed (${saved.status}).`);
  checkSameModel(saved.fingerprint, loaded, file);
  return saved.hyper;
}
