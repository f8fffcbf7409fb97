/** A model file's spec, or the likelihood that it gives to a formula. */
import * as tf from '@tensorflow/tfjs';
import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import * as library from '../index.js';
import { dataOf } from '../io/regression-from-table.js';
import type { Table } from '../io/types.js';
import type { OwnLikelihood } from '../library/observation-models/record.js';
import type { Spec } from '../model/spec/types.js';
import { checkOwnLikelihood } from '../regression/own-likelihood/options.js';
import { checkObject } from '../support/checks.js';
import { lazily } from '../support/lazy.js';
import { messageOf } from './failure.js';

const merged = (...sources: unknown[]): object =>
  sources.reduce(
    (all: object, source) => Object.defineProperties(all, Object.getOwnPropertyDescriptors(source ?? {})),
    {},
  );

/** The columns again, under the other cases in which the file's text names them. */
function respellings(text: string, table?: Table): object {
  const headers = (table?.names ?? []).map((name) => name.toLowerCase());
  const words = [...new Set(text.match(/[\p{L}\p{N}_$]+/gu))].filter(
    (word) =>
      !table?.names.includes(word) && headers.filter((header) => header === word.toLowerCase()).length === 1,
  );
  return lazily(words.map((word) => [word, () => table?.column(word)] as const));
}

interface Module {
  readonly default?: unknown;
  readonly likelihood?: unknown;
}

async function moduleAt(modelFile: string): Promise<Module> {
  if (!existsSync(modelFile)) throw new Error(`Cannot read ${modelFile}: there is no such file.`);
  return (await import(pathToFileURL(modelFile).href).catch((cause: unknown) => {
    throw new Error(`Cannot load ${modelFile}: ${messageOf(cause)}`, { cause });
  })) as Module;
}

/** The library comes as an argument too, so that a model file need not import it. */
const contentsOf = (exported: unknown, columns: object): unknown =>
  typeof exported === 'function'
    ? (exported as (...args: unknown[]) => unknown)(columns, { ...library, tf })
    : exported;

const isSpec = (contents: object): boolean => 'covariance' in contents || 'latent' in contents;

export async function specFromFile(modelFile: string, table?: Table): Promise<Spec> {
  const { default: exported } = await moduleAt(modelFile);
  const columns = table ? dataOf(table) : {};
  const others = respellings(readFileSync(modelFile, 'utf8'), table);
  // They are found by name, but are not among the columns' keys.
  Object.setPrototypeOf(columns, others);
  const spec = await contentsOf(exported, columns);
  checkObject(`The default export of ${modelFile}, or what it returns,`, spec);
  if (!isSpec(spec) && ('logLikelihood' in spec || 'likelihood' in spec))
    throw new Error(
      `${modelFile} has a likelihood, but no \`covariance\` or \`latent\`. Add one of those, or give --formula beside it.`,
    );
  const isOwn = typeof exported === 'function' && spec.data && spec.data !== columns;
  return { ...spec, data: isOwn ? spec.data : merged(others, spec.data, columns) } as Spec;
}

/** For a formula. It is the default export or the one named `likelihood`, by itself or as `{ likelihood }`. */
export async function likelihoodFromFile(modelFile: string, table: Table): Promise<OwnLikelihood> {
  const module = await moduleAt(modelFile);
  const contents = await contentsOf(module.likelihood ?? module.default, dataOf(table));
  checkObject(`The default export of ${modelFile}, or what it returns,`, contents);
  if (isSpec(contents))
    throw new Error(
      `--formula describes a regression, and cannot go with a model file that is a whole model. ` +
        `Beside a formula, ${modelFile} must give just a likelihood.`,
    );
  const isWrapped = Object.keys(contents).join() === 'likelihood';
  const likelihood = isWrapped ? contents.likelihood : contents;
  checkOwnLikelihood(`${modelFile}: likelihood`, likelihood);
  return likelihood;
}
