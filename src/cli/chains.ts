/** Runs chains into their files. */
import { join } from 'node:path';
import { Fit } from '../fit/fit.js';
import { sample, superchainsOf, type SampleOptions } from '../fit/sample.js';
import { adaptationText, arrayOrder, drawText, footerText, headerText } from '../io/stan-csv.js';
import { CompiledModel } from '../model/model.js';
import { nameOfElement } from '../model/spec/declaration.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { choicesOf } from '../report/words.js';
import type { Note } from '../support/notes/note.js';
import type { Progress } from '../support/progress.js';
import type { Loaded } from './load.js';
import { toRecord } from './recorded.js';
import { chainFileName, GrowingFile } from './results-folder.js';

export type Job = { readonly folder: string } & Required<
  Pick<SampleOptions, 'chains' | 'firstChain' | 'seed' | 'warmup' | 'draws' | 'maxDepth' | 'marginalize'>
> &
  Pick<SampleOptions, 'targetAcceptance' | 'metric' | 'adapt'> & { readonly init?: 'pathfinder' };

export const namesOf = ({ model }: Loaded): string[] =>
  new Unconstrained(CompiledModel.partsOf(model).hyper).elements.map(({ name }) => name);

/** A chain file's columns, which hold every element of an array if any of them varies, in Stan's column-major order. */
export function columnsOf({ model }: Loaded) {
  const all = CompiledModel.partsOf(model).hyper.list.flatMap((each) =>
    each.isFixed
      ? []
      : Array.from(each.fixed, (value, i) => ({
          name: nameOfElement(each, i),
          value,
          isLabel: Boolean(each.labels),
        })),
  );
  const elements = arrayOrder(
    all.map(({ name }) => name),
    'first',
  ).map((i) => all[i]);
  const constants = elements.filter(({ value }) => !Number.isNaN(value)).map(({ name }) => name);
  return {
    header: { names: elements.map(({ name }) => name), ...(constants.length > 0 && { constants }) },
    labels: elements.filter(({ isLabel }) => isLabel).map(({ name }) => name),
    rowOf: (valueOf: (name: string) => number): number[] =>
      elements.map(({ name, value }) => (Number.isNaN(value) ? valueOf(name) : value)),
  };
}

/** The notes on the files, the model and the run. Those on the draws are worked out again when the draws are read. */
export const notesToSave = (loaded: Loaded, fit: Fit): Note[] => [
  ...loaded.notes,
  ...loaded.model.description.notes,
  ...(Fit.contentsOf(fit)?.notes ?? []),
];

export async function runChains(
  loaded: Loaded,
  { folder, ...options }: Job,
  signal: AbortSignal,
  onProgress: (progress: Progress) => void,
): Promise<Fit> {
  const { chains, firstChain, seed, warmup, draws, maxDepth, marginalize } = options;
  const { header, labels, rowOf } = columnsOf(loaded);
  const files: GrowingFile[] = [];
  try {
    for (let chain = firstChain; chain < firstChain + chains; chain++) {
      const file = new GrowingFile(join(folder, chainFileName(chain)));
      files.push(file);
      file.append(
        headerText(
          {
            method: marginalize ? 'nuts' : 'joint',
            chain,
            seed,
            warmup,
            draws,
            maxDepth,
            ...header,
            fingerprint: loaded.fingerprint,
            facts: choicesOf(loaded, 'posterior'),
            flags: toRecord(loaded.flags, folder),
            superchains: superchainsOf(options),
          },
          labels,
        ),
      );
    }
    const started = performance.now();
    const warmedUp: number[] = [];
    const onDraw: SampleOptions['onDraw'] = ({ chain, values, sampler }) => {
      if (warmedUp[chain] === undefined) {
        files[chain].append(adaptationText(header.names.length, sampler.stepSize));
        warmedUp[chain] = performance.now();
      }
      files[chain].append(
        drawText(
          rowOf((name) => values[name]),
          sampler,
        ),
      );
    };
    const fit = await sample(loaded.model, { ...options, signal, onProgress, onDraw });
    const notes = notesToSave(loaded, fit);
    warmedUp.forEach((time, chain) =>
      files[chain].append(
        footerText((time - started) / 1000, (performance.now() - time) / 1000, notes, fit.sampler?.[chain]),
      ),
    );
    return fit;
  } finally {
    for (const file of files) file.close();
  }
}
